// The list of statements. Only the rows in sight exist as elements.

import { outcomeOf, toneOf } from "./details.js";
import { duration, h, numeral, redraw, refill } from "./dom.js";
import { noStatements, runAt, select, shown, steer, unfold } from "./filters.js";
import { model, pauses } from "./model.js";
import { clock, report } from "./source.js";
import { abridge, highlight } from "./sql.js";

/** The height of `.row` in pixels. */
const ROW = 26;

const rowsInSight = h("div", "rows");
const listExtent = h("div", "", rowsInSight);
/** Whether the list keeps to its end as statements arrive. */
let listFollows = !report;
const list = h(
  "div",
  {
    className: "scroller",
    role: "listbox",
    ariaLabel: "Statements",
    tabIndex: 0,
    onkeydown: steer,
    onscroll() {
      listFollows = list.scrollTop + list.clientHeight >= list.scrollHeight - ROW;
      redraw();
    },
  },
  listExtent,
);
const HEADINGS = {
  time: "Time",
  where: "Database",
  text: "Statement",
  result: "Outcome",
  by: "Answered by",
  took: "Took",
};
const headings = h(
  "div",
  "row headings",
  Object.entries(HEADINGS).map(([name, text]) => h("span", name, text)),
);
export const statementsView = h("div", "statements", headings, list);

/** @param {Statement} statement @param {number} index */
function listRow(statement, index) {
  const { form, values, database, test, transaction } = statement;
  const run = runAt(statement);
  const isFolded = run && !run.isOpen;
  const classes = ["row", toneOf(statement), statement.housekeeping && "housekeeping"];
  const fate = transaction && statement.fate;
  return h(
    "div",
    {
      id: `statement-${statement.id}`,
      className: classes.filter(Boolean).join(" "),
      role: "option",
      ariaSelected: String(statement === shown.selected),
      ariaPosInSet: String(index + 1),
      ariaSetSize: String(shown.rows.length),
      onmousedown: () => select(statement),
    },
    h("span", "time", clock(statement.at)),
    h(
      "span",
      { className: "where", title: `${database}\n${test}` },
      h("span", "name", database),
      h("span", "quiet", `#${statement.connection}`),
    ),
    h(
      "span",
      {
        className: `text ${fate ? `within ${fate.replace(" ", "-")}` : ""}`,
        title: fate ? `Transaction: ${fate}` : "",
      },
      run &&
        h(
          "span",
          { className: "badge repeats", onmousedown: () => unfold(run, !run.isOpen) },
          `${run.isOpen ? "▾" : "▸"} N+1 ×${numeral(run.count)}`,
        ),
      highlight(abridge(form.sql)),
      !isFolded && h("span", "values", values?.join(", ").slice(0, 200)),
    ),
    h("span", "result", outcomeOf(statement)),
    h("span", { className: "by", title: statement.by }, statement.by),
    h(
      "span",
      `took ${pauses(statement)[0]?.phase ?? ""}`,
      duration(isFolded ? run.took : statement.end - statement.at),
    ),
  );
}

export function drawStatements() {
  const { rows, selected } = shown;
  headings.hidden = rows.length === 0;
  listExtent.style.height = rows.length > 0 ? `${rows.length * ROW}px` : "";
  const place = selected && shown.mustReveal ? rows.indexOf(selected) * ROW : -1;
  if (place >= 0) {
    list.scrollTop = Math.min(place, Math.max(list.scrollTop, place + ROW - list.clientHeight));
  } else if (listFollows && !selected) {
    list.scrollTop = rows.length * ROW;
  }
  const first = Math.max(0, Math.floor(list.scrollTop / ROW) - 5);
  const last = first + Math.ceil(list.clientHeight / ROW) + 10;
  rowsInSight.style.top = `${first * ROW}px`;
  list.setAttribute("aria-activedescendant", selected ? `statement-${selected.id}` : "");
  refill(rowsInSight, [shown.pass, first, last, selected?.id, model.state], () =>
    rows.length > 0
      ? rows.slice(first, last).map((it, at) => listRow(it, first + at))
      : noStatements(),
  );
}
