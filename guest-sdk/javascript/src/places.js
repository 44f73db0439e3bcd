// Turns the engine's positions into the scenario's files and lines.
//
// QuickJS calls all evaluated code `<input>`. Each file is therefore compiled below enough empty
// lines to have line numbers of its own.

/** @import { SourceMap } from "./sourcemap.js" */

/** Code that came from `eval` is the scenario's; the SDK's frames have file names. */
const FRAME = /^\s*at (.*) \(<input>:(\d+):(\d+)\)$/gm;
const INPUT = "(<input>:";
/** The code that the SDK generates is on the first line. */
const SDK_LINES = 1;
const LINE_ENDS = ["\n", "\r", "\u2028", "\u2029"];

/** @type {SourceFile[]} */
const files = [];

export class SourceFile {
  /** @type {Map<number, [column: number, length: number][]>} */
  #insertions = new Map();

  /**
   * @param {string} path
   * @param {string} source
   * @param {SourceMap | undefined} map
   */
  constructor(path, source, map) {
    this.path = path;
    /** @type {number} The engine's number for the line that precedes the file's first. */
    this.start = (files.at(-1)?.end ?? SDK_LINES) + 1;
    /** @type {number} */
    this.end = LINE_ENDS.reduce((sum, end) => sum + source.split(end).length, this.start);
    this.map = map;
    files.push(this);
  }

  /** What goes before the one line that precedes the file. */
  get padding() {
    return "\n".repeat(this.start - 1);
  }

  /**
   * Records text that was put into the file, from left to right.
   * @param {number} line
   * @param {number} column
   * @param {number} length
   */
  noteInsertion(line, column, length) {
    if (!this.map) return;
    if (!this.#insertions.has(line)) this.#insertions.set(line, []);
    this.#insertions.get(line)?.push([column, length]);
  }

  /**
   * `FILE:LINE` for a position in the file as it was written.
   * @param {number} line
   * @param {number} column
   */
  place(line, column) {
    return this.map?.locate(line, column) ?? `${this.path}:${Math.max(line, 1)}`;
  }

  /**
   * `FILE:LINE` for a position as the engine reports it.
   * @param {number} engineLine
   * @param {number} engineColumn
   */
  placeOfFrame(engineLine, engineColumn) {
    const line = engineLine - this.start;
    let column = engineColumn;
    for (const [at, length] of this.#insertions.get(line) ?? []) {
      if (column > at) column = Math.max(column - length, at);
    }
    return this.place(line, column);
  }
}

/**
 * @param {number} line
 * @param {number} column
 */
function placeOfFrame(line, column) {
  return files.findLast(({ start }) => start <= line)?.placeOfFrame(line, column) ?? "";
}

/**
 * The frames of the scenario's code, the innermost first.
 * @param {Error} error
 */
export function framesOf(error) {
  return Array.from(String(error.stack).matchAll(FRAME), ([, name, line, column]) => ({
    name,
    place: placeOfFrame(Number(line), Number(column)),
  })).filter(({ place }) => place !== "");
}

/** Where the scenario's code called the SDK. It avoids a regex, as it runs for every route. */
export function placeOfCaller() {
  const stack = String(new Error().stack);
  const start = stack.indexOf(INPUT);
  if (start < 0) return "";
  const position = stack.slice(start + INPUT.length, stack.indexOf(")", start)).split(":");
  return placeOfFrame(Number(position[0]), Number(position[1]));
}
