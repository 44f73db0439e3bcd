// The panel about the selected statement.

import { button, copyable, duration, h, numeral, plural, refill, section } from "./dom.js";
import { runAt, select, shown, unfold } from "./filters.js";
import { isFault, model, pauses } from "./model.js";
import { act, clock } from "./source.js";
import { difference, layOut } from "./sql.js";

export const details = h("aside", { className: "details", ariaLabel: "Statement" });

/** @param {Statement} statement */
export function outcomeOf(statement) {
  const { outcome, rows, kind, phases } = statement;
  let text = outcome;
  if (outcome === "rows" && rows !== undefined) text = plural(rows, "row");
  else if (outcome.startsWith("count ")) {
    text = statement.housekeeping ? "ok" : `${numeral(Number(outcome.slice(6)))} changed`;
  } else if (kind === "running" && phases?.at(-1)?.[1] === "wait") text = "waiting";
  return h("span", `outcome ${toneOf(statement)}`, statement.injected && "↯ ", text);
}

/** The class that gives a statement its colour. @param {Statement} statement */
export function toneOf(statement) {
  if (statement.injected) return "injected";
  if (statement.kind === "unmatched" || statement.kind === "running") return statement.kind;
  return isFault(statement) ? "bad" : "";
}

/** @param {Child[][]} pairs */
function facts(pairs) {
  const known = pairs.filter(([, value]) => value);
  return h(
    "dl",
    "",
    known.map(([name, value]) => [h("dt", "", name), h("dd", "", value)]),
  );
}

/** @param {string} stub */
export function stubToCopy(stub) {
  const advice = h(
    "p",
    "quiet",
    "Paste it under ",
    h("code", "", "stubs:"),
    " in a YAML file of the scenario.",
  );
  return [copyable(stub, "Copy stub"), advice];
}

/** @param {Statement} statement */
function whatWentWrong({ error, lack, kind }) {
  const [message, detail, hint] = error ?? [];
  if (!lack) {
    const more = [detail, hint].map((text) => text && h("p", "prose quiet", text));
    return (
      message &&
      section(kind === "failure" ? "The handler failed" : "Error", h("p", "prose", message), more)
    );
  }
  // The host's text has the same comparison in three lines, for a terminal.
  const comparison = /^nearest route: (.*?) \(.*\nroute: .*\nstatement: .*\n *\^$\n?/m;
  const place = detail?.match(comparison)?.[1];
  // That text is withheld if it may quote something masked.
  const differs = place || (!detail && lack.nearest !== lack.key);
  const marked = differs && lack.nearest && lack.key && difference(lack.nearest, lack.key);
  const rest = marked ? detail?.replace(comparison, "") : detail;
  return [
    marked &&
      section(
        "Nearest route",
        h(
          "div",
          "difference",
          h("span", "quiet", place ?? "The route"),
          h("pre", "", marked[0]),
          h("span", "quiet", "This statement"),
          h("pre", "", marked[1]),
        ),
      ),
    rest && section("Why nothing answers", h("p", "prose", rest)),
    lack.stub && section("A stub for it", stubToCopy(lack.stub)),
  ];
}

const SQLSTATES = [
  ["40001", "serialization failure"],
  ["40P01", "deadlock"],
  ["23505", "unique violation"],
  ["23503", "foreign key violation"],
  ["55P03", "lock not available"],
  ["57014", "canceled"],
  ["53100", "disk full"],
];

/** @param {Statement} statement */
function stunts({ id, database }) {
  const states = SQLSTATES.map(([value, name]) => h("option", { value }, `${value} ${name}`));
  const sqlstate = h("select", { ariaLabel: "Error" }, states);
  const ms = h("input", { type: "number", min: "0", value: "2000", ariaLabel: "Milliseconds" });
  /** @param {string} action @param {string} fate */
  const arm = (action, fate) => {
    const query = { statement: String(id), sqlstate: sqlstate.value, ms: ms.value };
    act(action, query, `The next statement like this in ${database} will ${fate}.`);
  };
  return section(
    "The next statement like this",
    h(
      "div",
      "stunts",
      button("Fail", () => arm("fail", `fail with ${sqlstate.value}`)),
      h("span", "", "with ", sqlstate),
      button("Delay", () => arm("delay", `take ${ms.value} ms longer`)),
      h("span", "", "by ", ms, " ms"),
      button("Drop", () => arm("drop", "lose its connection")),
      h("span", "", "its connection"),
    ),
  );
}

/** @param {Statement} statement */
function describe(statement) {
  const { form, values = [], fate, kind } = statement;
  const run = runAt(statement);
  const paused = ["wait", "delay"].map((wanted) => {
    const spans = pauses(statement).filter(({ phase }) => phase === wanted);
    return spans.length > 0 && duration(spans.reduce((sum, { at, end }) => sum + end - at, 0));
  });
  const unshown = form.arguments - values.length;
  return [
    h(
      "header",
      "",
      outcomeOf(statement),
      h(
        "button",
        {
          ariaLabel: "Close",
          title: "Close (Esc)",
          className: "plain",
          onclick: () => select(undefined),
        },
        "✕",
      ),
    ),
    h("pre", "sql", layOut(form.sql)),
    run &&
      section(
        "Likely N+1",
        h(
          "p",
          "",
          `One connection ran this ${numeral(run.count)} times in a row, for ${duration(run.took)} in all. This is the first.`,
        ),
        button(run.isOpen ? "Fold them" : "Show each", () => unfold(run, !run.isOpen)),
      ),
    values.length > 0 &&
      section(
        "Arguments",
        facts(
          values.map((value, at) => [
            [h("code", "number", `$${at + 1}`), " ", form.columns[at]],
            h("code", "", value),
          ]),
        ),
        unshown > 0 && h("p", "quiet", `and ${numeral(unshown)} more`),
      ),
    whatWentWrong(statement),
    section(
      "Facts",
      facts([
        ["Answered by", statement.by],
        [kind === "running" ? "So far" : "Took", duration(statement.end - statement.at)],
        ["Waited for a lock", paused[0]],
        ["Delayed", paused[1]],
        ["Transaction", fate && (statement.transaction ? fate : `${fate}, on its own`)],
        ["Database", statement.database],
        ["Test", statement.test],
        ["Connection", `#${statement.connection}`],
        ["Began", clock(statement.at)],
      ]),
    ),
    model.state === "live" && statement.seq !== undefined && stunts(statement),
    statement.sent && section("As sent", h("pre", "", statement.sent)),
  ];
}

export function drawDetails() {
  const { selected } = shown;
  details.hidden = !selected;
  if (!selected) return;
  const run = runAt(selected);
  const state = [selected.id, selected.end, selected.fate, run?.count, run?.isOpen, model.state];
  refill(details, state, () => describe(selected));
}
