// Takes the cells out of rows, and writes them for the host.

import { toBytes } from "./bytes.js";
import { packCell } from "./msgpack.js";
import { toCell } from "./values.js";

/** @import * as wit from "stuntdb:plugin/types@0.2.0" */
/** @import { Layout } from "./layout.js" */
/** @import { Row } from "./rows.js" */
/** @import { Cell } from "./values.js" */
/**
 * @typedef {{ rows: Row[], layout: Layout, types: string[], fitsJson: boolean }} Job
 * @typedef {(job: Job, convert: typeof convertCell, refuse: typeof refuseWidth) => Cell[][]} Copier
 */

const { isArray } = Array;
/** From this many rows on, a loop written for the layout saves more than compiling it costs. */
const MANY_ROWS = 200;

/**
 * The engine writes JSON in native code, over twice as fast, so JSON is used whenever it is exact.
 * @param {Row[]} rows
 * @param {Layout} layout
 * @param {string[]} types without modifiers
 * @returns {wit.Cells}
 */
export function encode(rows, layout, types) {
  const job = { rows, layout, types, fitsJson: types.length > 0 };
  const table =
    rows.length < MANY_ROWS ? copy(job) : compileCopier(types)(job, convertCell, refuseWidth);
  if (job.fitsJson) {
    const val = JSON.stringify(table);
    // A lone surrogate, which is not valid text, is written with this escape.
    if (!val.includes("\\ud")) return { tag: "json", val };
  }
  return { tag: "packed", val: toBytes(table.flat().map(packCell).join("")) };
}

/** @param {Job} job */
function copy(job) {
  const { rows, types } = job;
  const { keys } = job.layout;
  const width = keys.length;
  /** @type {Cell[][]} */
  const table = [];
  for (let number = 0; number < rows.length; number++) {
    const row = rows[number];
    const positional = isArray(row);
    if (positional && row.length !== width) refuseWidth(job, number);
    /** @type {Cell[]} */
    const cells = [];
    for (let index = 0; index < width; index++) {
      const value = positional ? row[index] : row[keys[index]];
      const ready =
        typeof value === "string" ||
        (typeof value === "number" && value && (value | 0) === value && !isJson(types[index]));
      cells[index] = ready ? value : convertCell(job, value, number, index);
    }
    table[number] = cells;
  }
  return table;
}

/** @param {string} type */
const isJson = (type) => type === "json" || type === "jsonb";

/**
 * Does what `copy` does, with the loop over the columns written out. The code holds only indexes.
 * It is on one line, which is no line of any script.
 * @param {string[]} types
 * @returns {Copier}
 */
function compileCopier(types) {
  const cells = (/** @type {(index: number) => string} */ key) =>
    types.map((type, index) => {
      const integer = isJson(type) ? "" : '||typeof v==="number"&&v&&(v|0)===v';
      return `typeof(v=row[${key(index)}])==="string"${integer}||v===null?v:convert(job,v,n,${index})`;
    });
  const source =
    `(job,convert,refuse)=>{const {isArray}=Array,[${types.map((_, at) => `k${at}`)}]=job.layout.keys;` +
    "return job.rows.map((row,n)=>{let v;" +
    `if(!isArray(row))return[${cells((index) => `k${index}`)}];` +
    `if(row.length!==${types.length})refuse(job,n);return[${cells(String)}]})}`;
  // biome-ignore lint/security/noGlobalEval: the source is made above, from numbers.
  return globalThis.eval(source);
}

/**
 * @param {Job} job
 * @param {number} number
 */
function refuseWidth({ rows, layout }, number) {
  const wanted = `the columns are ${layout.fields.map(([name]) => name).join(", ")}`;
  throw new TypeError(`row ${number + 1} has ${rows[number].length} cells, but ${wanted}`);
}

/**
 * @param {Job} job
 * @param {unknown} value
 * @param {number} number of the row
 * @param {number} index of the column
 */
function convertCell(job, value, number, index) {
  try {
    const row = job.rows[number];
    const missing = value === undefined && !isArray(row);
    const given = missing ? laterField(row, job.layout.fields[index]) : value;
    const cell = toCell(given, job.types[index]);
    job.fitsJson &&= fitsJson(cell);
    return cell;
  } catch (error) {
    if (error instanceof Error) {
      const { inOrder, columns, fields } = job.layout;
      const name = inOrder ? columns[index].name : fields[index][0];
      error.message = `row ${number + 1}, column "${name}": ${error.message}`;
    }
    throw error;
  }
}

/**
 * JSON has no bytes, NaN or infinity, drops the sign of -0, and writes a large float as an integer.
 * @param {Cell} cell
 */
function fitsJson(cell) {
  if (typeof cell === "number") {
    return Math.abs(cell) <= Number.MAX_SAFE_INTEGER && !Object.is(cell, -0);
  }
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

/**
 * The value of the first of these fields that a row has.
 * @param {Row} row
 * @param {string[]} names
 */
export function fieldOf(row, names) {
  for (const name of names) {
    const value = row[name];
    if (value !== undefined || name in row) return value;
  }
  return undefined;
}
