// Refuses `import("./file.js")`. The engine accepts it, but its promise would never settle.

import { CODE_PROOF, countLines, firstError, ParseError } from "./compile.js";

const RELATIVE_IMPORT = /(?<![\w$.#])import\s*\(\s*["'`]\.\.?\//y;

/** @param {string} body */
export function refuseDynamicImports(body) {
  for (let at = body.indexOf("import"); at >= 0; at = body.indexOf("import", at + 1)) {
    RELATIVE_IMPORT.lastIndex = at;
    if (!RELATIVE_IMPORT.test(body)) continue;
    const before = body.slice(0, at);
    if (!firstError(`${before} ${CODE_PROOF}${body.slice(at)}`)) {
      const message = "a script cannot use import(); write an import statement at its top";
      throw new ParseError(message, countLines(before));
    }
  }
}
