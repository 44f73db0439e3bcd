// Compiles JavaScript with `eval`, the only way that QuickJS offers at run time.

import { fromUtf8, toUtf8 } from "../bytes.js";

/**
 * In code this is a comment. In a string, a template, a regex or another comment it is a syntax
 * error on its first or second line.
 */
// biome-ignore lint/suspicious/noTemplateCurlyInString: that is what breaks a template.
export const CODE_PROOF = "/*/@\n@${@}\n*/";

/** A file that cannot be loaded, with the place at fault. */
export class ParseError extends SyntaxError {
  /** `FILE:LINE`, which the loader fills in. */
  place = "";

  /**
   * @param {string} message
   * @param {number} line
   * @param {number} column
   */
  constructor(message, line, column = 1) {
    super(message);
    this.line = line;
    this.column = column;
  }
}

/**
 * Evaluates `body` between `before` and `after`. An error's line counts from the body's first.
 * @param {string} before
 * @param {string} body
 * @param {string} after
 * @returns {Function | ParseError}
 */
export function compile(before, body, after) {
  try {
    // biome-ignore lint/security/noGlobalEval: running the script is this module's job.
    return globalThis.eval(`${before}\n${body}\n${after}`);
  } catch (error) {
    const place = error instanceof SyntaxError && /<input>:(\d+):(\d+)/.exec(error.stack ?? "");
    if (!place) throw error;
    return new ParseError(error.message, Number(place[1]) - countLines(before), Number(place[2]));
  }
}

/**
 * The first syntax error of some statements, which are not run.
 * @param {string} statements
 */
export function firstError(statements) {
  const compiled = compile('(function(){"use strict";', statements, "})");
  return compiled instanceof ParseError ? compiled : undefined;
}

/** @param {string} text */
export const countLines = (text) => text.split("\n").length;

/**
 * Where in `body` an error is. QuickJS counts columns in bytes.
 * @param {string} body
 * @param {ParseError} error
 */
export function offsetOf(body, { line, column }) {
  let start = 0;
  for (let number = 1; number < line; number++) {
    start = body.indexOf("\n", start) + 1;
    if (start === 0) return body.length;
  }
  const before = toUtf8(body.slice(start, start + column)).slice(0, column - 1);
  return start + fromUtf8(before).length;
}

/**
 * Rewords what the engine says about the wrapper rather than the script.
 * @param {ParseError} error
 * @param {string} body
 */
export function explain(error, body) {
  const before = body.slice(0, offsetOf(body, error));
  if (/\bawait\s*$/.test(before)) {
    error.message = "a script cannot use await at its top level";
  } else if (error.message.startsWith("import.meta")) {
    error.message = "a script has no import.meta";
  } else if (error.line > countLines(before)) {
    const last = countLines(before.trimEnd());
    // A second declaration of a name is noticed only at the next token.
    if (error.message.includes("redefinition")) return new ParseError(error.message, last);
    return new ParseError("the script ends too soon; is a bracket left open?", last);
  }
  return error;
}
