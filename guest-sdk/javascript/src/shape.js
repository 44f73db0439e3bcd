// Shapes: those that a script declares, and the one that the host has settled on.

import host from "stuntdb:plugin/host@0.1.0";
import { textOf } from "./store.js";
import { bareType } from "./values.js";

/** @import { Shape } from "stuntdb" */
/** @import * as wit from "stuntdb:plugin/types@0.1.0" */

const COLUMN = /^\s*(?:"((?:[^"]|"")+)"|(\S+))\s*(.*?)(\s*\bnot\s+null)?\s*$/is;

/**
 * @param {unknown} list
 * @param {string} what
 * @param {string} example
 */
function textsOf(list, what, example) {
  if (!Array.isArray(list)) throw new TypeError(`${what} must be an array such as ${example}`);
  return list.map((item) => textOf(item, `each of ${what}`));
}

/**
 * @param {unknown} columns
 * @returns {wit.Column[]}
 */
export function parseColumns(columns) {
  return textsOf(columns, "columns", '["id int8"]').map((text) => {
    const parts = COLUMN.exec(text);
    if (!parts) throw new TypeError('a column needs a name, as in "id int8"');
    const [, quoted, bare, sqlType, notNull] = parts;
    return { name: quoted?.replaceAll('""', '"') ?? bare, sqlType, nullable: !notNull };
  });
}

/**
 * @param {Shape | null | undefined} shape
 * @returns {wit.Shape | null}
 */
export function parseShape(shape) {
  if (!shape?.arguments && !shape?.columns) return null;
  return {
    arguments: textsOf(shape.arguments ?? [], "arguments", '["int8"]'),
    columns: parseColumns(shape.columns ?? []),
  };
}

/** @type {Map<string, wit.Shape>} */
const parsed = new Map();
/** More than the statement forms of most applications; past it the cache starts over. */
const MAX_PARSED = 1000;

/** The shape of the statement being handled, with bare argument types. Unknown types are empty. */
export function presentShape() {
  const text = host.setting("stuntdb.shape") ?? "{}";
  let shape = parsed.get(text);
  if (!shape) {
    /** @type {{ arguments?: string[], columns?: [string, string][] }} */
    const { arguments: types = [], columns = [] } = JSON.parse(text);
    shape = {
      arguments: types.map(bareType),
      columns: columns.map(([name, sqlType]) => ({ name, sqlType, nullable: true })),
    };
    if (parsed.size >= MAX_PARSED) parsed.clear();
    parsed.set(text, shape);
  }
  return shape;
}
