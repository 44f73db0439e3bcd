// Rows of objects, arrays or scalars, as the cells of a result.

import { encode, fieldOf } from "./cells.js";
import { Layout, layoutOf, underOwnNames } from "./layout.js";
import { bareType, typeOfValues } from "./values.js";

/** @import { Value } from "stuntdb" */
/** @import * as wit from "stuntdb:plugin/types@0.2.0" */
/** @import { Call } from "./call.js" */
/** @typedef {Record<string | number | symbol, unknown>} Row an object, or an array */

const { isArray } = Array;

/**
 * @param {unknown} value
 * @returns {value is Row}
 */
export const isRow = (value) =>
  typeof value === "object" &&
  value !== null &&
  !(value instanceof Date || value instanceof Uint8Array);

/**
 * @param {unknown} value
 * @returns {value is Iterable<Value>}
 */
export const isRows = (value) => isArray(value) || (isRow(value) && Symbol.iterator in value);

/**
 * @param {unknown} given
 * @param {wit.Column[] | undefined} explicit the result's own columns
 * @param {Call | null} call null for a result that the statement does not describe
 * @returns {{ result: wit.ResultSet, count: number }}
 */
export function toResult(given, explicit, call) {
  if (!isRows(given)) throw new TypeError("rows must be an array of rows");
  const rows = /** @type {Row[]} */ ([...given]);
  let named = false;
  for (let number = 0; number < rows.length; number++) {
    const row = rows[number];
    if (isArray(row)) continue;
    if (row?.constructor === Object) {
      named = true;
    } else if (isRow(row)) {
      named = true;
      if (row instanceof Map) rows[number] = Object.fromEntries(row);
    } else {
      rows[number] = /** @type {never} */ ([row]);
    }
  }

  let layout;
  if (explicit) layout = new Layout(explicit);
  else layout = call ? layoutOf(rows[0], named, call) : underOwnNames(rows[0], { selected: [] });
  let { said: columns, types } = layout;
  if (!layout.typed) {
    columns = withTypes(rows, layout);
    types = columns.map(({ sqlType }) => bareType(sqlType));
  }
  const cells = encode(rows, layout, types);
  return { result: { columns, inOrder: layout.inOrder, cells }, count: rows.length };
}

/**
 * Types each column that has only its values to go by.
 * @param {Row[]} rows
 * @param {Layout} layout
 */
function withTypes(rows, { columns, fields }) {
  return columns.map((column, index) => {
    if (column.sqlType) return column;
    const values = rows.map((row) => (isArray(row) ? row[index] : fieldOf(row, fields[index])));
    return { ...column, sqlType: typeOfValues(values) };
  });
}
