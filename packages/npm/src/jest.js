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
    await runIn(database, async () => {
      try {
        await body(database, ...parameters);
      } catch (thrown) {
        // Jest rewords a failure of node:assert, which would lose the statements added to it.
        const { code, message, stack } = Object(thrown);
        throw code === "ERR_ASSERTION" ? Object.assign(new Error(message), { stack }) : thrown;
      }
    });
  };
}

module.exports = { withDatabase };
