// Finds the source of a place in a bundle, by the bundle's inline source map.

import { fromUtf8 } from "./bytes.js";

const INLINE = /\n\/\/# sourceMappingURL=data:application\/json;[^,\n]*base64,(\S+)\s*$/;
const DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/** @typedef {{ sources: string[], mappings: string }} SourceMap */

/**
 * @param {string} source
 * @returns {SourceMap | undefined}
 */
export function inlineMap(source) {
  const found = INLINE.exec(source.slice(source.lastIndexOf("\n//# sourceMappingURL=")));
  try {
    const map = JSON.parse(fromUtf8(atob(found?.[1] ?? "")));
    return Array.isArray(map.sources) && typeof map.mappings === "string" ? map : undefined;
  } catch {
    // With no map, or a broken one, the bundle's own lines still serve.
    return undefined;
  }
}

/**
 * @param {SourceMap} map
 * @param {number} line counted from 1
 * @param {number} column counted from 1
 * @returns {string | undefined} `file:line`
 */
export function locate({ sources, mappings }, line, column) {
  let [source, sourceLine] = [0, 0];
  let found;
  for (const [index, segments] of mappings.split(";", line).entries()) {
    let at = 0;
    for (const segment of segments.split(",")) {
      const steps = decode(segment);
      at += steps[0] ?? 0;
      if (steps.length < 4) continue;
      source += steps[1];
      sourceLine += steps[2];
      if (index + 1 === line && (at < column || !found)) {
        found = `${sources[source]}:${sourceLine + 1}`;
      }
    }
  }
  return found;
}

/**
 * Reads variable-length quantities: five bits a digit, lowest first, the sign in the first bit.
 * @param {string} segment
 */
function decode(segment) {
  const numbers = [];
  let [value, shift] = [0, 0];
  for (const character of segment) {
    const digit = DIGITS.indexOf(character);
    value |= (digit & 31) << shift;
    shift += 5;
    if (digit < 32) {
      numbers.push(value & 1 ? -(value >>> 1) : value >>> 1);
      value = shift = 0;
    }
  }
  return numbers;
}
