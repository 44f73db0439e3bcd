// Finds the VALUES rows of an INSERT. Places alone cannot: rows that differ in more than their
// values, as when one says DEFAULT, share none.

/** The normalized text has no literals or comments, so only a quoted name can hide a token. */
const TOKEN = /"[^"]*"|`[^`]*`|[\w$\u0080-\uffff]+|\S/g;
/** After one of these, `value` is the name of a table. */
const BEFORE_NAME = ["into", "insert", "replace", ".", "as"];

/**
 * @param {string} normalized
 * @returns {number[][] | "select" | undefined} the arguments of each row, by index. It is nothing
 *   for an INSERT with neither VALUES nor SELECT.
 */
export function valuesRows(normalized) {
  const tokens = normalized.match(TOKEN) ?? [];
  let [depth, inserting] = [0, false];
  for (const [at, token] of tokens.entries()) {
    if (token === "(") depth++;
    if (token === ")") depth--;
    if (depth > 0) {
      if (inserting && token === "select") return "select";
    } else if (!inserting) {
      inserting = token === "insert" || token === "replace";
    } else if (token === "select" || token === "table") {
      return "select";
    } else if (token === "set" || (token === "default" && tokens[at + 1] === "values")) {
      return undefined;
    } else if (/^values?$/.test(token) && !BEFORE_NAME.includes(tokens[at - 1])) {
      const rows = readRows(tokens, at + 1);
      if (rows.length > 0) return rows;
    }
  }
  return undefined;
}

/**
 * @param {string[]} tokens
 * @param {number} start
 */
function readRows(tokens, start) {
  /** @type {number[][]} */
  const rows = [];
  let depth = 0;
  for (let at = start; at < tokens.length; at++) {
    const token = tokens[at];
    if (token === "(") {
      if (depth++ === 0) rows.push([]);
    } else if (token === ")") {
      depth--;
    } else if (depth === 0) {
      if (token !== "," && token !== "row") break;
    } else if (token[0] === "$") {
      rows[rows.length - 1].push(Number(token.slice(1)) - 1);
    }
  }
  return rows;
}
