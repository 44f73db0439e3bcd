// Runs a script that is written as an ES module.
//
// At run time QuickJS can only `eval`, which refuses `import` and `export`. Each refusal says
// exactly where such a statement is, so the engine's own parser finds them, and the same words in
// a string or a comment are never touched. They are blanked in place, so positions stay true.

import { fromUtf8, toUtf8 } from "./bytes.js";

/** The lines that `evaluate` puts before the script. */
export const PRELUDE_LINES = 1;

const COMMENT = String.raw`//.*|/\*[^]*?\*/`;
const NAMES = String.raw`(?:${COMMENT}|[^"'\x60;/()])*?`;
const IMPORT = new RegExp(String.raw`import\b(?:(${NAMES})\bfrom)?\s*(["'])(.*?)\2`, "y");
const EXPORT = new RegExp(
  String.raw`export\b\s*(?:\{${NAMES}\}(?!\s*from\b)|default\b(?=\s+(?:async\s+)?(?:function\b[\s*]*|class\s+(?!extends\b))[\w$])|(default)\b|(?=[a-z]))`,
  "y",
);

/** A script that does not parse. */
export class ParseError extends SyntaxError {
  /**
   * @param {string} message
   * @param {number} line
   * @param {number} column
   */
  constructor(message, line, column) {
    super(message);
    this.line = line;
    this.column = column;
  }
}

/**
 * @param {string} source
 * @param {object} sdk what `import … from "stuntdb"` gives
 */
export function evaluate(source, sdk) {
  let body = source.replace(/^\ufeff/, "").replace(/^#!/, "//");
  let prelude = "";
  for (;;) {
    const compiled = compile(prelude, body);
    if (typeof compiled === "function") return compiled(sdk);
    const offset = offsetOf(body, compiled);
    const start = Math.max(body.lastIndexOf("import", offset), body.lastIndexOf("export", offset));
    const form = body.startsWith("import", start) ? IMPORT : EXPORT;
    form.lastIndex = Math.max(start, 0);
    const found = form.exec(body);
    const end = form.lastIndex;
    if (!found || end <= offset) throw explain(compiled, body.slice(0, offset));
    if (form === IMPORT) prelude += bind(found[1] ?? "", found[3], sdk, compiled);
    const stand = form === EXPORT && found[1] ? ";var $default=" : ";";
    const blank = found[0].slice(stand.length).replace(/[^\n]/g, " ");
    body = body.slice(0, start) + stand + blank + body.slice(end);
  }
}

/**
 * @param {string} prelude
 * @param {string} body
 * @returns {((sdk: object) => void) | ParseError}
 */
function compile(prelude, body) {
  try {
    // biome-ignore lint/security/noGlobalEval: running the script is this module's job.
    return globalThis.eval(`(function($stuntdb){"use strict";${prelude}\n${body}\n})`);
  } catch (error) {
    const place = error instanceof SyntaxError && /<input>:(\d+):(\d+)/.exec(error.stack ?? "");
    if (!place) throw error;
    return new ParseError(error.message, Number(place[1]) - PRELUDE_LINES, Number(place[2]));
  }
}

/**
 * QuickJS counts columns in bytes.
 * @param {string} body
 * @param {ParseError} error
 */
function offsetOf(body, { line, column }) {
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
 * @param {string} before the script up to the error
 */
function explain(error, before) {
  const last = before.trimEnd().split("\n").length;
  if (/\bawait\s*$/.test(before)) {
    error.message = "a script cannot use await at its top level";
  } else if (error.line > before.split("\n").length) {
    return new ParseError("the script ends too soon; is a bracket left open?", last, 1);
  }
  return error;
}

/**
 * The declarations for one import.
 * @param {string} clause what stands between `import` and `from`
 * @param {string} module
 * @param {object} sdk
 * @param {ParseError} place
 */
function bind(clause, module, sdk, { line, column }) {
  const refuse = (/** @type {string} */ why) => new ParseError(why, line, column);
  if (module !== "stuntdb") {
    const remedy = "`stuntdb new --lang ts` makes a project that bundles other modules";
    throw refuse(`cannot import "${module}": a script can import only "stuntdb"; ${remedy}`);
  }
  const names = clause.replace(new RegExp(COMMENT, "g"), " ").trim();
  const namespace = /^\*\s*as\s+(\S+)$/.exec(names);
  if (namespace) return `const ${namespace[1]}=$stuntdb;`;
  if (names !== "" && !/^\{[^{}]*\}$/.test(names)) {
    throw refuse('"stuntdb" has no default export; write import { sql } from "stuntdb"');
  }
  const imports = names.slice(1, -1).split(",");
  const declarations = imports.map((item) => {
    const [name, alias = name] = item.trim().split(/\s+as\s+/);
    if (name === "") return "";
    if (name in sdk) return `const ${alias}=$stuntdb.${name};`;
    throw refuse(`"stuntdb" has no export "${name}"; it has ${Object.keys(sdk).join(", ")}`);
  });
  return declarations.join("");
}
