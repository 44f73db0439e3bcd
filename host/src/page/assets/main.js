// Puts the views together, and keeps them up to date.

import { dataView, drawData } from "./data.js";
import { details, drawDetails } from "./details.js";
import { fill, h, numeral, painter, redraw, refill, toast } from "./dom.js";
import { drawFailures, failuresView, hasFailed } from "./failures.js";
import { applyFilters, drawFilters, filterBar, search, select, shown, sidebar } from "./filters.js";
import { model, take } from "./model.js";
import { drawScenario, scenarioView } from "./scenario.js";
import { about, ask, report } from "./source.js";
import { drawStatements, statementsView } from "./statements.js";
import { drawTimeline, timelineView } from "./timeline.js";

const POLL_MS = 200;
const OVERVIEW_MS = 700;
const RETRY_MS = 2000;

const traceView = h(
  "div",
  "view",
  filterBar,
  h("div", "split", sidebar, statementsView, timelineView, details),
);

/** @param {() => void} draw */
const withFilters = (draw) => () => {
  applyFilters();
  drawFilters();
  drawDetails();
  draw();
  shown.mustReveal = false;
};

const VIEWS = [
  { name: "Statements", parts: [traceView, statementsView], draw: withFilters(drawStatements) },
  { name: "Timeline", parts: [traceView, timelineView], draw: withFilters(drawTimeline) },
  {
    name: "Scenario",
    parts: [scenarioView],
    draw: drawScenario,
    alarms: () => model.overview.problems,
  },
  { name: "Data", parts: [dataView], draw: drawData },
  {
    name: "Failures",
    parts: [failuresView],
    draw: drawFailures,
    alarms: () => model.overview.failures,
  },
].map((view, at) => {
  const hash = `#${view.name.toLowerCase()}`;
  return { ...view, hash, tab: h("a", { href: hash, title: `Key ${at + 1}` }) };
});

const stateLabel = h("span", { role: "status" });

function switchTheme() {
  const { style } = document.documentElement;
  const isDark = style.colorScheme
    ? style.colorScheme === "dark"
    : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
}

function describeState() {
  if (model.state === "live") return ["good", "Live"];
  if (model.state === "lost") return ["bad", "stuntdb does not answer"];
  const what = report ? `Report of ${new Date(about.began).toLocaleString()}` : "Ended";
  return hasFailed() ? ["bad", `${what}: failed`] : ["good", `${what}: verification passed`];
}

function currentView() {
  const opening = report && hasFailed() ? VIEWS[VIEWS.length - 1] : VIEWS[0];
  return VIEWS.find(({ hash }) => hash === location.hash) ?? opening;
}

painter.paint = () => {
  const current = currentView();
  for (const view of VIEWS) {
    for (const part of view.parts) part.hidden = !current.parts.includes(part);
    const alarms = view.alarms?.().length ?? 0;
    refill(view.tab, alarms, () => [
      view.name,
      alarms > 0 && h("span", "count bad", numeral(alarms)),
    ]);
    view.tab.ariaCurrent = view === current ? "page" : null;
  }
  const [tone, text] = describeState();
  refill(stateLabel, text, () => h("span", `state-label ${tone}`, text));
  current.draw();
};

/** @param {KeyboardEvent} event */
function shortcut(event) {
  const focusView = () => {
    painter.paint();
    const scroller = currentView().parts.at(-1)?.querySelector(".scroller");
    if (scroller instanceof HTMLElement) scroller.focus();
  };
  const view = VIEWS[Number(event.key) - 1];
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.target === search && (event.key === "Enter" || event.key === "ArrowDown")) {
    focusView();
  } else if (event.key === "Escape" && event.target !== search) {
    select(undefined);
    focusView();
  } else if (
    event.target instanceof Element &&
    event.target.matches("select, input:not([type=checkbox])")
  ) {
    return;
  } else if (view) {
    location.hash = view.hash;
    focusView();
  } else if (event.key === "/") {
    if (traceView.hidden) location.hash = VIEWS[0].hash;
    painter.paint();
    search.focus();
  } else {
    return;
  }
  event.preventDefault();
}

async function follow() {
  for (let overviewAt = 0; model.state !== "ended"; ) {
    let pause = RETRY_MS;
    try {
      if (Date.now() - overviewAt > OVERVIEW_MS && !document.hidden) {
        model.overview = await ask("overview");
        overviewAt = Date.now();
      }
      /** @type {Batch} */
      const batch = await ask("events", { from: String(model.next) });
      model.state = "live";
      take(batch);
      pause = batch.more ? 0 : POLL_MS;
    } catch {
      model.state = "lost";
    }
    redraw();
    if (pause > 0) await new Promise((resolve) => setTimeout(resolve, pause));
  }
}

document.title = `${about.scenario ?? "scenario"} · stuntdb`;
fill(
  document.body,
  h(
    "header",
    "top",
    h("h1", "", "stuntdb"),
    h("span", "quiet subject", about.scenario),
    h(
      "nav",
      { ariaLabel: "Views" },
      VIEWS.map(({ tab }) => tab),
    ),
    stateLabel,
    h(
      "button",
      {
        className: "plain",
        ariaLabel: "Switch theme",
        title: "Switch theme",
        onclick: switchTheme,
      },
      "◐",
    ),
  ),
  h("main", "", traceView, scenarioView, dataView, failuresView),
  toast,
);
addEventListener("keydown", shortcut);
addEventListener("resize", redraw);
addEventListener("hashchange", () => select(shown.selected));
if (report) {
  report.batches.forEach(take);
  model.overview = report.overview;
} else {
  follow();
}
painter.paint();
