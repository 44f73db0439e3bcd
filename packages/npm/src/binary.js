// Finds the binary, which comes in a package of its own for each platform.

const path = require("node:path");

const PACKAGE = `stuntdb-${process.platform}-${process.arch}`;
const MISSING = `cannot find the stuntdb binary: install the tarball of ${PACKAGE} beside stuntdb's`;

/** @returns {string | undefined} */
function bundled() {
  const name = process.platform === "win32" ? "stuntdb.exe" : "stuntdb";
  try {
    return path.join(path.dirname(require.resolve(`${PACKAGE}/package.json`)), "bundle", name);
  } catch {
    return undefined;
  }
}

module.exports = { bundled, MISSING };
