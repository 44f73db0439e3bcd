// The statement and its arguments as a handler gets them.

import { fromCell } from "./values.js";

/** @import { Arguments, Statement as Declared, Value } from "stuntdb" */
/** @import * as wit from "stuntdb:plugin/types@0.1.0" */

/** @implements {Declared} */
export class Statement {
  /**
   * @param {wit.Statement} raw
   * @param {readonly string[]} types of the arguments
   */
  constructor(raw, types) {
    this.sql = raw.sql;
    this.normalized = raw.normalized;
    this.kind = raw.kind;
    this.tables = raw.tables;
    this.selected = raw.selected;
    this.arguments = raw.arguments.map(({ value, column, usage }, index) => ({
      value: fromCell(value.val ?? null, types[index] ?? ""),
      column,
      usage,
    }));
    this.connection = Number(raw.connection);
    this.inTransaction = raw.inTransaction;
  }

  /** @param {string} column */
  value(column) {
    return this.arguments.find((found) => found.column === column)?.value;
  }

  /** @param {string} column */
  values(column) {
    return this.arguments.filter((found) => found.column === column).map(({ value }) => value);
  }
}

/**
 * Not an array, whose own names would hide columns called `length` or `values`. Spreading it into
 * an object gives the columns alone, which is the row of an INSERT.
 * @param {Statement} statement
 * @returns {Arguments}
 */
export function argumentsOf(statement) {
  /** @type {Value[]} */
  const values = [];
  const positions = Object.create(null);
  positions[Symbol.iterator] = () => values.values();
  const args = Object.create(positions);
  for (const { value, column } of statement.arguments) {
    positions[values.length] = value;
    values.push(value);
    if (column !== null && !(column in args)) args[column] = value;
  }
  return args;
}
