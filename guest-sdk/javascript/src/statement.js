// A handler's second parameter. What costs anything is made when it is first read.

import { watchColumns } from "./arguments.js";
import { ALONE, WITH_THE_REST } from "./groups.js";

/** @import { Argument, Row, Statement as Declared } from "stuntdb" */
/** @import { Call } from "./call.js" */

export class Statement {
  #call;
  /** @type {string | undefined} */
  #sql;
  /** @type {Argument[] | undefined} */
  #arguments;
  /** @type {Row[] | undefined} */
  #rows;

  /** These are own properties, so that spreading or printing a statement shows them. */
  static #LAZY = {
    sql: {
      /** @this {Statement} */
      get() {
        this.#sql ??= String(this.#call.reader.item());
        return this.#sql;
      },
      /** @this {Statement} */
      set(/** @type {string} */ sql) {
        this.#sql = sql;
      },
      enumerable: true,
    },
    arguments: {
      /** @this {Statement} */
      get() {
        this.#arguments ??= this.#call.form.arguments.map(({ column, usage }, index) => ({
          value: this.#call.read(index, WITH_THE_REST),
          column,
          usage,
        }));
        return this.#arguments;
      },
      /** @this {Statement} */
      set(/** @type {Argument[]} */ list) {
        this.#arguments = list;
      },
      enumerable: true,
    },
  };

  /** @param {Call} call */
  constructor(call) {
    const { form, raw } = call;
    this.#call = call;
    Object.defineProperty(this, "sql", Statement.#LAZY.sql);
    this.normalized = form.normalized;
    this.kind = form.kind;
    // A handler may change these copies, and the form serves later calls.
    this.tables = form.tables.slice();
    this.selected = form.selected.slice();
    Object.defineProperty(this, "arguments", Statement.#LAZY.arguments);
    this.connection = Number(raw.connection);
    this.inTransaction = raw.inTransaction;
  }

  /** @param {string} column */
  value(column) {
    const indexes = this.#call.form.byName.get(column);
    return indexes && this.#call.read(indexes[0], ALONE);
  }

  /** @param {string} column */
  values(column) {
    const indexes = this.#call.form.byName.get(column) ?? [];
    return indexes.map((index) => this.#call.read(index, WITH_THE_REST));
  }

  get rows() {
    this.#rows ??= rowsOf(this.#call);
    return this.#rows;
  }
}

/**
 * The type checker cannot see the properties that the constructor defines.
 * @param {Call} call
 */
export const statementOf = (call) => /** @type {Statement & Declared} */ (new Statement(call));

/**
 * @param {Call} call
 * @returns {Row[]}
 */
function rowsOf(call) {
  const { valuesRows, arguments: list } = call.form;
  if (valuesRows === "select") {
    throw new TypeError("the rows of INSERT … SELECT are not known; read statement.arguments");
  }
  // The one row of an UPDATE or DELETE holds one member of an IN list, so it is watched too.
  if (!valuesRows) return [watchColumns({}, call)];
  return valuesRows.map((indexes) => {
    const cells = [];
    for (const index of indexes) {
      const value = call.read(index, WITH_THE_REST);
      const { column, usage } = list[index];
      if (usage !== "assigned") continue;
      if (column === null) {
        throw new TypeError("the INSERT names no columns for its rows; read statement.arguments");
      }
      cells.push([column, value]);
    }
    return Object.fromEntries(cells);
  });
}
