// Finds the names that `export const`, `let` or `var` declares, by asking the engine. Patterns,
// several declarators and missing semicolons then need no parser of ours.

import { compile, firstError, offsetOf, ParseError } from "./compile.js";

const KEYWORD = /^(?:const|let|var)/;
const WORD = /[\p{ID_Start}$_][\p{ID_Continue}$]*/gu;
const ONE_NAME = /^var\s+([\w$]+)\s*=/;
const RESERVED = new Set(
  `arguments await break case catch class const continue debugger default delete do else enum eval
  export extends false finally for function if implements import in instanceof interface let new
  null package private protected public return static super switch this throw true try typeof var
  void while with yield`.split(/\s+/),
);
/** More than the `while` loops with empty bodies that could follow a declaration. */
const DO = "do ".repeat(8);

/**
 * @param {string} text from the declaration's keyword to the end of the module
 * @returns {string[]} nothing for a syntax error, which the module's own compilation reports
 */
export function declaredNames(text) {
  // The body of `do` is one statement, so the engine stops where the declaration ends.
  const loop = DO + text.replace(KEYWORD, "var");
  const error = firstError(loop);
  const declaration = loop.slice(DO.length, error && offsetOf(loop, error));
  const only = ONE_NAME.exec(declaration);
  if (only && !declaration.includes(",")) return [only[1]];

  // Each word is looked up beside the declaration, which is hoisted but never run. Those that it
  // does not declare reach the proxy.
  const words = new Set(declaration.match(WORD)).difference(RESERVED);
  const lookups = `(function(){with(this)(function(){${[...words].join(";")};return;`;
  const lookUp = compile(lookups, declaration, ";})()})");
  if (lookUp instanceof ParseError) return [];
  const has = (/** @type {object} */ _, /** @type {string} */ word) => {
    words.delete(word);
    return true;
  };
  lookUp.call(new Proxy({}, { has }));
  return [...words];
}
