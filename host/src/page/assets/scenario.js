// The scenario's files, their routes and hits, and what does not load.

import { checkbox, empty, h, numeral, plural, redraw, refill } from "./dom.js";
import { model } from "./model.js";
import { highlight } from "./sql.js";

/** A generated file may have far more than anyone reads. */
const MOST_ROUTES = 500;

let onlyUnused = false;
const routeCounter = h("span", "counter");
const scenarioFiles = h("div", "cards");
export const scenarioView = h(
  "div",
  "view",
  h(
    "div",
    "bar",
    checkbox("Only routes never used", false, (checked) => {
      onlyUnused = checked;
      redraw();
    }),
    routeCounter,
  ),
  h("div", { className: "scroller", tabIndex: 0 }, scenarioFiles),
);

/** @param {string} problem */
function problemCard(problem) {
  const [, file, line, message] = problem.match(/^(.*?)(?::(\d+))?: (.*)$/s) ?? [
    "",
    "",
    "",
    problem,
  ];
  const { handlers, files } = model.overview;
  const serves = handlers.some(({ name }) => name === file) || files.some(([it]) => it === file);
  return h(
    "article",
    "card problem",
    h(
      "header",
      "",
      h("h2", "", file),
      line && h("span", "", `line ${line}`),
      h("span", "badge bad", "does not load"),
    ),
    h("pre", "", message),
    serves && h("p", "quiet", "Its last good version keeps serving."),
  );
}

/** @param {Handler} handler */
function handlerCard({ name, database, routes, tables, unused }) {
  const listed = routes.filter(({ hits }) => !onlyUnused || hits === 0);
  if (onlyUnused && listed.length + unused.length === 0) return null;
  const rows = listed
    .slice(0, MOST_ROUTES)
    .map(({ pattern, isSql, line, hits }) =>
      h(
        "tr",
        "",
        h("td", "line", line),
        h("td", "pattern", isSql ? highlight(pattern) : pattern),
        h(
          "td",
          "hits",
          hits > 0 ? plural(hits, "hit") : h("span", "badge unmatched", "never used"),
        ),
      ),
    );
  return h(
    "article",
    "card",
    h(
      "header",
      "",
      h("h2", "", name),
      database !== undefined && h("span", "badge injected", `added to ${database}`),
      routes.length > 0 && h("span", "counter", plural(routes.length, "route")),
    ),
    tables && h("p", "quiet", `Plain statements are answered from these tables: ${tables}`),
    rows.length > 0 && h("table", "routes", h("tbody", "", rows)),
    listed.length > MOST_ROUTES &&
      h("p", "quiet", `and ${numeral(listed.length - MOST_ROUTES)} more`),
    unused.length > 0 && h("p", "quiet", `No test has used ${unused.join(", ")}`),
  );
}

export function drawScenario() {
  const { handlers, files, problems } = model.overview;
  // A recording is two handlers: one has its answers, and the other any stubs of its own.
  /** @param {Handler} it */
  const saysSomething = (it) =>
    it.routes.length > 0 ||
    !handlers.some(({ name, routes }) => name === it.name && routes.length > 0);
  const routes = handlers.flatMap((handler) => handler.routes);
  const unused = routes.filter(({ hits }) => hits === 0).length;
  routeCounter.textContent = `${plural(routes.length, "route")}, ${numeral(unused)} never used. Hits count from a file's last load.`;
  refill(scenarioFiles, [handlers, files, problems, onlyUnused], () => [
    problems.map(problemCard),
    handlers.filter(saysSomething).map(handlerCard),
    !onlyUnused &&
      files.length > 0 &&
      h(
        "article",
        "card",
        h("header", "", h("h2", "", "Schema and data")),
        h(
          "table",
          "routes",
          h(
            "tbody",
            "",
            files.map(([path, role]) =>
              h("tr", "", h("td", "line"), h("td", "pattern", path), h("td", "hits quiet", role)),
            ),
          ),
        ),
      ),
    handlers.length + files.length + problems.length === 0 &&
      empty(
        "The scenario has no files",
        h("p", "", "Save a stub file or a plugin in its folder, and it shows here."),
      ),
  ]);
}
