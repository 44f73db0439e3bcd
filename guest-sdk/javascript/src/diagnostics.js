// SQL errors and warnings.

import { textOf } from "./store.js";

/** @import { Diagnostic, Fields } from "stuntdb" */
/** @import * as wit from "stuntdb:plugin/types@0.2.0" */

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

/**
 * @param {import("stuntdb").SqlError | Diagnostic} given
 * @returns {wit.Diagnostic}
 */
export function toDiagnostic(given) {
  const { sqlstate, message, ...rest } = given;
  return {
    sqlstate: textOf(sqlstate, "sqlstate"),
    message: textOf(message, "message"),
    fields: Object.entries(given instanceof SqlError ? given.fields : rest)
      .filter(([, value]) => value !== undefined && value !== null)
      .map(([name, value]) => [name.toWellFormed(), String(value).toWellFormed()]),
  };
}

/** @param {wit.Diagnostic} diagnostic */
export function fromDiagnostic({ sqlstate, message, fields }) {
  const named = fields.map(([name, text]) => [name, name === "code" ? Number(text) : text]);
  return new SqlError(sqlstate, message, Object.fromEntries(named));
}
