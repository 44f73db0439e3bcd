// The store, in native values.

import raw from "stuntdb:plugin/store@0.2.0";
import { toBytes } from "./bytes.js";
import { pack, unpack } from "./msgpack.js";
import { describeValue, toCell } from "./values.js";

/**
 * A string that the bindings take: they stop the instance at anything else.
 * @param {unknown} value
 * @param {string} what
 */
export function textOf(value, what) {
  if (typeof value === "string") return value.toWellFormed();
  throw new TypeError(`${what} must be a string, not ${describeValue(value)}`);
}

/** @param {unknown} name */
const collectionOf = (name) => textOf(name, "a collection's name");

/**
 * The text under which a seeded row with this primary key lies.
 * @param {unknown} key
 * @returns {string}
 */
function keyOf(key) {
  if (Array.isArray(key)) return key.map(keyOf).join(",");
  if (key instanceof Uint8Array) return `\\x${key.toHex()}`;
  if (key instanceof Date || ["number", "bigint", "boolean"].includes(typeof key)) {
    return String(toCell(key, ""));
  }
  if (typeof key === "string") return key.toWellFormed();
  throw new TypeError(`a key must be a string or a number, not ${describeValue(key)}`);
}

/** @type {typeof import("stuntdb").store} */
export const store = {
  /** @template T */
  get(/** @type {string} */ collection, /** @type {unknown} */ key) {
    const bytes = raw.get(collectionOf(collection), keyOf(key));
    return bytes ? /** @type {T} */ (unpack(bytes)) : undefined;
  },
  put: (collection, key, value) =>
    raw.put(collectionOf(collection), keyOf(key), toBytes(pack(value))),
  delete: (collection, key) => raw.delete(collectionOf(collection), keyOf(key)),
  /** @template T */
  scan(/** @type {string} */ collection) {
    const entries = raw.scan(collectionOf(collection));
    return new Map(entries.map(([key, bytes]) => [key, /** @type {T} */ (unpack(bytes))]));
  },
  nextId: (sequence) => Number(raw.nextId(textOf(sequence, "a sequence's name"))),
};
