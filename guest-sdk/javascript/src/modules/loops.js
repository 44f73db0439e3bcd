// Makes each loop tell the host its line now and then, so that a time-out can name it.
//
// A loop's body gets the prefix `if(COUNT DOWN);else `, which changes no meaning wherever a
// statement may start, and is a syntax error in any other code. The places are guessed from the
// text, and the engine then proves that each is in code.

import script from "stuntdb:plugin/script@0.2.0";
import { CODE_PROOF, firstError } from "./compile.js";

/** @import { SourceFile } from "../places.js" */
/** @typedef {{ at: number, keyword: number, place: string }} Site The body starts at `at`. */

/** Rare enough to cost little, and often enough for turns that take a tenth of a millisecond. */
const TURNS = 2048;
/** What a module declares for the prefixes. */
export const COUNTER = `var $stuntdbTurns=${TURNS};const $stuntdbMark=(loop)=>{$stuntdbTurns=${TURNS};$stuntdb.mark(loop)};`;
// A function that is rebuilt from its own text finds this counter, which never runs out.
Object.defineProperty(globalThis, "$stuntdbTurns", { value: Infinity, writable: true });

/** Each proof costs a compilation. A file that needs more characters compiled gets no marks. */
const MAX_RECOMPILED = 600_000;
/** A longer head is taken for prose. */
const MAX_HEAD = 2000;

const HEAD = /(?<![\w$.#])(?:(?:for|while)\s*\(|do(?=\s*\{))/y;
const IN_COMMENT = /^\s*(?:\/\/|\/?\*)/;
const BRACKET = /[()]|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/g;

/**
 * @param {string} body
 * @param {SourceFile} file which learns how its columns moved
 * @returns {{ body: string, mark: (loop: number) => void }}
 */
export function markLoops(body, file) {
  const guessed = body.length > MAX_RECOMPILED ? [] : guess(body);
  const heads = positions(body, guessed, "keyword");
  for (const [index, { line, column }] of heads.entries()) {
    guessed[index].place = file.place(line, column);
  }
  // The packages in a bundle keep their speed, and a time-out names the loop that called them.
  const own = guessed.filter(({ place }) => !place.includes("node_modules/"));
  const sites = proven(body, own);
  const prefix = (/** @type {number} */ loop) =>
    ` if(--$stuntdbTurns<0&&$stuntdbMark(${loop}));else `;
  const bodies = positions(body, sites, "at");
  for (const [loop, { line, column }] of bodies.entries()) {
    file.noteInsertion(line, column, prefix(loop).length);
  }
  return { body: insert(body, sites, prefix), mark: (loop) => script.mark(sites[loop].place) };
}

/**
 * @param {string} body
 * @returns {Site[]} in the order of their bodies
 */
function guess(body) {
  /** @type {Map<number, Site>} */
  const sites = new Map();
  // `indexOf` passes over a large file many times faster than a regex.
  for (const word of ["for", "while", "do"]) {
    for (let from = body.indexOf(word); from >= 0; from = body.indexOf(word, from + 1)) {
      HEAD.lastIndex = from;
      if (!HEAD.test(body)) continue;
      const before = body.slice(Math.max(from - 100, 0), from);
      if (IN_COMMENT.test(before.slice(before.lastIndexOf("\n") + 1))) continue;
      const at = word === "do" ? HEAD.lastIndex : endOfHead(body, HEAD.lastIndex);
      if (at === undefined) continue;
      const endsDo = word === "while" && /\} *$/.test(before) && /[;\r\n]/.test(body[at] ?? ";");
      if (!endsDo) sites.set(at, { at, keyword: from, place: "" });
    }
  }
  return [...sites.values()].sort((a, b) => a.at - b.at);
}

/**
 * @param {string} body
 * @param {number} start just after the opening bracket
 */
function endOfHead(body, start) {
  let depth = 1;
  for (const found of body.slice(start, start + MAX_HEAD).matchAll(BRACKET)) {
    if (found[0] === "(") depth++;
    if (found[0] === ")" && --depth === 0) return start + found.index + 1;
  }
  return undefined;
}

/**
 * Drops wrong guesses until the engine accepts all that are left.
 * @param {string} body
 * @param {Site[]} sites
 */
function proven(body, sites) {
  for (let spent = body.length; sites.length > 0 && spent <= MAX_RECOMPILED; spent += body.length) {
    const error = firstError(insert(body, sites, () => ` if(0);else ${CODE_PROOF}`));
    if (!error) return sites;
    // Each proof adds two lines. The fault is the last site that starts by the error's line.
    const lines = positions(body, sites, "at");
    const wrong = lines.findLastIndex(({ line }, index) => line + 2 * index <= error.line);
    sites.splice(Math.max(wrong, 0), 1);
  }
  return [];
}

/**
 * @param {string} body
 * @param {Site[]} sites
 * @param {(index: number) => string} textFor
 */
function insert(body, sites, textFor) {
  const parts = sites.map(
    ({ at }, index) => body.slice(sites[index - 1]?.at ?? 0, at) + textFor(index),
  );
  return parts.join("") + body.slice(sites.at(-1)?.at ?? 0);
}

/**
 * The line and column of each site, counted from 1.
 * @param {string} body
 * @param {Site[]} sites
 * @param {"at" | "keyword"} part
 */
function positions(body, sites, part) {
  let [line, start] = [1, 0];
  return sites.map(({ [part]: offset }) => {
    // A loop in the head of another comes first, so keywords can be out of order.
    if (offset < start) [line, start] = [1, 0];
    for (let end = body.indexOf("\n", start); end >= 0 && end < offset; line++) {
      start = end + 1;
      end = body.indexOf("\n", start);
    }
    return { line, column: offset - start + 1 };
  });
}
