// Jest's `testResultsProcessor`. It stops the server, since a `globalTeardown` is not told whether
// the tests passed.

const { endRun } = require("./lifecycle.js");

/** @type {(results: { success: boolean, wasInterrupted: boolean }) => Promise<object>} */
module.exports = async (results) => {
  const server = Reflect.get(globalThis, Symbol.for("stuntdb.server"));
  if (!server) return results;
  // In watch mode, the next run starts a new one.
  Reflect.deleteProperty(globalThis, Symbol.for("stuntdb.server"));
  delete process.env.STUNTDB_URL;
  const endedWell = await endRun(server, results.success && !results.wasInterrupted);
  return { ...results, success: results.success && endedWell };
};
