// The report, opened as a file, and what it and the live page must never show or run.

const assert = require("node:assert/strict");
const fs = require("node:fs");
const { after, before, test } = require("node:test");
const { launch, open, serve, start } = require("./harness.js");

let browser;
before(async () => {
  browser = await launch();
});
after(() => browser.close());

const see = (page, selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
const go = (page, name) => page.getByRole("link", { name }).click();
const psql = (...texts) => ["--", "psql", "-X", ...texts.flatMap((text) => ["-c", text])];

test("the report of a failed run opens on what failed", async (t) => {
  const statements = psql(
    "select min(price) from books group by stock",
    "begin",
    "delete from books where id = 4",
  );
  const run = start(t, ["run", "DIR", "--report", "REPORT", ...statements]);
  assert.equal(await run.status(), 1);
  const page = await open(t, browser, `file://${run.report}`);
  await see(page, ".note.bad", /^Verification fails with 1 fault\.$/);
  await see(page, ".copyable", "- sql: select min(price)");
  await page.getByText("Show statement").click();
  await see(page, ".details", "Nearest route");
  await see(page, ".text.rolled-back", "delete from books");
  assert.equal(await page.locator(".stunts").count(), 0);
  await go(page, "Data");
  await see(page, ".contents td", "Jane Austen");
  assert(await page.getByText("Reset database").isHidden());
});

test("a report leads from a plugin's failure to its statement", async (t) => {
  const plugin =
    'import { sql } from "stuntdb"; sql("delete from a", () => { throw new Error("oops"); });';
  const words = ["run", "DIR", "--report", "REPORT", ...psql("delete from a")];
  const run = start(t, words, { "broken.js": plugin });
  assert.equal(await run.status(), 1);
  const page = await open(t, browser, `file://${run.report}`);
  await see(page, ".note.bad", "The command exited with status 1.");
  await see(page, ".card", /A handler failed.*broken\.js.*oops/s);
  await page.getByText("Show statement").click();
  await see(page, ".details", /delete from a.*The handler failed.*oops/s);
  await see(page, ".details .outcome", /^failure /);
});

test("the report of a run that passed opens on its statements", async (t) => {
  const insert = "insert into authors values (9007199254740993, 'Big')";
  const run = start(t, ["run", "DIR", "--report", "REPORT", ...psql(insert)]);
  assert.equal(await run.status(), 0);
  const page = await open(t, browser, `file://${run.report}`);
  await see(page, ".state-label", "passed");
  await see(page, ".row", "9007199254740993");
  await go(page, "Data");
  await see(page, ".changes tr", "inserted9007199254740993Big");
});

test("a report shows a statement that never ended", async (t) => {
  const server = await serve(t, ["--report", "REPORT"]);
  const live = await open(t, browser, server.address);
  const [holder, waiter] = [await server.connect(), await server.connect()];
  await holder.query("call stuntdb.stub('{table: authors, count: 1, delay_ms: 50000}')");
  const cutOff = assert.rejects(waiter.query("delete from authors where id = 1"));
  await see(live, ".row.running", "delete from authors");
  server.child.kill();
  await Promise.all([cutOff, server.status()]);
  await see(
    await open(t, browser, `file://${server.report}`),
    ".row",
    /delete from authors.*unfinished/,
  );
});

test("a report that cannot be written stops the run before its command", async (t) => {
  const run = start(t, ["run", "DIR", "--report", "DIR", "--", "echo", "the command ran"]);
  assert.equal(await run.status(), 1);
  assert.match(run.output(), /^error: cannot write the report to .*directory[^\n]*\n$/);
});

test("markup stays text, in the page and in the report", async (t) => {
  const markup = "</script><!--<img src=x><u>u</u>";
  const server = await serve(t, ["--report", "REPORT"]);
  server.save("odd.yaml", `- {sql: 'select "${markup}" from a', error: "${markup}"}\n`);
  server.save("<img src=x>.yaml", `- {"${markup}": 1}\n`);
  await server.printed(/(loaded odd\.yaml)/);
  const client = await server.connect("<img src=x>");
  await client.query("call stuntdb.test($1)", [markup]);
  await client.query("update authors set name = $1 where id = 1", [markup]);
  await assert.rejects(client.query(`select "${markup}" from a`), { message: markup });
  await assert.rejects(client.query(`select "${markup}" from "${markup}" /* ${markup} */`));
  const inspect = async (page) => {
    for (const [view, selector] of [
      ["Statements", ".values"],
      ["Statements", ".scope.test"],
      ["Statements", ".details .copyable"],
      ["Timeline", ".mark"],
      ["Scenario", ".pattern"],
      ["Scenario", ".problem"],
      ["Data", ".contents td"],
      ["Failures", ".card > pre"],
      ["Failures", ".pattern p"],
    ]) {
      await go(page, view);
      if (selector.startsWith(".details")) await page.locator(".row.unmatched").click();
      await see(page, `${selector}:visible`, markup);
      assert.equal(await page.locator("img, u, script").count(), 0);
    }
  };
  await inspect(await open(t, browser, server.address));
  server.child.kill();
  await server.status();
  await inspect(await open(t, browser, `file://${server.report}`));
});

test("passwords are in nothing that the page is sent", async (t) => {
  const server = await serve(t, ["--password", "secret0", "--report", "REPORT"]);
  server.save(
    "login.yaml",
    "- {sql: \"select 1 from customers where password = 'secret1'\", rows: [], times: 1}\n",
  );
  await server.printed(/(loaded login\.yaml)/);
  const client = await server.connect("shop?password=secret0");
  for (const sql of [
    "create role reader password 'secret2'",
    "insert into customers values (1, 'shown@example.com', 'secret3')",
    "insert into customers (id, email, password) values (2, null, 'secret4')",
    "select 1 from customers where password = md5('secret5')",
    "update authors set name = 'postgres://app:secret6@db/app' where id = 1",
    "do $$ begin alter role reader password 'secret7'; end $$",
    "select name from authors /* password=secret8 */",
    "select 1; create user writer password 'secret9'",
  ]) {
    await client.query(sql).catch(() => {});
  }
  let sent = "";
  for (const path of ["", "events", "overview", "rows?database=shop&table=customers"]) {
    sent += await (await fetch(server.address + path)).text();
  }
  server.child.kill();
  await server.status();
  for (const text of [sent, fs.readFileSync(server.report, "utf8")]) {
    assert.match(text, /create role reader password ••••••.*shown@example\.com/s);
    assert.equal(text.match(/.{0,80}secret\d/g), null);
  }
});

test("the columns of --redact are masked in a report", async (t) => {
  const statements = psql(
    "insert into customers values (1, 'first@example.com')",
    "insert into customers (id, email) values (2, 'first@example.com')",
    "select id from customers where lower(email) = lower('Second@example.com')",
    "select email::int from customers",
    "insert into orders (book_id, note) values (1, 'sent to first@example.com')",
    "select title from books where title = 'Shown'",
  );
  const run = start(t, ["record", "DIR", "--redact", "email", "--report", "REPORT", ...statements]);
  assert.equal(await run.status(), 0, run.output());
  const text = fs.readFileSync(run.report, "utf8");
  assert.equal(text.match(/.{0,80}@example\.com/g), null);
  assert.match(text, /'Shown'/);
  // No statement has named this table of the real database.
  assert.doesNotMatch(text, /Jane Austen/);
  const page = await open(t, browser, `file://${run.report}`);
  await go(page, "Data");
  await page.getByRole("button", { name: "customers" }).click();
  await see(page, ".contents tr", "11••••••null");
});
