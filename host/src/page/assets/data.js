// One database's rows, and what has changed in it.

import { button, empty, h, numeral, offer, plural, redraw, refill } from "./dom.js";
import { model } from "./model.js";
import { act, ask, report } from "./source.js";

/** Reading a real database's changes reads all its tables, so it is done at most this often. */
const REFRESH_MS = 1500;

const browsing = {
  table: "",
  /** @type {Contents | undefined} */
  contents: undefined,
  /** What `contents` were asked for, and the state of the server at that time. */
  asked: "",
  state: "",
  isBusy: false,
  askedAt: 0,
};

const databaseChoice = h("select", { ariaLabel: "Database", onchange: redraw });
const resetButton = button("Reset database", async () => {
  const database = databaseChoice.value;
  const question = `Reset ${database}? Its rows go back to the seed, and it loses its journal and added stubs.`;
  if (!confirm(question)) return;
  await act("reset", { database }, `${database} was reset.`);
  browsing.asked = "";
  redraw();
});
const tableList = h("nav", { className: "sidebar", ariaLabel: "Tables" });
const tableCards = h("div", "cards");
export const dataView = h(
  "div",
  "view",
  h(
    "div",
    "bar",
    h("label", "check", "Database", databaseChoice),
    h("span", "counter"),
    resetButton,
  ),
  h("div", "split", tableList, h("div", { className: "scroller", tabIndex: 0 }, tableCards)),
);

/** @param {string} note @returns {Contents} */
const noContents = (note) => ({ tables: [], changes: [], changed: 0, notes: [note] });

/** @param {string} database */
async function refreshRows(database) {
  const query = { database, table: browsing.table };
  const asked = JSON.stringify(query);
  const state = JSON.stringify([model.next, model.overview.files, model.overview.handlers]);
  const isStale = state !== browsing.state || Date.now() - browsing.askedAt > 4 * REFRESH_MS;
  const isDue = isStale && Date.now() - browsing.askedAt > REFRESH_MS;
  if (browsing.isBusy || (asked === browsing.asked && (!isDue || model.state !== "live"))) return;
  Object.assign(browsing, { asked, state, isBusy: true });
  const advice = "stuntdb has stopped. --report keeps the rows of a run.";
  browsing.contents =
    model.state === "live"
      ? await ask("rows", query).catch((error) => noContents(error.message))
      : noContents(advice);
  Object.assign(browsing, { isBusy: false, askedAt: Date.now() });
  redraw();
}

/** @param {string | null | undefined} text */
const cellText = (text) => (text === null ? h("i", "quiet", "null") : text);

/** @param {{row: Row, change?: Change}[]} entries */
function grid(entries) {
  const columns = [...new Set(entries.flatMap(({ row }) => row.cells.map(([name]) => name)))];
  const rows = entries.map(({ row, change }) => {
    const [cells, old] = [new Map(row.cells), new Map(change?.old?.cells)];
    const cell = (/** @type {string} */ name) =>
      change?.change === "updated" && change.columns.includes(name)
        ? [h("del", "", cellText(old.get(name))), " → ", h("ins", "", cellText(cells.get(name)))]
        : cellText(cells.get(name));
    return h(
      "tr",
      "",
      h("td", "key", row.key, change && h("span", `badge ${change.change}`, change.change)),
      columns.map((name) => h("td", "", cell(name))),
    );
  });
  const head = h(
    "tr",
    "",
    h("th", "", "key"),
    columns.map((name) => h("th", "", name)),
  );
  return h("div", "wide", h("table", "grid", h("thead", "", head), h("tbody", "", rows)));
}

/** @param {Contents} contents @param {Contents["tables"][number]} table */
function tableContents({ changes, changed }, { label, count = 0, rows }) {
  const own = changes.filter((it) => it.table === label);
  const entries = own.flatMap((change) => {
    const row = change.new ?? change.old;
    return row ? [{ row, change }] : [];
  });
  const part = rows && rows.length < count ? `the first ${numeral(rows.length)} of ` : "";
  const cut =
    changes.length < changed &&
    `Only the first ${changes.length} of the database's ${plural(changed, "change")} are shown.`;
  return [
    h(
      "article",
      "card changes",
      h(
        "header",
        "",
        h("h2", "", "Changed since the seed"),
        h("span", "quiet", "or since the last stuntdb.save()"),
        h("span", "counter", plural(own.length, "row")),
      ),
      entries.length > 0
        ? grid(entries)
        : !cut && h("p", "quiet", `Nothing in ${label} is known to have changed.`),
      cut && h("p", "quiet", cut),
    ),
    h(
      "article",
      "card contents",
      h(
        "header",
        "",
        h("h2", "", label),
        rows && h("span", "counter", part + plural(count, "row")),
      ),
      rows?.length
        ? grid(rows.map((row) => ({ row })))
        : h("p", "quiet", rows ? "It has no rows." : "Its rows were not read."),
    ),
  ];
}

export function drawData() {
  const names = model.overview.databases.filter(
    ([it]) => !report || Object.hasOwn(report.rows, it),
  );
  offer(databaseChoice, names);
  resetButton.hidden = model.state !== "live" || names.length === 0;
  if (names.length === 0) browsing.contents = undefined;
  else if (report) browsing.contents = report.rows[databaseChoice.value];
  else refreshRows(databaseChoice.value);
  const { contents } = browsing;
  const { tables = [], changes = [], notes = [] } = contents ?? {};
  const table = tables.find(({ name }) => name === browsing.table) ?? tables[0];
  const counts = tables.map(({ label }) => changes.filter((it) => it.table === label).length);
  tableList.hidden = tables.length === 0;
  refill(tableList, [tables.map(({ name }) => name), counts], () =>
    tables.map(({ name, label }, at) => {
      const onclick = () => {
        browsing.table = name;
        redraw();
      };
      return h(
        "button",
        { className: "scope", onclick },
        h("span", "name", label),
        counts[at] > 0 && h("span", "count", `${counts[at]} changed`),
      );
    }),
  );
  tables.forEach((it, at) => {
    tableList.children[at].ariaCurrent = String(it === table);
  });
  refill(tableCards, [contents, table?.name, names.length], () => [
    notes.map((note) => h("p", "note prose", note)),
    contents && table && tableContents(contents, table),
    names.length === 0 &&
      empty(
        "No database to show",
        h("p", "", "A database exists from the time that a client connects to its name."),
      ),
    contents &&
      tables.length + notes.length === 0 &&
      empty(
        "This database has no tables",
        h("p", "", "They come from schema.sql, from data sets, and from what plugins store."),
      ),
  ]);
}
