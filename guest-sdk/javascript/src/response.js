// What a handler returns or throws, as the response that the host takes.

import { checkOptions } from "./routes.js";
import { isRow, packRows } from "./rows.js";
import { parseColumns } from "./shape.js";
import { textOf } from "./store.js";

/** @import { Diagnostic, Fields, ResponseOptions, Value } from "stuntdb" */
/** @import * as wit from "stuntdb:plugin/types@0.1.0" */
/** @import { Call } from "./rows.js" */

const OPTIONS = ["rows", "columns", "count", "error", "warnings", "delayMs", "disconnect"];
const CHANGES = ["insert", "update", "delete"];
const MAX_DELAY_MS = 2 ** 32 - 1;

export class SqlError extends Error {
  name = "SqlError";

  /**
   * @param {string} sqlstate
   * @param {string} message
   * @param {Fields} fields
   */
  constructor(sqlstate, message, fields = {}) {
    super(textOf(message, "the message, which follows the SQLSTATE,"));
    this.sqlstate = textOf(sqlstate, "the SQLSTATE");
    this.fields = fields;
  }
}

class Response {
  /** @param {ResponseOptions} options */
  constructor(options) {
    this.options = options;
  }
}

/** @param {ResponseOptions} options */
export function response(options) {
  checkOptions(options, OPTIONS);
  const { rows, count, error, disconnect } = options;
  if ([(rows ?? count) !== undefined, error, disconnect].filter(Boolean).length > 1) {
    throw new TypeError("a response has rows or a count, or an error, or disconnect: only one");
  }
  return new Response(options);
}

/**
 * @param {unknown} answer
 * @param {Call} call
 * @returns {wit.Response | null}
 */
export function toResponse(answer, call) {
  if (answer === undefined || answer === null) return null;
  const options = optionsOf(answer, call);
  const { warnings = [], delayMs = 0 } = options;
  if (typeof delayMs !== "number" || !(delayMs >= 0 && delayMs <= MAX_DELAY_MS)) {
    throw new RangeError(`delayMs must be a number from 0 to ${MAX_DELAY_MS}, not ${delayMs}`);
  }
  return {
    outcome: outcomeOf(options, call),
    warnings: warnings.map((warning) =>
      toDiagnostic(typeof warning === "string" ? new SqlError("01000", warning) : warning),
    ),
    delayMs: Math.round(delayMs),
  };
}

/**
 * @param {{}} answer
 * @param {Call} call
 * @returns {ResponseOptions}
 */
function optionsOf(answer, { statement, shape }) {
  if (answer instanceof Response) return answer.options;
  if (answer instanceof SqlError) return { error: answer };
  if (answer instanceof Error) throw answer;
  if (answer instanceof Promise) {
    throw new TypeError("a handler cannot be async; to answer late, use response({ delayMs })");
  }
  if (typeof answer === "number" || typeof answer === "bigint") {
    const changes = CHANGES.includes(statement.kind);
    if (changes && answer > 0 && statement.selected.length > 0) {
      throw new TypeError("the statement has RETURNING, so return its rows and not a count");
    }
    if (changes || (statement.kind !== "query" && shape.columns.length === 0)) {
      return { count: answer };
    }
  }
  if (answer instanceof Map) {
    throw new TypeError("a Map could be one row or many; return its .values() or an object");
  }
  const many = isRow(answer) && Symbol.iterator in answer;
  return { rows: many ? /** @type {Iterable<Value>} */ (answer) : [answer] };
}

/**
 * @param {ResponseOptions} options
 * @param {Call} call
 * @returns {wit.Outcome}
 */
function outcomeOf({ rows, columns, count, error, disconnect }, call) {
  if (disconnect) return { tag: "disconnect" };
  if (error) return { tag: "error", val: toDiagnostic(error) };
  const { kind } = call.statement;
  if (rows === undefined && count === undefined && kind === "query") rows = [];
  if (rows !== undefined && !(isRow(rows) && Symbol.iterator in rows)) {
    throw new TypeError("rows must be an array of rows");
  }
  const packed = rows && packRows(rows, columns && parseColumns(columns), call);
  if (packed && count === undefined && !CHANGES.includes(kind)) {
    return { tag: "rows", val: packed.result };
  }
  const total = count ?? packed?.count ?? 0;
  if (!(typeof total === "bigint" || Number.isInteger(total)) || total < 0 || total >= 2n ** 64n) {
    throw new RangeError(`a count must be a whole number from 0, not ${total}`);
  }
  return { tag: "changed", val: { count: BigInt(total), returned: packed?.result ?? null } };
}

/**
 * @param {import("stuntdb").SqlError | Diagnostic} given
 * @returns {wit.Diagnostic}
 */
function toDiagnostic(given) {
  const { sqlstate, message, ...rest } = given;
  return {
    sqlstate: textOf(sqlstate, "sqlstate"),
    message: textOf(message, "message"),
    fields: Object.entries(given instanceof SqlError ? given.fields : rest)
      .filter(([, value]) => value !== undefined && value !== null)
      .map(([name, value]) => [name.toWellFormed(), String(value).toWellFormed()]),
  };
}
