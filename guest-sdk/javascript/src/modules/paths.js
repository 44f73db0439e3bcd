// Turns what an import names into a path from the scenario's root.

const BUNDLE = "`stuntdb new --lang ts` makes a project that bundles other modules";

/**
 * @param {string} specifier
 * @param {string} importer the path of the file that imports it
 * @returns {{ path: string } | { refusal: string }}
 */
export function resolve(specifier, importer) {
  if (!/^\.\.?\//.test(specifier)) {
    const allowed = '"stuntdb" and files of the scenario, such as "./_helpers.js"';
    return { refusal: `a script can import only ${allowed}; ${BUNDLE}` };
  }
  const parts = importer.split("/").slice(0, -1);
  for (const part of specifier.split("/")) {
    if (part === "..") {
      if (parts.pop() === undefined) return { refusal: "it is outside the scenario" };
    } else if (part !== "." && part !== "") {
      parts.push(part);
    }
  }
  if (/\.[cm]?tsx?$/i.test(specifier)) return { refusal: `it is TypeScript; ${BUNDLE}` };
  if (!/\.(m?js|json)$/i.test(specifier)) {
    return { refusal: "name a file with its ending, which is .js, .mjs or .json" };
  }
  return { path: parts.join("/").toWellFormed() };
}
