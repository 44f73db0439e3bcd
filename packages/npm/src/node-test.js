// Gives a test of `node:test` a private database.

const { runIn, testName } = require("./lifecycle.js");
const { startServer } = require("./server.js");

/** @import { Server } from "./fixtures.js" */

/** @type {typeof import("./node-test.js").stuntdb} */
function stuntdb(options = {}) {
  /** @type {Promise<Server> | undefined} */
  let server;
  return (body, databaseOptions) => async (context) => {
    if (!process.env.STUNTDB_URL && (process.env.STUNTDB_MODE || options.mode) === "record") {
      throw new Error(
        "node:test runs each file in a process of its own, and a recording needs one server: " +
          "run `npx stuntdb record db -- node --test`",
      );
    }
    server ??= startServer(options);
    const name = testName(process.argv[1], context.fullName);
    const database = await (await server).database(name, databaseOptions);
    await runIn(database, () => body(database, context));
  };
}

const withDatabase = stuntdb();

module.exports = { stuntdb, withDatabase };
