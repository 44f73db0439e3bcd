// A lane for each connection. Only what is in sight exists as elements.
//
// Statements take microseconds and the pauses between them minutes. So the axis keeps the order of
// all beginnings and ends, and the space between two of them grows with the logarithm of the time.

import { toneOf } from "./details.js";
import { duration, h, numeral, redraw, refill } from "./dom.js";
import { noStatements, runAt, select, shown, steer } from "./filters.js";
import { model, pauses } from "./model.js";
import { clock, report } from "./source.js";

/** These are in pixels: the width of `.lane > .label`, and the room for a statement's words. */
const LANE_LABEL = 150;
const WORDS = 58;
/** Browsers refuse to make an element much wider. */
const WIDEST = 15_000_000;
/** With more connections, only those that are busy in sight get a lane. */
const MOST_IDLE_LANES = 12;

let axis = {
  pass: -1,
  /** Every beginning and end in order, and the place of each. */
  times: new Float64Array(),
  places: new Float64Array(),
  /** @type {Transaction[]} */
  transactions: [],
  /** The database of each connection. @type {Map<number, string>} */
  lanes: new Map(),
};

const lanesInSight = h("div", "lanes");
const timelineExtent = h("div", "", lanesInSight);
let timelineFollows = !report;
const timeline = h(
  "div",
  {
    className: "scroller",
    role: "listbox",
    ariaLabel: "Timeline",
    tabIndex: 0,
    onkeydown: steer,
    onscroll() {
      timelineFollows = timeline.scrollLeft + timeline.clientWidth >= timeline.scrollWidth - WORDS;
      redraw();
    },
  },
  timelineExtent,
);
const LEGEND = {
  "span committed": "Committed",
  "span rolled-back": "Rolled back",
  "span open": "Open",
  "pause wait": "Waited for a lock",
  "pause delay": "Delayed",
  "mark injected": "Injected fault",
  "mark bad": "Error",
  "mark unmatched": "Unmatched",
};
export const timelineView = h(
  "div",
  "timeline",
  timeline,
  h(
    "footer",
    "legend",
    Object.entries(LEGEND).map(([name, text]) => h("span", "", h("i", name), text)),
    h("span", "counter", "Order is exact; long times are compressed."),
  ),
);

/** @param {Statement} statement */
function endOf(statement) {
  const run = runAt(statement);
  return run && !run.isOpen ? run.end : statement.end;
}

/** The index of the last number that is at most `value`, or 0. @param {Float64Array} sorted @param {number} value */
function floorIndex(sorted, value) {
  let [low, high] = [0, sorted.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

function measure() {
  const { rows } = shown;
  const lanes = new Map();
  /** @type {Set<Transaction>} */
  const transactions = new Set();
  const starts = new Float64Array(rows.length);
  const times = new Float64Array(rows.length * 2);
  rows.forEach((it, index) => {
    starts[index] = times[2 * index] = it.at;
    times[2 * index + 1] = endOf(it);
    lanes.set(it.connection, it.database);
    if (it.transaction) transactions.add(it.transaction);
  });
  starts.sort();
  times.sort();
  const places = new Float64Array(times.length);
  for (let at = 1, begun = 0; at < times.length; at++) {
    const before = begun;
    while (starts[begun] < times[at]) begun++;
    const gap = times[at] - times[at - 1];
    const room = gap === 0 ? 0 : 3 + 22 * Math.log10(1 + gap / 5000);
    places[at] = places[at - 1] + room + (begun > before ? WORDS : 0);
  }
  const scale = Math.min(1, WIDEST / (places.at(-1) || 1));
  const scaled = places.map((place) => 16 + place * scale);
  axis = { pass: shown.pass, times, places: scaled, transactions: [...transactions], lanes };
}

/** @param {number} time */
function placeOf(time) {
  const { times, places } = axis;
  const at = floorIndex(times, time);
  if (time < times[0]) return places[0] - 8;
  if (at === times.length - 1) return places[at] + (time > times[at] ? 12 : 0);
  const share = (time - times[at]) / (times[at + 1] - times[at]);
  return places[at] + share * (places[at + 1] - places[at]);
}

/** Puts an element between two times, cut to what is in sight. @param {HTMLElement} element @param {number} at @param {number} end */
function between(element, at, end) {
  const left = Math.max(placeOf(at) - timeline.scrollLeft, -1);
  const right = Math.min(placeOf(end) - timeline.scrollLeft, timeline.clientWidth);
  Object.assign(element.style, { left: `${left}px`, width: `${Math.max(right - left, 2)}px` });
  return element;
}

/** @param {Statement} statement */
function timelineMark(statement) {
  const { form, at, outcome } = statement;
  const [run, end] = [runAt(statement), endOf(statement)];
  const isFolded = run && !run.isOpen;
  const verb = form.sql.split(" ", 1)[0];
  const title = `${form.sql.slice(0, 300)}\n${outcome}, ${duration(end - at)}`;
  const spans = isFolded ? [] : pauses(statement);
  const classes = [
    "mark",
    toneOf(statement),
    isFolded && "repeats",
    statement.housekeeping && "housekeeping",
  ];
  const mark = h(
    "div",
    {
      id: `mark-${statement.id}`,
      className: classes.filter(Boolean).join(" "),
      role: "option",
      title,
      ariaLabel: title,
      ariaSelected: String(statement === shown.selected),
      onmousedown: () => select(statement),
    },
    h("b", "", statement.injected && "↯ ", isFolded ? "N+1" : verb),
    h("span", "", isFolded ? `×${numeral(run.count)}` : form.tables[0]),
  );
  return [
    between(mark, at, end),
    spans.map((it) => {
      const text = `${it.phase} ${duration(it.end - it.at)}`;
      return between(
        h("div", { className: `pause ${it.phase}`, title: text }, text),
        it.at,
        it.end,
      );
    }),
  ];
}

function drawLanes() {
  const { times, places } = axis;
  const [left, width] = [timeline.scrollLeft, timeline.clientWidth];
  const [first, last] = [floorIndex(places, left), floorIndex(places, left + width)];
  const [from, to] = [times[first], times[last]];
  /** @type {Map<number, Child[]>} */
  const lanes = new Map();
  if (axis.lanes.size <= MOST_IDLE_LANES) for (const id of axis.lanes.keys()) lanes.set(id, []);
  /** @param {number} id @param {Child} child */
  const put = (id, child) => lanes.set(id, [lanes.get(id), child]);
  for (const { connection, at, end, fate } of axis.transactions) {
    const until = fate === "open" ? Number.POSITIVE_INFINITY : end;
    if (at > to || until < from) continue;
    const text = fate === "open" ? fate : `${fate}, ${duration(end - at)}`;
    put(connection, between(h("div", `span ${fate.replace(" ", "-")}`, text), at, until));
  }
  for (const it of shown.rows) {
    if (it.at <= to && endOf(it) >= from) put(it.connection, timelineMark(it));
  }
  const ticks = [];
  for (let at = first; at <= last; at++) {
    const isDue = at === 0 || Math.floor(places[at] / 220) > Math.floor(places[at - 1] / 220);
    if (isDue && places[at] >= left)
      ticks.push(between(h("div", "tick", clock(times[at])), times[at], times[at]));
  }
  return [
    h("div", "lane ruler", h("div", "label", "Connection"), h("div", "track", ticks)),
    [...lanes]
      .sort(([a], [b]) => a - b)
      .map(([id, marks]) =>
        h(
          "div",
          "lane",
          h("div", "label", h("b", "", `#${id}`), h("span", "quiet", axis.lanes.get(id))),
          h("div", "track", marks),
        ),
      ),
  ];
}

export function drawTimeline() {
  const { rows, selected, mustReveal } = shown;
  if (axis.pass !== shown.pass) measure();
  const extent = LANE_LABEL + (axis.places.at(-1) ?? 0) + 40;
  const width = timeline.clientWidth;
  timelineExtent.style.width = `${Math.max(extent, width)}px`;
  lanesInSight.style.width = `${width}px`;
  if (selected && mustReveal && rows.length > 0) {
    const place = placeOf(selected.at) - 24;
    timeline.scrollLeft = Math.min(
      place,
      Math.max(timeline.scrollLeft, place + LANE_LABEL + 200 - width),
    );
  } else if (timelineFollows && !selected) {
    timeline.scrollLeft = extent;
  }
  timeline.setAttribute("aria-activedescendant", selected ? `mark-${selected.id}` : "");
  const state = [shown.pass, timeline.scrollLeft, width, selected?.id, model.state];
  refill(lanesInSight, state, () => (rows.length > 0 ? drawLanes() : noStatements()));
  const mark = mustReveal && lanesInSight.querySelector("[aria-selected=true]");
  if (mark) mark.closest(".lane")?.scrollIntoView({ block: "nearest" });
}
