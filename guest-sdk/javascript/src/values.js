// Native values, to and from what crosses the sandbox boundary, by SQL type.

import { formatDate, parseDate } from "./dates.js";
import { formatJson, parseJson } from "./json.js";

/** @import { Value } from "stuntdb" */
/** @typedef {null | boolean | number | bigint | string | Uint8Array} Cell */

const ARRAY_TOKEN = /[{}]|"((?:[^"\\]|\\.)*)"|[^{},]+/gs;

/** @param {bigint} integer */
export function narrow(integer) {
  const number = Number(integer);
  return Number.isSafeInteger(number) ? number : integer;
}

/**
 * `numeric(10,2)[]` gives `numeric[]`.
 * @param {string} type
 */
export const bareType = (type) => type.replace(/\s*\(.*\)/, "").toLowerCase();

/**
 * Whether `fromCell` makes anything else of this type's text.
 * @param {string} type without modifiers
 */
export const isParsed = (type) => /^(?:date|timestamp|timestamptz|jsonb?)$|\[\]$/.test(type);

/**
 * @param {Cell} cell
 * @param {string} type without modifiers
 * @returns {Value}
 */
export function fromCell(cell, type) {
  if (typeof cell === "bigint") return narrow(cell);
  if (typeof cell !== "string") return cell;
  switch (type) {
    case "date":
    case "timestamp":
    case "timestamptz":
      return parseDate(cell);
    case "json":
    case "jsonb":
      // A scalar stays JSON text: parsed, `null` would pass for NULL and `"1"` for `1`.
      return /^\s*[[{]/.test(cell) ? /** @type {object} */ (parseJson(cell)) : cell;
    default:
      return type.endsWith("[]") && cell[0] === "{" ? parseArray(cell, type.slice(0, -2)) : cell;
  }
}

/**
 * @param {string} text
 * @param {string} type of the elements
 */
function parseArray(text, type) {
  /** @type {Value[][]} */
  const open = [[]];
  for (const [token, quoted] of text.matchAll(ARRAY_TOKEN)) {
    const list = open[open.length - 1];
    if (token === "{") {
      /** @type {Value[]} */
      const inner = [];
      list.push(inner);
      open.push(inner);
    } else if (token === "}") {
      open.pop();
    } else {
      list.push(token === "NULL" ? null : element(quoted?.replace(/\\(.)/gs, "$1") ?? token, type));
    }
  }
  return open[0][0];
}

/**
 * @param {string} text
 * @param {string} type
 */
function element(text, type) {
  if (/^(int[248]|oid)$/.test(type)) return narrow(BigInt(text));
  if (/^float[48]$/.test(type)) return Number(text);
  if (type === "bool") return text === "t";
  if (type === "bytea") return Uint8Array.fromHex(text.slice(2));
  return fromCell(text, type);
}

/**
 * @param {unknown} value
 * @param {string} type without modifiers
 * @returns {Cell}
 */
export function toCell(value, type) {
  if (value === null || typeof value === "string") return value;
  if (value === undefined) throw new TypeError("the value is undefined; write null for NULL");
  if (type === "json" || type === "jsonb") return formatJson(value);
  if (type === "int8" && Number.isInteger(value) && !Number.isSafeInteger(value)) {
    throw new RangeError(`the number ${value} may have been rounded; use a bigint, as in 1n`);
  }
  if (typeof value === "number" || typeof value === "boolean") return value;
  if (typeof value === "bigint") return BigInt.asIntN(64, value) === value ? value : String(value);
  if (value instanceof Uint8Array) return value;
  if (value instanceof Date) return formatDate(value, type);
  if (Array.isArray(value) && type.endsWith("[]")) return formatArray(value, type.slice(0, -2));
  if (JSON.isRawJSON(value)) return value.rawJSON;
  throw new TypeError(`${describeValue(value)} is not a value of the type ${type}`);
}

/**
 * @param {unknown[]} values
 * @param {string} type of the elements
 * @returns {string}
 */
function formatArray(values, type) {
  const texts = Array.from(values, (value) => {
    if (Array.isArray(value) && !type.startsWith("json")) return formatArray(value, type);
    const cell = toCell(value, type);
    if (cell === null) return "NULL";
    const text = cell instanceof Uint8Array ? `\\x${cell.toHex()}` : String(cell);
    return `"${Object.is(cell, -0) ? "-0" : text.replace(/["\\]/g, "\\$&")}"`;
  });
  return `{${texts.join(",")}}`;
}

/**
 * The type of a column that has only its values to go by; empty if they are all NULL.
 * @param {unknown[]} values
 * @returns {string}
 */
export function typeOfValues(values) {
  const present = values.filter((value) => value !== null && value !== undefined);
  const [first] = present;
  if (first === undefined) return "";
  if (typeof first === "boolean") return "bool";
  if (typeof first === "string") return "text";
  if (typeof first === "number" || typeof first === "bigint") {
    if (present.some((n) => typeof n === "number" && !Number.isSafeInteger(n))) return "float8";
    const fits = present.every((n) => typeof n !== "bigint" || BigInt.asIntN(64, n) === n);
    return fits ? "int8" : "numeric";
  }
  if (first instanceof Uint8Array) return "bytea";
  if (first instanceof Date) return "timestamptz";
  if (!Array.isArray(first)) return "jsonb";
  const inner = typeOfValues(present.flat(Number.POSITIVE_INFINITY)) || "text";
  return inner === "jsonb" ? inner : `${inner}[]`;
}

/**
 * What kind of thing a value is, for a message.
 * @param {unknown} value
 */
export function describeValue(value) {
  if (value === null || value === undefined) return String(value);
  const name = (typeof value === "object" && value.constructor?.name) || typeof value;
  return `${/^[aeio]/i.test(name) ? "an" : "a"} ${name}`;
}
