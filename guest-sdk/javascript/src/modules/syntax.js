// Takes the `import` and `export` statements out of a module.
//
// `eval` refuses both. Each refusal says exactly where such a statement is, so the engine's own
// parser finds them, and the same words in a string or a comment are never touched. They are
// blanked in place, so positions stay true.

import { countLines, explain, firstError, offsetOf } from "./compile.js";
import { declaredNames } from "./declarations.js";

/**
 * @typedef {[name: string, alias: string]} Rename The name `*` is the whole namespace.
 * @typedef {object} Request A statement that names another module.
 * @property {string} specifier
 * @property {number} line
 * @property {Rename[]} imports
 * @property {Rename[]} reexports
 * @property {boolean} star It is `export * from`.
 * @typedef {{ body: string, requests: Request[], exports: Rename[] }} Parsed
 * @typedef {{ text: string, standIn?: string, request?: Omit<Request, "line">,
 *   exports?: Rename[], declares?: boolean }} Found
 */

/** The variable that holds a default export with no name of its own. */
export const DEFAULT = "$default";

const COMMENT = String.raw`//.*(?!.)|/\*(?:[^*]|\*(?!/))*\*/`;
const GAP = String.raw`(?:\s|${COMMENT})*`;
const NAME = String.raw`[\p{ID_Start}$_][\p{ID_Continue}$]*`;
const END = String.raw`(?![\p{ID_Continue}$])`;
const LIST = String.raw`\{(?:${COMMENT}|[^"'\x60;/(){}])*\}`;
const STAR = String.raw`\*${GAP}as${END}${GAP}(?<namespace>${NAME})`;
const JSON_TYPE = String.raw`with${GAP}\{\s*["']?type["']?\s*:\s*["']json["'][\s,]*\}`;
const SOURCE = `(?<quote>["'])(?<specifier>.*?)\\k<quote>(?:${GAP}${JSON_TYPE})?`;
const NAMED = `(?:${STAR}|(?<list>${LIST}))`;
const FUNCTION = String.raw`(?:async[ \t]+)?function${END}(?:${GAP}\*)?|class${END}`;

/** @param {string} pattern */
const sticky = (pattern) => new RegExp(pattern, "uy");
const IMPORT = sticky(
  `import${END}${GAP}(?:(?:(?<first>${NAME})${END}${GAP},?${GAP})?${NAMED}?${GAP}from${GAP})?${SOURCE}`,
);
const EXPORT_FROM = sticky(`export${GAP}(?:${NAMED}|(?<star>\\*))${GAP}from${GAP}${SOURCE}`);
const EXPORT_LIST = sticky(`export${GAP}(?<list>${LIST})`);
const EXPORT_FUNCTION = sticky(
  `(?<words>export${GAP}(?<isDefault>default${END}${GAP})?)(?<kind>${FUNCTION})` +
    `(?=${GAP}(?!extends${END})(?<name>${NAME})|)`,
);
const EXPORT_DEFAULT = sticky(`export${GAP}default${END}`);
const EXPORT_VARIABLES = sticky(`export${GAP}(?=(?:const|let|var)${END})`);
const KEYWORD = /(?<![\w$])(?:im|ex)port(?![\w$])/y;
const COMMENTS = new RegExp(COMMENT, "g");
const RENAME = new RegExp(String.raw`^(${NAME})(?:\s+as\s+(${NAME}))?$`, "u");

/**
 * @param {string} source
 * @param {boolean} imported whether anything can use its exports
 * @returns {Parsed}
 */
export function parseModule(source, imported) {
  /** @type {Parsed} */
  const parsed = { body: "", requests: [], exports: [] };
  // What precedes such a statement is whole statements, so each search starts at the last one.
  let rest = source.replace(/^\ufeff/, "").replace(/^#!/, "//");
  let line = 1;
  while (mayHaveStatement(rest)) {
    const error = firstError(rest);
    if (!error) break;
    const offset = offsetOf(rest, error);
    // The engine stops at the word `export`, but at the token after the word `import`.
    const isExport = error.message.endsWith("keyword: export");
    const start = isExport ? offset : rest.lastIndexOf("import", offset - 1);
    const found = start < 0 ? undefined : readStatement(rest.slice(start));
    if (!found || start + found.text.length <= offset) {
      const whole = parsed.body + rest;
      throw explain(firstError(whole) ?? error, whole);
    }
    const before = rest.slice(0, start);
    const after = rest.slice(start + found.text.length);
    parsed.body += before;
    line += countLines(before) - 1;
    if (found.request) parsed.requests.push({ ...found.request, line });
    if (imported) {
      parsed.exports.push(...(found.exports ?? []));
      for (const name of found.declares ? declaredNames(after) : []) {
        parsed.exports.push([name, name]);
      }
    }
    rest = blank(found.text, `;${found.standIn ?? ""}`) + after;
  }
  parsed.body += rest;
  return parsed;
}

/**
 * Spares a large bundle the compilation that would find nothing.
 * @param {string} text
 */
function mayHaveStatement(text) {
  return ["import", "export"].some((word) => {
    for (let at = text.indexOf(word); at >= 0; at = text.indexOf(word, at + 1)) {
      KEYWORD.lastIndex = at;
      if (KEYWORD.test(text)) return true;
    }
    return false;
  });
}

/**
 * @param {string} text
 * @param {string} standIn
 */
function blank(text, standIn) {
  const spaces = text.replace(/[^\n]/g, " ");
  return (
    standIn + spaces.slice(0, standIn.length).replace(/^ +/, "") + spaces.slice(standIn.length)
  );
}

/**
 * @param {string} text from the word `import` or `export` on
 * @returns {Found | undefined}
 */
function readStatement(text) {
  const match = (/** @type {RegExp} */ form) => {
    form.lastIndex = 0;
    return form.exec(text);
  };
  const linked = match(IMPORT) ?? match(EXPORT_FROM);
  if (linked) {
    const { first, namespace, list = "{}", star, specifier } = linked.groups ?? {};
    const names = renames(list);
    if (!names) return undefined;
    if (first) names.push(["default", first]);
    if (namespace) names.push(["*", namespace]);
    const [imports, reexports] = text.startsWith("import") ? [names, []] : [[], names];
    return { text: linked[0], request: { specifier, imports, reexports, star: Boolean(star) } };
  }
  const listed = match(EXPORT_LIST);
  if (listed) {
    const exports = renames(listed[1]);
    return exports && { text: listed[0], exports };
  }
  const declared = match(EXPORT_FUNCTION);
  if (declared) {
    const { words, isDefault, kind, name } = declared.groups ?? {};
    if (name) return { text: words, exports: [[name, isDefault ? "default" : name]] };
    if (!isDefault) return undefined;
    // It stays a declaration, so that a bracket on the next line does not call it.
    const standIn = `${kind.replace(COMMENTS, "").replace(/\s+/g, " ")} ${DEFAULT}`;
    return { text: declared[0], standIn, exports: [[DEFAULT, "default"]] };
  }
  const value = match(EXPORT_DEFAULT);
  if (value) return { text: value[0], standIn: `var ${DEFAULT}=`, exports: [[DEFAULT, "default"]] };
  const variables = match(EXPORT_VARIABLES);
  return variables ? { text: variables[0], declares: true } : undefined;
}

/**
 * @param {string} list such as `{ a, b as c }`
 * @returns {Rename[] | undefined} nothing if it is malformed
 */
function renames(list) {
  const items = list.replace(COMMENTS, " ").slice(1, -1).split(",");
  /** @type {Rename[]} */
  const names = [];
  for (const item of items.map((text) => text.trim()).filter(Boolean)) {
    const parts = RENAME.exec(item);
    if (!parts) return undefined;
    names.push([parts[1], parts[2] ?? parts[1]]);
  }
  return names;
}
