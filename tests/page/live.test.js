// The live page, in a browser beside real drivers.

const assert = require("node:assert/strict");
const { after, before, test } = require("node:test");
const mysql = require("mysql2/promise");
const { launch, open, serve, start } = require("./harness.js");
const { TOTALS, UNMATCHED, visit } = require("./visit.js");

const TITLE = "select title from books where id = $1";

let browser;
before(async () => {
  browser = await launch();
});
after(() => browser.close());

async function watch(t, flags, options) {
  const server = await serve(t, flags);
  return { server, page: await open(t, browser, server.address, options) };
}

const see = (page, selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
const go = (page, name) => page.getByRole("link", { name }).click();
const counted = (page, text) => see(page, ".bar .counter", new RegExp(`^${text}$`));

test("an empty page says how to connect, and then a statement appears", async (t) => {
  const { server, page } = await watch(t, ["--mysql-port", "0"]);
  await see(page, ".empty", await server.printed(/^(postgres:\S+)\n/m));
  await (await server.connect()).query("SELECT title FROM books WHERE id = 2");
  await see(page, ".row", /shop#\d+select title from books where id = \$12.*1 row.*built-in.* ms/);
  assert.deepEqual(await page.locator(".row .keyword").allTextContents(), [
    "select",
    "from",
    "where",
  ]);
  await page.locator(".rows .row").click();
  await see(page, ".details dl", "$1 id2");
  await see(page, ".details pre", "SELECT title FROM books WHERE id = 2");

  const other = await mysql.createConnection(await server.printed(/^(mysql:\S+)\n/m));
  await other.execute("select `name` from authors where id = ?", [3]);
  await other.end();
  await see(page, ".row", "select name from authors where id = $1");
});

test("a suite shows by database and test, through filters, on the timeline and in the data", async (t) => {
  const { server, page } = await watch(t);
  await visit(server.connect, () => see(page, ".row.running", "waiting"));
  await counted(page, "41 statements");
  assert.equal(await page.locator(".rows .row").count(), 18);
  await page.getByText("N+1 ×24").click();
  await see(page, ".details", "Fold them");
  assert.equal(await page.locator(".rows .row").first().getAttribute("aria-setsize"), "41");
  await page.getByText("Fold them").click();

  await page.getByRole("option", { name: "test_retries" }).click();
  await counted(page, "5 of 41 statements");
  await page.getByLabel("Outcome").selectOption("Rolled back");
  await counted(page, "4 of 41 statements");
  await page.getByLabel("Table", { exact: true }).selectOption("orders");
  await counted(page, "1 of 41 statements");
  await see(page, ".row.injected", /error 40001.*stub #1/);
  await page.getByLabel("Table", { exact: true }).selectOption("");
  await page.getByLabel("Outcome").selectOption("");
  await page.getByRole("option", { name: "All databases" }).click();
  await page.getByLabel("Filter by text").fill("GIFT orders");
  await counted(page, "1 of 41 statements");
  await page.getByLabel("Filter by text").fill("");

  await page.setViewportSize({ width: 3000, height: 800 });
  await go(page, "Timeline");
  await see(page, ".track .repeats", "×24");
  const lanes = await page
    .locator(".lane:not(.ruler)")
    .evaluateAll((all) =>
      all.map((lane) =>
        [...lane.querySelectorAll(".span, .pause, .injected")].map((it) => it.className),
      ),
    );
  assert.deepEqual(lanes, [
    [],
    ["span committed", "span rolled-back", "mark injected"],
    ["span committed", "pause wait", "pause delay"],
  ]);

  await go(page, "Data");
  await page.getByLabel("Database", { exact: true }).selectOption("checkout");
  await page.getByRole("button", { name: "books 1 changed" }).click();
  await see(page, ".changes td", /^4 → 2$/);
  await see(page, ".contents tr", "Dune9.992");
  page.once("dialog", (dialog) => dialog.accept());
  await page.getByText("Reset database").click();
  await see(page, ".contents tr", "Dune9.994");
  assert.deepEqual(
    (await (await server.connect("checkout")).query("select id from orders")).rows,
    [],
  );
});

test("a rollback to a savepoint undoes only what came after it", async (t) => {
  const { server, page } = await watch(t);
  const client = await server.connect();
  const insert = (id) => `insert into authors values (${id}, 'x')`;
  for (const sql of ["begin", insert(7), "savepoint a", insert(8), "rollback to a", "commit"]) {
    await client.query(sql);
  }
  await counted(page, "6 statements");
  await see(page, ".text.committed", "7, 'x'");
  await see(page, ".text.rolled-back", "8, 'x'");
});

test("a save shows, with its hits, unused routes and load errors", async (t) => {
  const { server, page } = await watch(t);
  await go(page, "Scenario");
  await (await server.connect()).query(TOTALS, [0]);
  await see(page, ".routes tr", /^2select title, sum.*1 hit$/);
  await see(page, ".routes tr", /^7select max.*never used$/);
  server.save("more.yaml", "- {sql: select 41, rows: [[42]]}\n");
  await see(page, ".card", /more\.yaml.*select 41never used/);
  server.save("more.yaml", "- sql: select 41\n  rowz: [[42]]\n");
  await see(page, ".problem", /more\.yamlline 2.*rowz.*last good version/);
  server.save("more.yaml", "- {sql: select 43, rows: [[44]]}\n");
  await see(page, ".card", "select 43");
  assert.equal(await page.locator(".problem").count(), 0);
});

for (const flags of [[], ["--upstream", "local"]]) {
  test(`a fault that is armed in the page reaches a driver once ${flags.join(" ")}`, async (t) => {
    const { server, page } = await watch(t, flags);
    const [client, other] = [await server.connect(), await server.connect("other")];
    await client.query(TITLE, [1]);
    await page.locator(".rows .row").click();
    const arm = async (name, promise) => {
      await page.getByRole("button", { name, exact: true }).click();
      await see(page, ".toast p", promise);
    };

    await page.getByLabel("Error").selectOption("40P01");
    await arm("Fail", "will fail with 40P01");
    await other.query(TITLE, [2]);
    await assert.rejects(client.query(TITLE, [2]), { code: "40P01" });
    assert.deepEqual((await client.query(TITLE, [2])).rows, [{ title: "Emma" }]);

    await page.getByLabel("Milliseconds").fill("99999999999");
    await arm("Delay", "--max-delay");
    await page.getByLabel("Milliseconds").fill("30");
    await arm("Delay", "30 ms longer");
    assert.deepEqual((await client.query(TITLE, [3])).rows, [{ title: "Solaris" }]);
    await see(page, ".row:has(.took.delay)", "stub #2 → ");

    // The page's stub comes before one that a test has added.
    await client.query("call stuntdb.stub($1)", [`{sql: "${TITLE}", rows: [[Mine]]}`]);
    await arm("Drop", "lose its connection");
    await assert.rejects(client.query(TITLE, [1]), /terminated|ECONNRESET/);
    await see(page, ".row.injected", "disconnect");

    await other.query("update authors set name = 'Lem' where id = 3");
    await go(page, "Data");
    await page.getByLabel("Database", { exact: true }).selectOption("other");
    await see(page, ".changes td", "Stanisław Lem → Lem");
    page.once("dialog", (dialog) => dialog.accept());
    await page.getByText("Reset database").click();
    await see(page, ".contents td", "Stanisław Lem");
  });
}

test("a real MySQL database shows its rows and changes, and takes a fault", async (t) => {
  const server = start(t, ["serve", "DIR", "--ui", "--port=0", "--mysql", "--upstream=local"], {
    "schema.sql":
      "create table `a``b` (id int primary key); create table many (id int primary key);",
  });
  const page = await open(t, browser, await server.printed(/^page: (\S+)\n/m));
  const client = await mysql.createConnection(await server.printed(/^(mysql:\S+)\n/m));
  t.after(() => client.destroy());
  client.on("error", () => {});
  await client.query("insert into `a``b` values (7)");
  await page.locator(".row", { hasText: "insert into" }).click();
  await page.getByRole("button", { name: "Fail" }).click();
  await see(page, ".toast p", "will fail");
  await assert.rejects(client.execute("insert into `a``b` values (?)", [8]), { errno: 1213 });
  await go(page, "Data");
  await see(page, ".changes tr", "7inserted7");
  await see(page, ".contents tr", /^77$/);
  await client.query("insert into many values ?", [
    Array.from({ length: 20_001 }, (_, id) => [id]),
  ]);
  await page.getByRole("button", { name: "many" }).click();
  await see(page, ".note", "many has over 20000 rows");
});

test("an unmatched statement shows the difference, and its copied stub answers", async (t) => {
  const permissions = ["clipboard-read", "clipboard-write"];
  const { server, page } = await watch(t, [], { permissions });
  const client = await server.connect();
  await assert.rejects(client.query(UNMATCHED, [0]), { code: "0A000" });
  await page.locator(".row.unmatched").click();
  await see(page, ".difference", "reports.yaml:2");
  assert.deepEqual(await page.locator(".difference del").allTextContents(), ["sum", ">"]);
  assert.deepEqual(await page.locator(".difference ins").allTextContents(), ["avg", ">="]);
  await page.getByText("Copy stub").click();
  await see(page, ".toast p", "Copied");
  server.save("new.yaml", `stubs:\n${await page.evaluate(() => navigator.clipboard.readText())}`);
  await server.printed(/(loaded new\.yaml)/);
  assert.equal((await client.query(UNMATCHED, [5])).rowCount, 1);
  await see(page, ".row", "new.yaml:2");
});

test("the keyboard alone filters, selects, unfolds and changes the view", async (t) => {
  const { server, page } = await watch(t);
  const client = await server.connect();
  await client.query("select name from authors");
  for (let id = 0; id < 10; id++) await client.query(TITLE, [id]);
  await counted(page, "11 statements");
  await page.keyboard.type("/books");
  await counted(page, "10 of 11 statements");
  await page.keyboard.press("Enter");
  await page.keyboard.press("ArrowDown");
  await see(page, ".details", "Likely N+1");
  await page.keyboard.press("Enter");
  await see(page, ".details", "Fold them");
  await page.keyboard.press("End");
  await see(page, ".details dl", "$1 id9");
  await page.keyboard.press("2");
  await page.keyboard.press("k");
  await see(page, ".details dl", "$1 id8");
  await see(page, ".mark[aria-selected=true]", "books");
  await page.keyboard.press("Escape");
  await page.locator(".details").waitFor({ state: "hidden" });
});

test("a tab gets the last statement of a run, and its verdict", async (t) => {
  const command = ["sh", "-c", "read go; psql -Xc 'select max(price) from books'; exit 3"];
  const run = start(t, ["run", "DIR", "--ui", "--", ...command]);
  const page = await open(t, browser, await run.printed(/^page: (\S+)\n/m));
  await page.waitForResponse(/events/);
  run.child.stdin.end("\n");
  assert.equal(await run.status(), 3);
  await see(page, ".state-label", "Ended: failed");
  await see(page, ".row", "reports.yaml:7");
});

test("with 100,000 statements it draws only what is in sight, and finds any of them", async (t) => {
  const server = await serve(t);
  server.save(
    "fast.yaml",
    "- {sql: 'delete from a where n = $1', count: 1}\n- {sql: 'delete from b where n = $1', count: 1}\n",
  );
  await server.printed(/(loaded fast\.yaml)/);
  const client = await server.connect();
  for (let from = 0; from < 100_000; from += 500) {
    const numbers = Array.from({ length: 500 }, (_, at) => from + at);
    await client.query(numbers.map((n) => `delete from ${"ab"[n % 2]} where n = ${n}`).join(";"));
  }
  const page = await open(t, browser, server.address);
  const isSmall = async () => assert((await page.locator("*").count()) < 2000);
  await counted(page, "100,000 statements");
  await see(page, ".values", /^99999$/);
  await isSmall();
  await page.keyboard.press("2");
  await page.keyboard.press("End");
  await see(page, ".details dl", "$1 n99999");
  await see(page, ".mark[aria-selected=true]", "delete");
  await isSmall();
  await page.keyboard.press("1");
  await page.keyboard.press("Home");
  await see(page, ".values", /^0$/);
  await page.getByLabel("Filter by text").fill("54321");
  await counted(page, "1 of 100,000 statements");
});
