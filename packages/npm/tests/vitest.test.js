// Whole runs of Vitest in a user's project.

const assert = require("node:assert/strict");
const fs = require("node:fs");
const { test } = require("node:test");
const { Project, RUN, STUNTDB, VITEST, isListening, until } = require("./project.js");

const HEADER = `
import fs from "node:fs";
import pg from "pg";
import { test } from "stuntdb/vitest";
import { describe, expect } from "vitest";
${RUN}`;

function projectOf(context, tests, options = {}) {
  const config = `import { stuntdb } from "stuntdb/vitest/config";
    const test = { maxWorkers: 2, testTimeout: 120_000 };
    export default { plugins: [stuntdb(${JSON.stringify(options)})], test };`;
  const files = tests.map((text, at) => [`${at}.test.mjs`, HEADER + text]);
  return new Project(context, { "vitest.config.mjs": config, ...Object.fromEntries(files) });
}

test("workers share one server, which ends with the run", async (t) => {
  const tests = (file) => `
    test.concurrent.for([1, 2])("alone %i", async (_, { stuntdb }) => {
      expect(await run(stuntdb, "insert into books (title) values ('Ubik') returning id")).toBe(3);
      fs.writeFileSync("${file}", new URL("/", stuntdb.url).href);
    });
    describe("outage", () => {
      test.override({ stuntdbScenario: "outage" });
      test("fails", ({ stuntdb }) => expect(run(stuntdb, "select id from books")).rejects.toThrow("down"));
    });`;
  const project = projectOf(t, [tests("first"), tests("second")]);
  const { status, output } = await project.run([VITEST, "run"]);
  assert.match(output, /Tests +6 passed/);
  assert.equal(status, 0);
  assert.equal(project.read("first"), project.read("second"));
  assert.equal(await isListening(project.read("first")), false);
});

test("failures show statements, and swallowed errors count", async (t) => {
  const tests = `
    test("fails", async ({ stuntdb }) => {
      expect(await run(stuntdb, "select title from books where id = 1")).toBe("Emma");
    });
    test("swallows", ({ stuntdb }) => run(stuntdb, "select upper(title) from books").catch(() => {}));`;
  const { output } = await projectOf(t, [tests]).run([VITEST, "run"]);
  assert.match(output, /Tests +2 failed/);
  assert.match(output, /select title from books where id = 1 {2}\[1\] {2}-> rows, committed/);
  assert.match(output, /stuntdb.verify\(\) failed.*upper\(title\) from books {2}-> unmatched/s);
});

test("it joins stuntdb run with its password, where skips leave no faults", async (t) => {
  const tests = `
    test("joins", ({ stuntdb }) => expect(new URL(stuntdb.url).port).toBe(process.env.PGPORT));
    test("skips", async ({ stuntdb, skip }) => {
      await stuntdb.stub({ sql: "commit", times: 1 });
      skip();
    });
    test.fails("is expected to fail", ({ stuntdb }) => run(stuntdb, "select upper(title) from books"));`;
  const command = [STUNTDB, "run", "db", "--password", "p@ss word", "--", process.execPath, VITEST];
  const { status, output } = await projectOf(t, [tests]).run([...command, "run"]);
  assert.match(output, /Tests +1 passed \| 1 expected fail \| 1 skipped/);
  assert.equal(status, 0, output);
});

test("watch mode reruns when a scenario's file is added, changed or removed", async (t) => {
  const tests = `test("reads", async ({ stuntdb }) => {
    fs.writeFileSync("url", stuntdb.url);
    console.log("read", await run(stuntdb, "select title from books where id = 1"));
  });`;
  const project = projectOf(t, [tests]);
  const vitest = project.start([VITEST, "--watch"]);
  const sees = async (text) => {
    const pattern = new RegExp(`${text}.*for file changes`, "s");
    await until(
      () => pattern.test(vitest.output),
      () => vitest.output,
    );
    vitest.output = "";
  };
  await sees("read Dune");
  project.write("db/books.yaml", "table: books\nrowz: []\n");
  await sees("stuntdb did not start.*books.yaml:2");
  project.write("db/books.yaml", "table: books\nrows: [{title: Ubik}]\n");
  await sees("read Ubik");
  fs.rmSync(project.path("db/books.yaml"));
  await sees("read Dune");
});

test("a recording is replayed, and survives a failed run", async (t) => {
  const tests = `test("upper", async ({ stuntdb }) => {
    expect(await run(stuntdb, "select upper(title) from books where id = 1")).toBe("DUNE");
    await run(stuntdb, "delete from books where id = " + (process.env.ID ?? 1));
    await stuntdb.assertDeleted("books", { id: 1 });
  });`;
  const project = projectOf(t, [tests], { mode: "replay" });
  const recorded = () => {
    const [name] = fs.readdirSync(project.path("db/recordings/default"));
    return `${name}\n${project.read(`db/recordings/default/${name}`)}`;
  };
  const first = await project.run([VITEST, "run"], { STUNTDB_MODE: "record" });
  assert.equal(first.status, 0, first.output);
  const before = recorded();
  assert.match(before, /^[^\n]*upper.*DUNE/s);

  // The replay gets as far as the assertion on rows.
  assert.match((await project.run([VITEST, "run"])).output, /a recording keeps no rows/);

  const failed = await project.run([VITEST, "run"], { STUNTDB_MODE: "record", ID: "2" });
  assert.match(failed.output, /id: expected 1, found 2/);
  assert.equal(recorded(), before);
});
