// The answer of the rest of the chain.

import host from "stuntdb:plugin/host@0.2.0";
import { fromDiagnostic, toDiagnostic } from "./diagnostics.js";
import { Reader } from "./msgpack.js";
import { bareType, fromCell, isParsed } from "./values.js";

/** @import { Forwarded as Declared, Row, Value } from "stuntdb" */
/** @import * as wit from "stuntdb:plugin/types@0.2.0" */
/** @import { Call } from "./call.js" */
/** @import { Cell } from "./values.js" */

/** @type {{ call: Call | null }} The call whose handler is running. */
export const handling = { call: null };

export function forward() {
  const { call } = handling;
  if (call === null) throw new TypeError("only a handler can call forward()");
  call.forwarded ??= new Forwarded(host.forward());
  return call.forwarded;
}

/** What reading a forwarded disconnect throws. Uncaught, it drops the client's connection. */
export class Disconnected extends Error {
  name = "Disconnected";
}

/** @implements {Declared} */
export class Forwarded {
  #outcome;
  /** @type {wit.ResultSet | null} */
  #result = null;
  /** @type {Value[][] | undefined} */
  #arrays;
  /** @type {Row[] | undefined} */
  #rows;

  /** @param {wit.Response} response */
  constructor({ outcome }) {
    this.#outcome = outcome;
    if (outcome.tag === "rows") this.#result = outcome.val;
    if (outcome.tag === "changed") this.#result = outcome.val.returned;
    this.columns = Forwarded.columnsOf(this).map(({ name, sqlType, nullable }) => ({
      name,
      type: sqlType,
      nullable,
    }));
    this.error = outcome.tag === "error" ? fromDiagnostic(outcome.val) : null;
    this.disconnected = outcome.tag === "disconnect";
  }

  /** @param {Forwarded} answer */
  static columnsOf(answer) {
    return answer.#result?.columns ?? [];
  }

  /**
   * Whether `error` is this answer's, and the handler has not changed it.
   * @param {Forwarded} answer
   * @param {unknown} error
   */
  static failedWith(answer, error) {
    const outcome = answer.#outcome;
    if (outcome.tag !== "error" || !answer.error || error !== answer.error) return false;
    const [now, before] = [answer.error, fromDiagnostic(outcome.val)].map(toDiagnostic);
    return JSON.stringify(now) === JSON.stringify(before);
  }

  get arrays() {
    this.#arrays ??= this.#decode();
    return this.#arrays;
  }

  get rows() {
    this.#rows ??= byName(this.#decode(), Forwarded.columnsOf(this));
    return this.#rows;
  }

  get count() {
    const outcome = this.#outcome;
    return outcome.tag === "changed" ? Number(outcome.val.count) : this.#decode().length;
  }

  /** A failure never passes for a result without rows. */
  #decode() {
    if (this.error) throw this.error;
    if (this.disconnected) throw new Disconnected("the forwarded answer drops the connection");
    const result = this.#result;
    if (result?.cells.tag !== "packed" || result.columns.length === 0) return [];
    const types = result.columns.map(({ sqlType }) => bareType(sqlType));
    const parsed = types.flatMap((type, index) => (isParsed(type) ? index : []));
    const reader = new Reader(result.cells.val);
    /** @type {Value[][]} */
    const rows = [];
    while (reader.at < reader.bytes.length) {
      const row = /** @type {Value[]} */ (reader.array(types.length));
      for (const index of parsed) {
        row[index] = fromCell(/** @type {Cell} */ (row[index]), types[index]);
      }
      rows.push(row);
    }
    return rows;
  }
}

/**
 * @param {Value[][]} arrays
 * @param {wit.Column[]} columns
 * @returns {Row[]}
 */
function byName(arrays, columns) {
  const names = columns.map(({ name }) => name);
  const shared = sharedName(names);
  if (shared !== undefined) {
    const remedy = "read it by position, with forward().arrays";
    throw new TypeError(`the forwarded answer has two columns named "${shared}"; ${remedy}`);
  }
  // Each copy has every name as its own, so that even `__proto__` can be assigned.
  const empty = Object.fromEntries(names.map((name) => [name, null]));
  return arrays.map((cells) => {
    /** @type {Row} */
    const row = { ...empty };
    for (let index = 0; index < names.length; index++) row[names[index]] = cells[index];
    return row;
  });
}

/** @param {string[]} names */
export const sharedName = (names) => names.find((name, index) => names.indexOf(name) !== index);
