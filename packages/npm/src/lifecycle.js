// What the test frameworks' helpers share.

const path = require("node:path");

/** @import { Database, Server } from "./fixtures.js" */

/**
 * A name for a test's recording that is the same on every machine.
 * @type {(file: string, title: string, root?: string) => string}
 */
function testName(file, title, root = process.cwd()) {
  return `${path.relative(root, file).replaceAll(path.sep, "/")} > ${title}`;
}

/**
 * Adds a report to a failure. Some runners print only its message, and others only its stack.
 * @type {(failure: { message: string, stack?: string }, report: string) => void}
 */
function addReport(failure, report) {
  const { message, stack = "" } = failure;
  const full = `${message}\n\n${report}\n`;
  const isInStack = message && stack.includes(message);
  // Reflect skips a property that cannot be set, as on the error of an aborted signal.
  Reflect.set(failure, "stack", isInStack ? stack.replace(message, () => full) : `${full}${stack}`);
  Reflect.set(failure, "message", full);
}

/**
 * Runs a test's body, and then verifies and drops its database.
 * @type {(database: Database, body: () => unknown) => Promise<void>}
 */
async function runIn(database, body) {
  try {
    await body();
  } catch (thrown) {
    const hasMessage = typeof Object(thrown).message === "string";
    const failure = hasMessage ? /** @type {Error} */ (thrown) : new Error(String(thrown));
    addReport(failure, await database.report());
    // The report has said so if the server is gone, and the test's own failure matters more.
    await database.drop().catch(() => {});
    throw failure;
  }
  await database.finish();
}

/**
 * Stops a run's server and prints its log. Resolves to whether it ended well.
 * @type {(server: Server, passed: boolean) => Promise<boolean>}
 */
async function endRun(server, passed) {
  try {
    const log = await server.stop({ passed });
    if (log) console.error(log);
    return true;
  } catch (error) {
    console.error(/** @type {Error} */ (error).message);
    return false;
  }
}

module.exports = { addReport, endRun, runIn, testName };
