// Finds the source of a place in a bundle, by the bundle's inline source map.

import { fromUtf8 } from "./bytes.js";

const COMMENT = "\n//# sourceMappingURL=data:application/json;";
const DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
/** The second and third numbers of a segment, unless both are 0, as they are in most. */
const MOVE = /,[g-z\d+/]*[A-Za-f](?!AA)((?:[g-z\d+/]*[A-Za-f]){2})/g;

/** @typedef {{ column: number, source: number, line: number }} Segment */

/**
 * Parts a file's code from its map, which is often the longer and need not be parsed as code.
 * @param {string} binary the file, with one character for each byte
 * @returns {{ code: string, map: SourceMap | undefined }}
 */
export function splitSource(binary) {
  const start = binary.lastIndexOf(COMMENT);
  const map = start < 0 ? undefined : parseMap(binary.slice(binary.indexOf(",", start) + 1));
  return { code: fromUtf8(map ? binary.slice(0, start) : binary), map };
}

/** @param {string} base64 */
function parseMap(base64) {
  try {
    const { sources, mappings } = JSON.parse(fromUtf8(atob(base64)));
    return new SourceMap(sources.map(decodeName), mappings.split(";"));
  } catch {
    // With a broken map, the bundle's own lines still serve.
    return undefined;
  }
}

/** @param {string} url of a source, in which esbuild escapes all but ASCII */
function decodeName(url) {
  try {
    return decodeURIComponent(url);
  } catch {
    return url;
  }
}

export class SourceMap {
  /** For each line of the bundle that has been reached, the source and its line at the start. */
  #sourceAt = [0];
  #lineAt = [0];
  /** @type {Map<string, number[]>} */
  #moves = new Map();
  /** @type {{ index: number, segments: Segment[] }} */
  #last = { index: -1, segments: [] };

  /**
   * @param {string[]} sources
   * @param {string[]} lines the segments of each line of the bundle
   */
  constructor(sources, lines) {
    this.sources = sources;
    this.lines = lines;
  }

  /**
   * @param {number} line counted from 1
   * @param {number} column counted from 1
   * @returns {string | undefined} `file:line`
   */
  locate(line, column) {
    const index = line - 1;
    if (!this.lines[index]) return undefined;
    this.#reach(index);
    let found;
    if (this.#movesOnlyAtStart(index)) {
      this.#reach(index + 1);
      found = { source: this.#sourceAt[index + 1], line: this.#lineAt[index + 1] };
    } else {
      const segments = this.#segments(index);
      found = segments.findLast((segment) => segment.column < column) ?? segments[0];
    }
    return found && `${this.sources[found.source]}:${found.line + 1}`.toWellFormed();
  }

  /**
   * Whether the whole line comes from one line of source, so that the column does not matter.
   * @param {number} index
   */
  #movesOnlyAtStart(index) {
    MOVE.lastIndex = 0;
    return this.lines[index].length >= 4 && !MOVE.test(this.lines[index]);
  }

  /**
   * Sums the moves of the lines before this one, each once.
   * @param {number} index
   */
  #reach(index) {
    for (let at = this.#lineAt.length - 1; at < index; at++) {
      let source = this.#sourceAt[at];
      let line = this.#lineAt[at];
      const text = `,${this.lines[at]}`;
      MOVE.lastIndex = 0;
      for (let found = MOVE.exec(text); found; found = MOVE.exec(text)) {
        const move = this.#moves.get(found[1]) ?? decode(found[1]);
        this.#moves.set(found[1], move);
        source += move[0];
        line += move[1];
      }
      this.#sourceAt.push(source);
      this.#lineAt.push(line);
    }
  }

  /** @param {number} index of a line that has been reached */
  #segments(index) {
    if (this.#last.index !== index) {
      const segments = [];
      let [column, source, line] = [0, this.#sourceAt[index], this.#lineAt[index]];
      for (const steps of this.lines[index].split(",").map(decode)) {
        column += steps[0] ?? 0;
        if (steps.length < 4) continue;
        source += steps[1];
        line += steps[2];
        segments.push({ column, source, line });
      }
      this.#last = { index, segments };
    }
    return this.#last.segments;
  }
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
