// Gives a Jest test a private database.

const { expect } = require("@jest/globals");
const { runIn, testName } = require("./lifecycle.js");
const { startServer } = require("./server.js");

/** @type {typeof import("./jest.js").withDatabase} */
function withDatabase(body, options) {
  return async (...parameters) => {
    const { testPath = "", currentTestName = "", currentConcurrentTestName } = expect.getState();
    const title = currentConcurrentTestName?.() ?? currentTestName;
    if (!process.env.STUNTDB_URL) {
      throw new Error('set globalSetup to "stuntdb/jest/setup" in your Jest config');
    }
    const name = testName(testPath, title, process.env.STUNTDB_JEST_ROOT);
    const database = await (await startServer()).database(name, options);
    await runIn(database, () => body(database, ...parameters));
  };
}

module.exports = { withDatabase };
