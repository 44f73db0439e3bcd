// Whole runs of Jest and node:test in a user's project, and the command.

const assert = require("node:assert/strict");
const fs = require("node:fs");
const { test } = require("node:test");
const { JEST, Project, RUN, STUNTDB, isListening, until } = require("./project.js");

const header = (helper) => `
const pg = require("pg");
const { withDatabase } = require("stuntdb/${helper}");
${RUN}`;

const FAULTY = `
test("fails", withDatabase(async (stuntdb) => {
  require("node:assert").equal(await run(stuntdb, "select title from books where id = 1"), "Emma");
}));
test("swallows", withDatabase((stuntdb) => run(stuntdb, "select upper(title) from books").catch(() => {})));`;

function assertShowsFaults({ status, output }) {
  assert.match(output, /select title from books where id = 1 {2}\[1\] {2}-> rows, committed/);
  assert.match(output, /stuntdb.verify\(\) failed.*upper\(title\) from books {2}-> unmatched/s);
  assert.equal(status, 1);
}

function jestProject(context, tests, options = {}) {
  const jest = {
    globalSetup: "stuntdb/jest/setup",
    testResultsProcessor: "stuntdb/jest/results",
    globals: { stuntdb: options },
    testTimeout: 120_000,
    transform: {},
  };
  const files = tests.map((text, at) => [`${at}.test.js`, header("jest") + text]);
  return new Project(context, {
    "package.json": JSON.stringify({ jest }),
    ...Object.fromEntries(files),
  });
}

test("Jest's workers share one server, and each test has a recording of its own", async (t) => {
  const tests = (file) => `
    test.concurrent.each(["Dune", "Emma"])("adds %s", withDatabase(async (stuntdb, title) => {
      expect(await run(stuntdb, "insert into books (title) values ('" + title + "') returning id")).toBe(3);
      require("node:fs").writeFileSync("${file}", new URL("/", stuntdb.url).href);
    }));`;
  const project = jestProject(t, [tests("first"), tests("second")], { mode: "record" });
  const { status, output } = await project.run([JEST, "--maxWorkers=2", "--no-cache"]);
  assert.match(output, /Tests: +4 passed/);
  assert.equal(status, 0);
  assert.equal(project.read("first"), project.read("second"));
  assert.equal(await isListening(project.read("first")), false);
  assert.match(fs.readdirSync(project.path("db/recordings/default")).join(), /dune.*emma/i);
});

test("Jest shows a failure's statements, and counts swallowed errors", async (t) => {
  const ofExpect = `test("expects", withDatabase(async (stuntdb) => {
    expect(await run(stuntdb, "select id from books where id = 2")).toBe(1);
  }));`;
  const result = await jestProject(t, [FAULTY + ofExpect]).run([JEST]);
  assertShowsFaults(result);
  assert.match(result.output, /where id = 2 {2}\[2\] {2}-> rows/);
});

test("node:test shows a failure's statements, and counts swallowed errors", async (t) => {
  const tests = `const { test } = require("node:test");${header("node-test")}${FAULTY}`;
  const project = new Project(t, { "a.test.js": tests });
  assertShowsFaults(await project.run(["--test", "--test-reporter=spec"]));
  const recording = await project.run(["--test"], { STUNTDB_MODE: "record" });
  assert.match(recording.output, /run `npx stuntdb record db -- node --test`/);
});

test("the server gives a MySQL URL with its password, and ends with a killed parent", async (t) => {
  const script = `require("stuntdb/fixtures").startServer({ mysql: true })
    .then((server) => server.database()).then(({ url }) => console.log(url));
    process.stdin.resume();`;
  const parent = new Project(t, {}).start(["-e", script], { STUNTDB_PASSWORD: "secret" });
  await until(
    () => parent.output.includes("\n"),
    () => "no URL",
  );
  assert.match(parent.output, /^mysql:\/\/stuntdb:secret@/);
  assert.ok(await isListening(parent.output));
  parent.kill("SIGKILL");
  await until(
    async () => !(await isListening(parent.output)),
    () => "it still listens",
  );
});

test("a missing binary and a misspelt option are named", async (t) => {
  const start = (options) => ["-e", `require("stuntdb/fixtures").startServer(${options})`];
  const project = new Project(t, {});
  const { output } = await project.run(start(""), { STUNTDB_BIN: "missing" });
  assert.match(output, /stuntdb did not start:\nspawn missing ENOENT/);
  assert.match((await project.run(start("{ mod: 1 }"))).output, /takes .*, not mod/);
});

test("the command passes on the binary's status, and signals to it", async (t) => {
  const project = new Project(t, {});
  assert.equal((await project.run([STUNTDB, "--no-such-flag"])).status, 2);
  const command = project.start([STUNTDB, "serve", "db", "--port", "0"]);
  const url = () => command.output.match(/postgres:\S+\n/)?.[0];
  await until(url, () => command.output);
  command.kill("SIGTERM");
  await until(
    () => command.exitCode === 0,
    () => command.output,
  );
  assert.equal(await isListening(url()), false);
});
