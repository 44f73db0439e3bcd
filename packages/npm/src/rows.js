// Compares the rows that a test expects with those that stuntdb reports as JSON.

const { inspect, types } = require("node:util");

/** @typedef {import("./fixtures.js").Row} Row */

/** No JSON that stuntdb writes has this key. */
const BIGINT = "\0bigint";

/**
 * Reads JSON, and keeps as a bigint each integer that a number would round.
 * @param {string} text
 */
function parseJson(text) {
  const marked = text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g, (token) =>
    /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token))
      ? JSON.stringify({ [BIGINT]: token })
      : token,
  );
  return JSON.parse(marked, (_, value) => (value?.[BIGINT] ? BigInt(value[BIGINT]) : value));
}

/**
 * Writes values that JSON lacks as stuntdb reads them.
 * @param {unknown} value
 */
function toJson(value) {
  return JSON.stringify(value, function (key, converted) {
    const own = this[key];
    if (types.isUint8Array(own)) return `\\x${Buffer.from(own).toString("hex")}`;
    if (types.isRegExp(own)) throw new TypeError("give stuntdb a regular expression as a string");
    const isInexact = typeof own === "bigint" || (typeof own === "number" && !Number.isFinite(own));
    return isInexact ? String(own) : converted;
  });
}

/** @param {unknown} value */
function show(value) {
  return inspect(value, { depth: null, breakLength: Infinity, compact: true });
}

/**
 * The rows that are left when as many as possible are paired. Empty if all are.
 * @type {(expected: Row[], actual: unknown[]) => string[]}
 */
function difference(expected, actual) {
  /** @type {Map<number, Row>} */
  const owners = new Map();
  /**
   * One actual row may fit several expected ones, so an earlier pair may have to give way.
   * @type {(wanted: Row, tried: Set<number>) => boolean}
   */
  const pair = (wanted, tried) =>
    actual.some((row, at) => {
      if (tried.has(at) || misfits(wanted, row).length > 0) return false;
      tried.add(at);
      const owner = owners.get(at);
      return (!owner || pair(owner, tried)) && owners.set(at, wanted);
    });
  const missing = expected.filter((row) => !pair(row, new Set()));
  const extra = actual.filter((_, at) => !owners.has(at));
  const lines = [];
  for (const row of missing) {
    lines.push(`- ${show(row)}`);
    if (extra.length === 0) continue;
    const counts = extra.map((other) => misfits(row, other).length);
    const [nearest] = extra.splice(counts.indexOf(Math.min(...counts)), 1);
    lines.push(`+ ${show(nearest)}`, ...misfits(row, nearest).map((line) => `    ${line}`));
  }
  return [...lines, ...extra.map((row) => `+ ${show(row)}`)];
}

/**
 * @param {unknown} value
 * @returns {value is Row}
 */
function isObject(value) {
  return typeof value === "object" && value !== null;
}

/** @type {(expected: Row, row: unknown) => string[]} */
function misfits(expected, row) {
  if (!isObject(row)) return ["it is not a row"];
  return Object.entries(expected).flatMap(([column, value]) => {
    if (Object.hasOwn(row, column) && equal(value, row[column])) return [];
    const found = Object.hasOwn(row, column) ? show(row[column]) : "no column";
    return [`${column}: expected ${show(value)}, found ${found}`];
  });
}

/** @type {(expected: unknown, actual: unknown) => boolean} */
function equal(expected, actual) {
  if (types.isDate(expected)) return typeof actual === "string" && +expected === timeOf(actual);
  if (types.isUint8Array(expected)) return toJson(expected) === toJson(actual);
  if (typeof expected === "bigint" && Number.isInteger(actual)) return Number(expected) === actual;
  if (isObject(expected) && typeof actual === "string") return equalsJson(expected, actual);
  if (!isObject(expected) || !isObject(actual)) return expected === actual;
  return (
    Array.isArray(expected) === Array.isArray(actual) &&
    Object.keys(expected).length === Object.keys(actual).length &&
    misfits(expected, actual).length === 0
  );
}

/**
 * A JSON column is reported as text.
 * @type {(expected: Row, text: string) => boolean}
 */
function equalsJson(expected, text) {
  try {
    return equal(expected, parseJson(text));
  } catch {
    return false;
  }
}

/**
 * A timestamp with no zone is read in local time, as drivers write one.
 * @param {string} text
 */
function timeOf(text) {
  return Date.parse(text.replace(" ", "T").replace(/(:\d\d(?:\.\d+)?[+-]\d\d)$/, "$1:00"));
}

module.exports = { difference, parseJson, show, toJson };
