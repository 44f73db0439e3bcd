// What a handler returns or throws, as the response that the host takes.

import { SqlError, toDiagnostic } from "./diagnostics.js";
import { toNotifications, toOut, toResults } from "./extras.js";
import { Disconnected, Forwarded, forward } from "./forward.js";
import { checkOptions } from "./routes.js";
import { isRows, toResult } from "./rows.js";
import { parseColumns } from "./shape.js";

/** @import { ResponseOptions } from "stuntdb" */
/** @import * as wit from "stuntdb:plugin/types@0.2.0" */
/** @import { Call } from "./call.js" */

const OPTIONS =
  "rows columns count error warnings delayMs disconnect forward results out notify".split(" ");
const MAX_DELAY_MS = 2 ** 32 - 1;
/** @type {wit.Diagnostic[]} */
const NO_WARNINGS = [];
/** @type {[keyof ResponseOptions, (keyof ResponseOptions)[]][]} What cannot go together. */
const CONFLICTS = [
  ["error", ["disconnect", "count", "out"]],
  ["disconnect", ["count", "out"]],
  ["results", ["rows", "count"]],
];

class Response {
  /** @param {ResponseOptions} options */
  constructor(options) {
    this.options = options;
  }
}

/** @param {ResponseOptions} options */
export function response(options) {
  checkOptions(options, OPTIONS);
  const has = (/** @type {keyof ResponseOptions} */ name) => (options[name] ?? false) !== false;
  for (const [name, others] of CONFLICTS) {
    const other = options[name] && others.find(has);
    if (other) throw new TypeError(`a response has ${name} or ${other}: only one`);
  }
  if (options.forward && !options.error && !options.disconnect && !isSilent(options)) {
    throw new TypeError("forward: true keeps the forwarded answer; to change it, call forward()");
  }
  return new Response(options);
}

/**
 * Whether a response gives no rows, count or parameters.
 * @param {ResponseOptions} options
 */
const isSilent = ({ rows, count, results, out }) => (rows ?? count ?? results ?? out) === undefined;

/**
 * @param {unknown} answer
 * @param {Call} call
 * @returns {wit.Response | null}
 */
export function toResponse(answer, call) {
  if (answer === undefined || answer === null) return null;
  // Most answers are an array of rows or one plain row.
  if (Array.isArray(answer)) return only(rowsOutcome(answer, undefined, undefined, call));
  if (answer.constructor === Object && !(Symbol.iterator in /** @type {object} */ (answer))) {
    return only(rowsOutcome([answer], undefined, undefined, call));
  }
  return fromOptions(optionsOf(answer, call), call);
}

/**
 * @param {wit.Outcome} outcome
 * @returns {wit.Response}
 */
const only = (outcome) => ({ outcome, warnings: NO_WARNINGS, delayMs: 0, extras: null });

/**
 * @param {{}} answer
 * @param {Call} call
 * @returns {ResponseOptions}
 */
function optionsOf(answer, { form, forwarded }) {
  if (typeof answer === "number" || typeof answer === "bigint") {
    if (form.isChange && answer > 0 && form.selected.length > 0) {
      throw new TypeError("the statement has RETURNING, so return its rows and not a count");
    }
    const counts = form.isChange || (form.kind !== "query" && form.columns.length === 0);
    return counts ? { count: answer } : { rows: [answer] };
  }
  if (answer instanceof Response) return answer.options;
  if (answer === forwarded) return { forward: true };
  if (answer instanceof SqlError) {
    const unchanged = forwarded && Forwarded.failedWith(forwarded, answer);
    return unchanged ? { forward: true } : { error: answer };
  }
  if (answer instanceof Disconnected) {
    return forwarded?.disconnected ? { forward: true } : { disconnect: true };
  }
  if (answer instanceof Error) throw answer;
  if (answer instanceof Forwarded) {
    throw new TypeError("that answer was forwarded for an earlier statement; return its rows");
  }
  if (answer instanceof Promise) {
    throw new TypeError("a handler cannot be async; to answer late, use response({ delayMs })");
  }
  if (answer instanceof Map) {
    throw new TypeError("a Map could be one row or many; return its .values() or an object");
  }
  return { rows: isRows(answer) ? answer : [answer] };
}

/**
 * @param {ResponseOptions} options
 * @param {Call} call
 * @returns {wit.Response}
 */
function fromOptions(options, call) {
  const { rows, columns, error, disconnect, results, out, notify, warnings, delayMs = 0 } = options;
  if (typeof delayMs !== "number" || !(delayMs >= 0 && delayMs <= MAX_DELAY_MS)) {
    throw new RangeError(`delayMs must be a number from 0 to ${MAX_DELAY_MS}, not ${delayMs}`);
  }
  const earlier = results ? toResults(results) : [];
  let partial = null;
  /** @type {wit.Outcome} */
  let outcome;
  if (error || disconnect) {
    if (options.forward) forward();
    if (rows) partial = toResult(rows, columns && parseColumns(columns), call).result;
    outcome = error ? { tag: "error", val: toDiagnostic(error) } : { tag: "disconnect" };
  } else {
    const last = earlier.pop();
    outcome = last ? { tag: "rows", val: last } : outcomeOf(options, call);
  }
  const response = only(outcome);
  response.delayMs = Math.round(delayMs);
  if (warnings !== undefined) {
    response.warnings = warnings.map((warning) =>
      toDiagnostic(typeof warning === "string" ? new SqlError("01000", warning) : warning),
    );
  }
  if (earlier.length > 0 || partial || out !== undefined || notify) {
    response.extras = {
      earlier,
      partial,
      out: out === undefined ? null : toOut(options, call.form.route),
      notifications: notify ? toNotifications(notify) : [],
    };
  }
  return response;
}

/**
 * @param {ResponseOptions} options
 * @param {Call} call
 * @returns {wit.Outcome}
 */
function outcomeOf(options, call) {
  const { rows, columns, count, out } = options;
  if (options.forward || (call.forwarded && isSilent(options))) return { tag: "forwarded" };
  if (rows !== undefined) return rowsOutcome(rows, columns, count, call);
  if (count === undefined && out === undefined && call.form.kind === "query") {
    return rowsOutcome([], columns, count, call);
  }
  return changed(count ?? 0, null);
}

/**
 * @param {unknown} rows
 * @param {ResponseOptions["columns"]} columns
 * @param {ResponseOptions["count"]} count
 * @param {Call} call
 * @returns {wit.Outcome}
 */
function rowsOutcome(rows, columns, count, call) {
  const laid = toResult(rows, columns && parseColumns(columns), call);
  if (count === undefined && !call.form.isChange) return { tag: "rows", val: laid.result };
  return changed(count ?? laid.count, laid.result);
}

/**
 * @param {number | bigint} count
 * @param {wit.ResultSet | null} returned
 * @returns {wit.Outcome}
 */
function changed(count, returned) {
  if (!(typeof count === "bigint" || Number.isInteger(count)) || count < 0 || count >= 2 ** 64) {
    throw new RangeError(`a count must be a whole number from 0, not ${count}`);
  }
  return { tag: "changed", val: { count: BigInt(count), returned } };
}
