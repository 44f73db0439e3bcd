// Which statements the list and the timeline show, and the controls that choose them.

import {
  button,
  checkbox,
  copyable,
  empty,
  h,
  numeral,
  offer,
  plural,
  redraw,
  refill,
} from "./dom.js";
import { forget, isFault, model } from "./model.js";
import { about, report } from "./source.js";

/** From this many in a row, a statement is a likely N+1, as in the summary of a run. */
const MANY_IN_A_ROW = 10;
/** The sidebar has this many of the latest databases and tests, and as many again with faults. */
const MOST_SCOPES = 300;

const filter = {
  text: "",
  table: "",
  outcome: "",
  housekeeping: true,
  /** @type {string | null} */
  database: null,
  test: "",
};

export const shown = {
  /** A run that is folded has only its head here. @type {Statement[]} */
  rows: [],
  /** @type {Statement | undefined} */
  selected: undefined,
  /** Whether the view is yet to scroll to the selected statement. */
  mustReveal: false,
  /** This counts the times that `rows` was worked out. */
  pass: 0,
  matching: 0,
  version: -1,
};

/** @type {Record<string, [string, (statement: Statement) => unknown]>} */
const OUTCOMES = {
  "": ["Any outcome", () => true],
  ok: ["Succeeded", (it) => it.kind === "ok"],
  fault: ["Did not succeed", isFault],
  error: ["Error", (it) => it.kind === "error"],
  unmatched: ["Unmatched", (it) => it.kind === "unmatched"],
  failure: ["Handler failed", (it) => it.kind === "failure"],
  disconnect: ["Disconnect", (it) => it.kind === "disconnect"],
  injected: ["Injected fault", (it) => it.injected],
  paused: ["Waited or delayed", (it) => it.phases],
  undone: ["Rolled back", (it) => it.fate === "rolled back"],
};

/** @param {Partial<typeof filter>} change */
function narrow(change) {
  Object.assign(filter, change);
  Object.assign(shown, { version: -1, mustReveal: true });
  redraw();
}

/** @param {Statement} it @param {string[]} words */
function holdsAll(it, words) {
  it.searched ??= [
    it.form.sql,
    it.values?.join(" "),
    it.outcome,
    it.by,
    it.database,
    it.test,
    it.error?.[0],
  ]
    .join("\n")
    .toLowerCase();
  const { searched } = it;
  return words.every((word) => searched.includes(word));
}

/** The run that a row stands for or heads, if that is a likely N+1. @param {Statement} statement */
export function runAt(statement) {
  const { run } = statement;
  return run?.head === statement && run.count >= MANY_IN_A_ROW ? run : undefined;
}

/** Brings `shown` up to date. */
export function applyFilters() {
  if (shown.version === model.version) return;
  const pass = ++shown.pass;
  const words = filter.text.toLowerCase().split(/\s+/).filter(Boolean);
  const [, hasOutcome] = OUTCOMES[filter.outcome];
  const matching = model.statements
    .concat(model.running)
    .filter(
      (it) =>
        (filter.database === null || it.database === filter.database) &&
        (!filter.test || it.test === filter.test) &&
        (filter.housekeeping || !it.housekeeping || isFault(it)) &&
        (!filter.table || it.form.tables.includes(filter.table)) &&
        hasOutcome(it) &&
        (words.length === 0 || holdsAll(it, words)),
    );
  for (const it of matching) {
    const { run } = it;
    if (!run || it.housekeeping) continue;
    if (run.pass !== pass) Object.assign(run, { pass, head: it, count: 0, took: 0 });
    run.count += 1;
    run.took += it.end - it.at;
    run.end = it.end;
  }
  /** @param {Statement} it */
  const isFolded = ({ run, id }) =>
    run?.pass === pass && run.count >= MANY_IN_A_ROW && !run.isOpen && id > run.head.id;
  shown.rows = matching.filter((it) => !isFolded(it));
  Object.assign(shown, { matching: matching.length, version: model.version });
  const { selected } = shown;
  if (selected?.kind === "running") {
    shown.selected = matching.findLast(
      (it) => it.connection === selected.connection && it.at === selected.at,
    );
  }
}

/** @param {Statement | undefined} statement */
export function select(statement) {
  Object.assign(shown, { selected: statement, mustReveal: true });
  redraw();
}

/** @param {Run} run @param {boolean} isOpen */
export function unfold(run, isOpen) {
  run.isOpen = isOpen;
  shown.version = -1;
  redraw();
}

/** Moves the selection, or folds a run, for a key of the list or the timeline. @param {KeyboardEvent} event */
export function steer(event) {
  const { rows, selected } = shown;
  const at = selected ? rows.indexOf(selected) : -1;
  const up = at < 0 ? rows.length - 1 : at - 1;
  /** @type {Record<string, number>} */
  const targets = {
    ArrowDown: at + 1,
    j: at + 1,
    ArrowUp: up,
    k: up,
    PageDown: at + 20,
    PageUp: at - 20,
    Home: 0,
    End: rows.length,
  };
  const run = selected && runAt(selected);
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key in targets)
    select(rows[Math.max(0, Math.min(targets[event.key], rows.length - 1))]);
  else if (run && event.key === "Enter") unfold(run, !run.isOpen);
  else return;
  event.preventDefault();
}

export const search = h("input", {
  type: "search",
  placeholder: "Filter by text  ( / )",
  ariaLabel: "Filter by text",
  oninput: () => narrow({ text: search.value }),
});
const tableChoice = h("select", {
  ariaLabel: "Table",
  onchange: () => narrow({ table: tableChoice.value }),
});
const outcomeChoice = h("select", {
  ariaLabel: "Outcome",
  onchange: () => narrow({ outcome: outcomeChoice.value }),
});
const counter = h("span", "counter");
export const filterBar = h(
  "div",
  "bar",
  search,
  tableChoice,
  outcomeChoice,
  checkbox("Housekeeping", true, (housekeeping) => narrow({ housekeeping })),
  counter,
  !report &&
    button("Clear", () => {
      forget();
      select(undefined);
      narrow({ database: null, test: "" });
    }),
);

/** Shows a statement among all those of its database and test. @param {Statement} statement */
export function showInContext(statement) {
  search.value = tableChoice.value = outcomeChoice.value = "";
  narrow({ text: "", table: "", outcome: "", database: statement.database, test: statement.test });
  applyFilters();
  if (statement.run && !shown.rows.includes(statement)) unfold(statement.run, true);
  select(statement);
  location.hash = "statements";
}

/** @type {({database: string | null, test: string} & Tally)[]} */
let scopes = [];
/** @param {{database: string | null, test: string}} scope */
const isChosen = ({ database, test }) => database === filter.database && test === filter.test;
/** @param {number} index */
const choose = (index) => narrow({ database: scopes[index].database, test: scopes[index].test });

export const sidebar = h("div", {
  className: "sidebar",
  role: "listbox",
  ariaLabel: "Databases and tests",
  tabIndex: 0,
  onkeydown(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const next = scopes.findIndex(isChosen) + (step ?? 0);
    if (!step || !scopes[next]) return;
    event.preventDefault();
    sidebar.children[next].scrollIntoView({ block: "nearest" });
    choose(next);
  },
});

function listScopes() {
  const all = { database: null, test: "", count: 0, faults: 0 };
  const each = [...model.databases].flatMap(([database, { tests, count, faults }]) => {
    all.count += count;
    all.faults += faults;
    const own = [...tests].map(([test, tally]) => ({ database, test, ...tally }));
    return [{ database, test: "", count, faults }, ...own];
  });
  const faulty = each.filter((it) => it.faults > 0).slice(-MOST_SCOPES);
  const kept = new Set([...each.slice(-MOST_SCOPES), ...faulty, ...each.filter(isChosen)]);
  const parents = new Set([...kept].map((it) => it.database));
  return [all, ...each.filter((it) => kept.has(it) || (!it.test && parents.has(it.database)))];
}

export function drawFilters() {
  offer(tableChoice, [["", "Any table"], ...[...model.tables].sort().map((it) => [it, it])]);
  offer(
    outcomeChoice,
    Object.entries(OUTCOMES).map(([value, [label]]) => [value, label]),
  );
  const total = model.statements.length + model.running.length;
  const part = shown.matching < total ? `${numeral(shown.matching)} of ` : "";
  counter.textContent = `${part}${model.hasGap ? "the last " : ""}${plural(total, "statement")}`;
  refill(sidebar, shown.pass, () => {
    scopes = listScopes();
    sidebar.setAttribute("aria-activedescendant", `scope-${scopes.findIndex(isChosen)}`);
    return scopes.map((scope, index) => {
      const name = scope.test || (scope.database ?? "All databases");
      return h(
        "div",
        {
          id: `scope-${index}`,
          className: scope.test ? "scope test" : "scope",
          role: "option",
          title: name,
          ariaSelected: String(isChosen(scope)),
          onmousedown: () => choose(index),
        },
        // A test's path is the part of its name that says least.
        h("span", "name", scope.test ? name.replace(/^[^[]*::/, "") : name),
        scope.faults > 0 &&
          h("span", { className: "count bad", title: "Did not succeed" }, numeral(scope.faults)),
        h("span", "count", numeral(scope.count)),
      );
    });
  });
}

/** What a view says in place of statements. */
export function noStatements() {
  if (model.statements.length > 0) return empty("No statement fits these filters");
  if (model.state !== "live") return empty("No statement ran");
  const client = about.urls[0]?.startsWith("postgres") && `psql ${about.urls[0]} -c "select 1"`;
  return empty(
    "Waiting for a statement",
    h("p", "", "Point your application here, and its statements show as they arrive."),
    about.urls.map((url) => copyable(url, "Copy")),
    client && [h("p", "", "Or try it from a terminal:"), copyable(client, "Copy")],
  );
}
