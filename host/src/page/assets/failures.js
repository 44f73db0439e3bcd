// What fails verification, and the latest statements that did not succeed.

import { outcomeOf, stubToCopy } from "./details.js";
import { button, empty, h, numeral, plural, refill } from "./dom.js";
import { showInContext } from "./filters.js";
import { isFault, model } from "./model.js";
import { abridge, highlight, layOut } from "./sql.js";

const MOST_FAILURES = 200;
const MOST_ERRORS = 30;
const FAILURE_TITLES = {
  unmatched: "Nothing answers this statement",
  failure: "A handler failed",
  unmet: "A stub was used less often than it expects",
  more: "Further failures",
};

const failureCards = h("div", "cards");
export const failuresView = h(
  "div",
  "view",
  h("div", { className: "scroller", tabIndex: 0 }, failureCards),
);

export function hasFailed() {
  return model.overview.failures.length > 0 || Boolean(model.status);
}

/** @param {Failure} failure @param {Statement[]} faults */
function failureCard({ database, kind, count, text, stub }, faults) {
  const statement = faults.findLast(
    (it) =>
      it.database === database &&
      (kind === "unmatched"
        ? it.lack && it.form.sql === text
        : it.error?.[0].startsWith(text.slice(0, 100))),
  );
  return h(
    "article",
    "card",
    h(
      "header",
      "",
      h("h2", "", FAILURE_TITLES[kind]),
      h(
        "span",
        "quiet",
        [database, statement?.test, count > 1 && plural(count, "time")].filter(Boolean).join(" · "),
      ),
      h("span", "counter"),
      statement && button("Show statement", () => showInContext(statement)),
    ),
    h("pre", "", kind === "unmatched" ? layOut(text) : text),
    stub && stubToCopy(stub),
  );
}

/** @param {Statement[]} errors */
function errorsCard(errors) {
  const rows = errors
    .slice(-MOST_ERRORS)
    .reverse()
    .map((it) =>
      h(
        "tr",
        "",
        h("td", "state", outcomeOf(it)),
        h(
          "td",
          "pattern",
          highlight(abridge(it.form.sql)),
          h(
            "p",
            "quiet",
            [it.error?.[0].split("\n")[0], it.database, it.test].filter(Boolean).join(" · "),
          ),
        ),
        h(
          "td",
          "hits",
          button("Show", () => showInContext(it)),
        ),
      ),
    );
  const part = errors.length > MOST_ERRORS ? `the last ${MOST_ERRORS} of ` : "";
  return h(
    "article",
    "card",
    h(
      "header",
      "",
      h("h2", "", "Errors that the application got"),
      h("span", "quiet", "These do not fail verification."),
      h("span", "counter", part + numeral(errors.length)),
    ),
    h("table", "routes", h("tbody", "", rows)),
  );
}

export function drawFailures() {
  const { failures } = model.overview;
  const faults = model.statements.filter(isFault);
  const errors = faults.filter(({ kind }) => kind !== "unmatched" && kind !== "failure");
  const verdicts = [
    model.status ? `The command exited with status ${model.status}.` : "",
    failures.length > 0 ? `Verification fails with ${plural(failures.length, "fault")}.` : "",
  ];
  refill(failureCards, [failures, faults.length, faults.at(-1)?.id, model.status], () => [
    hasFailed()
      ? h("p", "note bad", verdicts.join(" ").trim())
      : empty(
          "Nothing fails verification",
          h("p", "", "Unmatched statements, failures of handlers and unmet stubs would show here."),
        ),
    failures.slice(0, MOST_FAILURES).map((it) => failureCard(it, faults)),
    failures.length > MOST_FAILURES &&
      h("p", "quiet", `and ${numeral(failures.length - MOST_FAILURES)} more`),
    errors.length > 0 && errorsCard(errors),
  ]);
}
