// Starts `stuntdb serve` for a test run, or joins the server that is there.

const { spawn } = require("node:child_process");
const path = require("node:path");
const { createInterface } = require("node:readline");
const { bundled, MISSING } = require("./binary.js");
const { Database } = require("./database.js");

/** @import * as declared from "./fixtures.js" */

/** The log's end is kept, since a plugin may write without bound. */
const KEPT_LOG = 100_000;
const OPTIONS = ["scenario", "mode", "mysql", "flags"];

/** @type {typeof declared.joinServer} */
function joinServer({ postgresUrl, mysqlUrl }) {
  if (!/^postgres(ql)?:\/\/./.test(postgresUrl)) {
    throw new Error("STUNTDB_URL must be a postgres:// URL, as `stuntdb serve` prints");
  }
  const urls = {
    postgresUrl: withPassword(postgresUrl),
    mysqlUrl: mysqlUrl ? withPassword(mysqlUrl) : undefined,
  };
  return {
    ...urls,
    database: (test = "", { scenario } = {}) => Database.open(urls, test, scenario),
    stop: async () => "",
  };
}

/** @type {typeof declared.startServer} */
async function startServer(options = {}, root = process.cwd()) {
  const unknown = Object.keys(options).find((name) => !OPTIONS.includes(name));
  if (unknown) throw new TypeError(`stuntdb takes ${OPTIONS.join(", ")}, not ${unknown}`);
  const { STUNTDB_URL, STUNTDB_MYSQL_URL, STUNTDB_BIN, STUNTDB_MODE } = process.env;
  if (STUNTDB_URL) {
    if (options.mysql && !STUNTDB_MYSQL_URL) {
      throw new Error(
        "the tests want MySQL, but STUNTDB_URL is set without STUNTDB_MYSQL_URL: " +
          "add --mysql to `stuntdb run`",
      );
    }
    return joinServer({ postgresUrl: STUNTDB_URL, mysqlUrl: STUNTDB_MYSQL_URL });
  }

  const [binary, mode] = [STUNTDB_BIN || bundled() || "stuntdb", STUNTDB_MODE || options.mode];
  const flags = ["--port", "0", "--quiet", "--until-stdin-closes", ...(options.flags ?? [])];
  flags.push(...(options.mysql ? ["--mysql"] : []), ...(mode ? ["--mode", mode] : []));
  // In a session of its own, the server outlives a Ctrl-C until the tests have cleaned up.
  const detached = process.platform !== "win32";
  const child = spawn(binary, ["serve", scenarioOf(options, root), ...flags], { detached });
  let log = "";
  child.stderr.setEncoding("utf8").on("data", (text) => {
    log = (log + text).slice(-KEPT_LOG);
  });
  // That each file has loaded is no news to a test run.
  const said = () => log.replace(/^loaded .*\n/gm, "").trim();
  child.on("error", (error) => {
    log += binary === "stuntdb" ? `${MISSING}, or set STUNTDB_BIN` : error.message;
  });
  // A server that has died is reported by its status, with its log.
  child.stdin.on("error", () => {});
  const ended = new Promise((resolve) =>
    child.on("close", (code, signal) => resolve(code ?? signal)),
  );

  const [urls, wanted] = [/** @type {string[]} */ ([]), flags.includes("--mysql") ? 2 : 1];
  for await (const line of createInterface(child.stdout)) {
    if (!line.includes("://") || urls.push(line) === wanted) break;
  }
  child.stdout.destroy();
  if (urls.length < wanted) {
    child.stdin.end();
    await ended;
    throw new Error(`stuntdb did not start:\n${said()}`);
  }
  // The server must not keep this process alive. It ends when this process does.
  const handles = [child, ...[child.stdin, child.stderr].map(asSocket)];
  for (const handle of handles) handle.unref();

  return {
    ...joinServer({ postgresUrl: urls[0], mysqlUrl: urls[1] }),
    async stop({ passed }) {
      for (const handle of handles) handle.ref();
      child.stdin.end(passed ? "passed\n" : "");
      const status = await ended;
      if (status !== 0) throw new Error(`stuntdb ended with status ${status}:\n${said()}`);
      return said();
    },
  };
}

/** @type {(options: declared.Options, root: string) => string} */
function scenarioOf({ scenario }, root) {
  const given = process.env.STUNTDB_SCENARIO;
  return !scenario && given ? path.resolve(given) : path.resolve(root, scenario ?? "db");
}

/** @param {unknown} pipe */
function asSocket(pipe) {
  return /** @type {import("node:net").Socket} */ (pipe);
}

/**
 * `serve` prints its URLs without the password that it takes from the environment.
 * @param {string} text
 */
function withPassword(text) {
  const url = new URL(text);
  url.password ||= encodeURIComponent(process.env.STUNTDB_PASSWORD ?? "");
  return url.href;
}

module.exports = { joinServer, scenarioOf, startServer };
