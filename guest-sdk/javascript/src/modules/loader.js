// Runs a script and the modules that it imports, each once, and an import before its importer.

import script from "stuntdb:plugin/script@0.2.0";
import { fromBytes } from "../bytes.js";
import { SourceFile } from "../places.js";
import { splitSource } from "../sourcemap.js";
import { accessorsOf, exportsOf, namespaceOf, scopeOf, variable } from "./bindings.js";
import { compile, explain, firstError, ParseError } from "./compile.js";
import { refuseDynamicImports } from "./dynamic.js";
import { COUNTER, markLoops } from "./loops.js";
import { resolve } from "./paths.js";
import { parseModule } from "./syntax.js";

/** @import { Accessors, Binding, Exports } from "./bindings.js" */
/** @import { Parsed, Request } from "./syntax.js" */

/** @type {Map<string, Exports>} */
const loaded = new Map();
/**
 * The files that are being loaded: the script, then what it is importing, and so on.
 * @type {string[]}
 */
const loading = [];

/**
 * @param {string} path
 * @param {object} sdk what `import … from "stuntdb"` gives
 */
export function runScript(path, sdk) {
  loaded.set("stuntdb", exportsOf(sdk));
  const bytes = script.read(path);
  if (!bytes) throw new Error("the script cannot be read");
  load(path, bytes);
}

/**
 * @param {string} path
 * @param {Uint8Array} bytes
 * @returns {Exports}
 */
function load(path, bytes) {
  const { code: source, map } = splitSource(fromBytes(bytes));
  const file = new SourceFile(path, source, map);
  const imported = loading.length > 0;
  loading.push(path);
  try {
    if (/\.json$/i.test(path)) return exportsOf({ default: parseData(source) });
    const parsed = parseModule(source, imported);
    refuseDynamicImports(parsed.body);
    return link(file, parsed);
  } catch (error) {
    if (error instanceof ParseError) {
      error.place ||= file.place(error.line, error.column);
    }
    throw error;
  } finally {
    loading.pop();
  }
}

/** @param {string} source */
function parseData(source) {
  try {
    return JSON.parse(source.replace(/^\ufeff/, ""));
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    const line = /line (\d+)/.exec(error.message) ?? /<input>:(\d+)/.exec(error.stack ?? "");
    throw new ParseError(error.message, Number(line?.[1] ?? 1));
  }
}

/**
 * @param {Request} request
 * @param {string} importer
 */
function require({ specifier, line }, importer) {
  const refuse = (/** @type {string} */ why) =>
    new ParseError(`cannot import "${specifier}": ${why}`, line);
  const resolved = specifier === "stuntdb" ? { path: specifier } : resolve(specifier, importer);
  if ("refusal" in resolved) throw refuse(resolved.refusal);
  const { path } = resolved;
  if (loading.includes(path)) {
    const cycle = [...loading.slice(loading.indexOf(path)), path].join(" -> ");
    throw refuse(`the imports form a cycle, ${cycle}; move what they share to another file`);
  }
  let exports = loaded.get(path);
  if (!exports) {
    const bytes = script.read(path);
    if (!bytes) throw refuse(`the scenario has no file ${path}`);
    exports = load(path, bytes);
    loaded.set(path, exports);
  }
  return exports;
}

/**
 * @param {Exports} exports
 * @param {string} name
 * @param {Request} request
 * @returns {Binding}
 */
function pick(exports, name, { specifier, line }) {
  const binding = name === "*" ? namespaceOf(exports) : exports.bindings.get(name);
  if (binding) return binding;
  let why = `has no export "${name}"; it has ${[...exports.bindings.keys()].join(", ") || "none"}`;
  if (binding === null) why = `gets "${name}" from more than one \`export *\``;
  if (name === "default" && specifier === "stuntdb") {
    why = 'has no default export; write import { sql } from "stuntdb"';
  }
  throw new ParseError(`"${specifier}" ${why}`, line);
}

/**
 * Loads what a module imports, runs it, and gathers what it exports.
 * @param {SourceFile} file
 * @param {Parsed} parsed
 * @returns {Exports}
 */
function link(file, { body, requests, exports }) {
  /** @type {Map<string, Binding>} */
  const imports = new Map();
  /** @type {[string, Binding][]} */
  const named = [];
  /** @type {Exports["bindings"]} */
  const starred = new Map();
  for (const request of requests) {
    const other = require(request, file.path);
    for (const [name, alias] of request.imports) {
      if (imports.has(alias)) throw new ParseError(`"${alias}" is imported twice`, request.line);
      imports.set(alias, pick(other, name, request));
    }
    for (const [name, alias] of request.reexports) named.push([alias, pick(other, name, request)]);
    for (const [name, binding] of request.star ? other.bindings : []) {
      const clashes = starred.has(name) && starred.get(name) !== binding;
      if (name !== "default") starred.set(name, clashes ? null : binding);
    }
  }

  const own = [...new Set(exports.map(([name]) => name))].filter((name) => !imports.has(name));
  const accessors = run(file, body, [...imports], own);
  const variables = new Map(own.map((name, at) => [name, variable(name, accessors[at], body)]));
  for (const [name, alias] of exports) {
    named.push([alias, /** @type {Binding} */ (imports.get(name) ?? variables.get(name))]);
  }
  const seen = new Set();
  for (const [name] of named) {
    if (seen.has(name)) throw new ParseError(`"${name}" is exported twice`, 1);
    seen.add(name);
  }
  return { bindings: new Map([...starred, ...named]) };
}

/**
 * An import that never changes is copied into a constant. A live one is read through `with`.
 * @param {SourceFile} file
 * @param {string} body
 * @param {[string, Binding][]} imports
 * @param {string[]} exported the module's own variables that others can import
 * @returns {Accessors[]} for each of `exported`
 */
function run(file, body, imports, exported) {
  const live = imports.filter(([, binding]) => binding.live);
  const fixed = imports.filter(([, binding]) => !binding.live);
  if (live.length > 0) {
    // Inside `with`, a declaration of the same name would hide the import and not be refused.
    const error = firstError(`let ${live.map(([name]) => name).join(",")};${body}`);
    if (error) throw explain(error, body);
  }
  const before =
    `${file.padding}(function($stuntdb){${live.length > 0 ? "with($stuntdb.scope)" : ""}` +
    `return function(){"use strict";${COUNTER}` +
    `const [${fixed.map(([name]) => name).join(",")}]=$stuntdb.values;` +
    `$stuntdb.accessors=[${exported.map(accessorsOf).join(",")}];`;
  const loops = markLoops(body, file);
  const compiled = compile(before, loops.body, "}})");
  if (compiled instanceof ParseError) throw explain(compiled, loops.body);
  const context = {
    scope: scopeOf(live),
    values: fixed.map(([, binding]) => binding.get()),
    mark: loops.mark,
    accessors: [],
  };
  compiled(context)();
  return context.accessors;
}
