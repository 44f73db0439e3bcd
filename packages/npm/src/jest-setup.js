// Jest's `globalSetup`. It starts the run's server, which workers find in their environment.

const { startServer } = require("./server.js");

/** @import { Options } from "./fixtures.js" */

/** @type {(global: unknown, project: { rootDir: string, globals: { stuntdb?: Options } }) => Promise<void>} */
module.exports = async (_global, { rootDir, globals }) => {
  process.env.STUNTDB_JEST_ROOT = rootDir;
  const isJoined = Boolean(process.env.STUNTDB_URL);
  const server = await startServer(globals.stuntdb, rootDir);
  if (isJoined) return;
  process.env.STUNTDB_URL = server.postgresUrl;
  process.env.STUNTDB_MYSQL_URL = server.mysqlUrl ?? "";
  Reflect.set(globalThis, Symbol.for("stuntdb.server"), server);
};
