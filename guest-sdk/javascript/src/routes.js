// The routes that a script declares.

import { placeOfCaller } from "./places.js";
import { parseShape } from "./shape.js";
import { textOf } from "./store.js";
import { describeValue } from "./values.js";

/** @import { Handler, TableOptions } from "stuntdb" */
/** @import * as wit from "stuntdb:plugin/types@0.2.0" */
/**
 * @typedef {wit.Route & { describe: TableOptions["describe"], handler: Handler }} Route
 * @typedef {[Handler] | [TableOptions, Handler]} Rest
 */

const OPTIONS = ["arguments", "columns", "describe"];
const KINDS = "query insert update delete call definition transaction setting other".split(" ");

/**
 * Frozen once the script has run.
 * @type {Route[]}
 */
export const routes = [];

/**
 * Refuses a misspelt option, which would otherwise do nothing.
 * @param {unknown} options
 * @param {string[]} known
 */
export function checkOptions(options, known) {
  if (typeof options !== "object" || options === null) {
    throw new TypeError(`the options must be an object, not ${describeValue(options)}`);
  }
  for (const name of Object.keys(options)) {
    if (!known.includes(name)) {
      throw new TypeError(`there is no option "${name}"; there are ${known.join(", ")}`);
    }
  }
}

/**
 * @param {wit.Pattern} pattern
 * @param {Rest} rest
 */
function declare(pattern, rest) {
  const [options, handler] = rest.length === 2 ? rest : [{}, rest[0]];
  if (Object.isFrozen(routes)) throw new TypeError("declare routes at the top of the script");
  if (typeof handler !== "function") {
    throw new TypeError(`the last argument must be a function, not ${describeValue(handler)}`);
  }
  checkOptions(options, pattern.tag === "table" ? ["kind", ...OPTIONS] : OPTIONS);
  const { describe } = options;
  routes.push({ pattern, shape: parseShape(options), describe, handler, place: placeOfCaller() });
}

/**
 * @param {string} text
 * @param {Rest} rest
 */
export function sql(text, ...rest) {
  declare({ tag: "sql", val: textOf(text, "the SQL") }, rest);
}

/**
 * @param {string | RegExp} pattern
 * @param {Rest} rest
 */
export function regex(pattern, ...rest) {
  const literal = pattern instanceof RegExp;
  const flags = literal ? pattern.flags.replace(/[^ims]/g, "") : "";
  const source = literal ? pattern.source : textOf(pattern, "the pattern");
  declare({ tag: "regex", val: flags ? `(?${flags})${source}` : source }, rest);
}

/**
 * @param {string} name
 * @param {Rest} rest
 */
export function table(name, ...rest) {
  const kind = (rest.length === 2 && rest[0]?.kind) || null;
  if (kind !== null && !KINDS.includes(kind)) {
    throw new TypeError(`there is no kind "${kind}"; there are ${KINDS.join(", ")}`);
  }
  declare({ tag: "table", val: { table: textOf(name, "the table's name"), kind } }, rest);
}

/** @param {Rest} rest */
export function any(...rest) {
  declare({ tag: "any" }, rest);
}
