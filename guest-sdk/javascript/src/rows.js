// Rows of objects, arrays or scalars, laid under a result's columns and packed.

import { toBytes } from "./bytes.js";
import { packCell } from "./msgpack.js";
import { parseShape } from "./shape.js";
import { bareType, toCell, typeOfValues } from "./values.js";

/** @import { Statement } from "stuntdb" */
/** @import * as wit from "stuntdb:plugin/types@0.1.0" */
/** @import { Route } from "./routes.js" */
/**
 * @typedef {{ route: Route, statement: Statement, shape: wit.Shape }} Call
 * @typedef {Record<string | number, unknown>} Row an object, or an array
 * @typedef {{ columns: wit.Column[], keys: string[] }} Layout `keys` find cells in an object.
 */

/**
 * @param {unknown} value
 * @returns {value is Row}
 */
export const isRow = (value) =>
  typeof value === "object" &&
  value !== null &&
  !(value instanceof Date || value instanceof Uint8Array);

/**
 * @param {wit.Column[]} columns
 * @returns {Layout}
 */
const under = (columns) => ({ columns, keys: columns.map(({ name }) => name) });

/**
 * @param {Row | undefined} first
 * @param {Call} call
 * @returns {Layout}
 */
function layoutOf(first, { route, statement, shape }) {
  const { selected } = statement;
  const byName = first !== undefined && !Array.isArray(first);
  const exact = route.pattern.tag === "sql";
  if (first && !byName) {
    // Arrays follow the route's own columns, from which the host picks those selected.
    const declared = route.shape?.columns.length
      ? route.shape
      : parseShape(route.describe?.(statement));
    if (declared?.columns.length) return under(declared.columns);
  }
  if (shape.columns.length > 0) {
    const aligned = selected.length === shape.columns.length && !selected.includes("*");
    const keys = shape.columns.map(({ name }, index) => {
      if (!aligned) return name;
      // In a join, `a.id` and `b.id` have one source name, and only their labels tell them apart.
      const source = selected[index];
      const shared = selected.indexOf(source) !== selected.lastIndexOf(source);
      if (shared && statement.tables.length > 1) return name;
      const [usual, other] = exact ? [name, source] : [source, name];
      return byName && !(usual in first) && other in first ? other : usual;
    });
    // A cell that was found by its label is named to the host, which knows if that misleads.
    const byLabel = byName && aligned && keys.some((key, index) => key !== selected[index]);
    if (exact || (!byLabel && shape.columns.every(({ sqlType }) => sqlType))) {
      return { columns: shape.columns, keys };
    }
    return under(shape.columns.map((column, index) => ({ ...column, name: keys[index] })));
  }
  let names = first ? Object.keys(first) : [];
  if (byName) {
    if (selected.length > 0 && selected.every((name) => name in first)) names = selected;
  } else {
    const aligned = selected.length === names.length && !selected.includes("*");
    names = aligned ? selected : names.map((_, index) => `column${index + 1}`);
  }
  return under(names.map((name) => ({ name, sqlType: "", nullable: true })));
}

/**
 * @param {Iterable<unknown>} given
 * @param {wit.Column[] | undefined} explicit the response's own columns
 * @param {Call} call
 * @returns {{ result: wit.ResultSet, count: number }}
 */
export function packRows(given, explicit, call) {
  const rows = /** @type {Row[]} */ (
    Array.from(given, (row) => {
      if (row instanceof Map) return Object.fromEntries(row);
      return isRow(row) ? row : [row];
    })
  );
  const layout = explicit ? under(explicit) : layoutOf(rows[0], call);
  const { keys } = layout;
  let { columns } = layout;
  if (columns.some(({ sqlType }) => !sqlType)) {
    columns = columns.map((column, index) => {
      if (column.sqlType) return column;
      const values = rows.map((row) => row[Array.isArray(row) ? index : keys[index]]);
      return { ...column, sqlType: typeOfValues(values) };
    });
  }
  const val = toBytes(packCells(rows, keys, columns.map(typeOf)));
  const said = columns === call.shape.columns ? toSay(keys, call) : columns;
  return { result: { columns: said, cells: { tag: "packed", val } }, count: rows.length };
}

/**
 * For cells laid under the statement's columns, whose types the host knows. Left unsaid, they
 * would be taken for the route's own columns, which may be more or in another order.
 * @param {string[]} keys
 * @param {Call} call
 * @returns {wit.Column[]}
 */
function toSay(keys, { route }) {
  const own = route.shape?.columns ?? [];
  const same =
    own.length === 0
      ? !route.describe
      : own.length === keys.length && own.every(({ name }, at) => name === keys[at]);
  return same ? [] : keys.map((name) => ({ name, sqlType: "", nullable: true }));
}

/** @type {WeakMap<wit.Column, string>} */
const bareTypes = new WeakMap();

/** @param {wit.Column} column */
function typeOf(column) {
  const type = bareTypes.get(column) ?? bareType(column.sqlType);
  bareTypes.set(column, type);
  return type;
}

/**
 * @param {Row[]} rows
 * @param {string[]} keys
 * @param {string[]} types
 */
function packCells(rows, keys, types) {
  const width = keys.length;
  const cells = [];
  for (let number = 0; number < rows.length; number++) {
    const row = rows[number];
    const positional = Array.isArray(row);
    if (positional && row.length !== width) {
      const wanted = `the columns are ${keys.join(", ")}`;
      throw new TypeError(`row ${number + 1} has ${row.length} cells, but ${wanted}`);
    }
    let index = 0;
    try {
      for (; index < width; index++) {
        const value = positional ? row[index] : row[keys[index]];
        cells.push(packCell(typeof value === "string" ? value : toCell(value, types[index])));
      }
    } catch (error) {
      if (error instanceof Error) {
        error.message = `row ${number + 1}, column "${keys[index]}": ${error.message}`;
      }
      throw error;
    }
  }
  return cells.join("");
}
