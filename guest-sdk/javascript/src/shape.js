// The shapes and columns that a script declares.

import { textOf } from "./store.js";

/** @import { Shape } from "stuntdb" */
/** @import * as wit from "stuntdb:plugin/types@0.2.0" */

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
