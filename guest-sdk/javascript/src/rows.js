// Rows of objects, arrays or scalars, as the cells of a result.

import { toBytes } from "./bytes.js";
import { Layout, layoutOf, underOwnNames } from "./layout.js";
import { packCell } from "./msgpack.js";
import { bareType, toCell, typeOfValues } from "./values.js";

/** @import { Value } from "stuntdb" */
/** @import * as wit from "stuntdb:plugin/types@0.2.0" */
/** @import { Call } from "./call.js" */
/** @import { Cell } from "./values.js" */
/** @typedef {Record<string | number | symbol, unknown>} Row an object, or an array */

const { isArray } = Array;
const { isSafeInteger } = Number;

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
    if (row?.constructor === Object || isRow(row)) {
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

/**
 * The value of the first of these fields that a row has.
 * @param {Row} row
 * @param {string[]} names
 */
function fieldOf(row, names) {
  for (const name of names) {
    const value = row[name];
    if (value !== undefined || name in row) return value;
  }
  return undefined;
}

/**
 * The engine writes JSON in native code, so JSON is used whenever it is exact.
 * @param {Row[]} rows
 * @param {Layout} layout
 * @param {string[]} types
 * @returns {wit.Cells}
 */
function encode(rows, layout, types) {
  const { keys, fields } = layout;
  const width = keys.length;
  /** @type {Cell[][]} */
  const table = [];
  let plain = width > 0;
  for (let number = 0; number < rows.length; number++) {
    const row = rows[number];
    const positional = isArray(row);
    if (positional && row.length !== width) {
      const wanted = `the columns are ${layout.columns.map(({ name }) => name).join(", ")}`;
      throw new TypeError(`row ${number + 1} has ${row.length} cells, but ${wanted}`);
    }
    /** @type {Cell[]} */
    const cells = [];
    let index = 0;
    try {
      for (; index < width; index++) {
        let value = positional ? row[index] : row[keys[index]];
        if (typeof value === "string") {
          cells[index] = value;
          continue;
        }
        if (typeof value === "number" && (value | 0) === value && value !== 0) {
          const type = types[index];
          cells[index] = type === "jsonb" || type === "json" ? String(value) : value;
          continue;
        }
        if (value === undefined && !positional) value = laterField(row, fields[index]);
        const cell = toCell(value, types[index]);
        plain &&= fitsJson(cell);
        cells[index] = cell;
      }
    } catch (error) {
      if (error instanceof Error) {
        const name = layout.inOrder ? layout.columns[index].name : fields[index][0];
        error.message = `row ${number + 1}, column "${name}": ${error.message}`;
      }
      throw error;
    }
    table[number] = cells;
  }
  if (plain) {
    const val = JSON.stringify(table);
    // Only a lone surrogate is written with this escape, and it is not valid text.
    if (!val.includes("\\ud")) return { tag: "json", val };
  }
  return { tag: "packed", val: toBytes(table.map((row) => row.map(packCell).join("")).join("")) };
}

/**
 * JSON has no bytes, NaN or infinity, drops the sign of -0, and writes a large float as an integer.
 * Fractions are packed too, so that no reader of decimal digits can move their last bit.
 * @param {Cell} cell
 */
function fitsJson(cell) {
  if (typeof cell === "number") return isSafeInteger(cell) && !Object.is(cell, -0);
  return cell === null || typeof cell === "string" || typeof cell === "boolean";
}

/**
 * The cell of a row that gave nothing under a column's best field.
 * @param {Row} row
 * @param {string[]} names
 */
function laterField(row, names) {
  if (names.some((name) => name in row)) return fieldOf(row, names);
  const has = `the row has (${Object.keys(row).join(", ")})`;
  if (names.every((name) => /^[^.()]+\.[^()]+$/.test(name))) {
    const remedy = names.length > 0 ? `name it "${names[0]}", or ` : "";
    throw new TypeError(
      `the join makes the plain name ambiguous, and ${has}; ${remedy}return arrays by position`,
    );
  }
  const others = names.length > 1 ? `; it may also be named ${names.slice(1).join(" or ")}` : "";
  throw new TypeError(`the statement selects (${names[0]}), but ${has}${others}`);
}
