// The fixture's methods, used as a test would use them.

const assert = require("node:assert/strict");
const path = require("node:path");
const { test } = require("node:test");
const { Client } = require("pg");
const withDatabase = require("stuntdb/node-test").stuntdb({ scenario: path.join(__dirname, "db") });

async function run(stuntdb, sql, ...values) {
  const client = new Client(stuntdb.url);
  await client.connect();
  try {
    return (await client.query(sql, values)).rows;
  } finally {
    await client.end();
  }
}

const check = (name, body, options) => test(name, withDatabase(body, options));

check("a stub carries awkward values unchanged", async (stuntdb) => {
  const [title, cover, sold] = [`it's \\ a "b"\n\u{1f4d6}`, Buffer.from([0, 255]), 2n ** 53n + 1n];
  const sql = "select title, cover, sold from books where id = $1";
  await stuntdb.stub({ sql, with: { id: 7 }, rows: [[title, cover, sold]], times: 1 });
  assert.deepEqual(await run(stuntdb, sql, 7), [{ title, cover, sold: String(sold) }]);
  assert.equal(await stuntdb.count(sql), 1);
});

check("a stub can be listed and removed", async (stuntdb) => {
  await stuntdb.stub("{sql: delete from books, count: 9, times: 1}");
  const [{ id, pattern }] = await stuntdb.stubs();
  assert.match(pattern, /delete from books/);
  await assert.rejects(stuntdb.verify(), /delete from books/);
  await stuntdb.unstub(id);
  assert.deepEqual(await stuntdb.stubs(), []);
});

check("a refused call names the cause, and calls beside it go on", async (stuntdb) => {
  const refused = assert.rejects(stuntdb.stub({ sql: "select 1", rowz: [] }), /rowz/);
  const [count, rows] = await Promise.all([
    stuntdb.count("commit"),
    stuntdb.rows("books"),
    refused,
  ]);
  assert.deepEqual([count, rows.length], [0, 2]);
  await assert.rejects(stuntdb.stub({ regex: /books/, count: 1 }), /as a string/);
});

check("the journal is typed and its order can be verified", async (stuntdb) => {
  await run(stuntdb, "delete from books where id = $1", 2);
  await run(stuntdb, "select id from books");
  const [{ seq, arguments: values, outcome }] = await stuntdb.journal();
  assert.deepEqual([seq, values, outcome], [1, [2], "count 1"]);
  const order = ["delete from books where id = 2", "select id from books"];
  await stuntdb.verifyOrder(...order);
  await assert.rejects(stuntdb.verifyOrder(...order.reverse()), /only before that/);
});

check("waitFor sees a later statement or times out", async (stuntdb) => {
  await assert.rejects(stuntdb.waitFor("delete from books", { timeoutMs: 1 }), /timed out/);
  const waiting = stuntdb.waitFor("delete from books", { timeoutMs: 60_000 });
  await Promise.all([waiting, run(stuntdb, "delete from books")]);
});

check("changes count from the snapshot", async (stuntdb) => {
  await run(stuntdb, "delete from books where id = 1");
  await stuntdb.save();
  await run(stuntdb, "update books set title = 'Ubik'");
  const [change, ...others] = await stuntdb.changes();
  assert.deepEqual([change.old.title, change.new.title, others], ["Emma", "Ubik", []]);
  await stuntdb.assertUpdated("books", { id: 2n, title: "Ubik" });
  await stuntdb.restore();
  await stuntdb.assertUnchanged();
  await stuntdb.reset();
  assert.equal((await stuntdb.rows("books")).length, 2);
});

check("rows are compared by JavaScript values", async (stuntdb) => {
  const [added, cover, sold] = [new Date("2024-02-29T12:00:00.005Z"), Buffer.of(1), 2n ** 53n + 1n];
  const book = { title: "Ubik", price: "7.50", added, cover, tags: { a: [1] }, sold };
  const sql = `insert into books (${Object.keys(book)}) values ($1, $2, $3, $4, $5, $6)`;
  await run(stuntdb, sql, ...Object.values(book));
  await stuntdb.assertInserted("books", book);
  const others = ["ubik", "7.51", new Date(+added + 1), Buffer.of(2), { a: [] }, 2n ** 53n];
  for (const [at, column] of Object.keys(book).entries()) {
    const failure = stuntdb.assertInserted("books", { ...book, [column]: others[at] });
    await assert.rejects(failure, new RegExp(`\n    ${column}: expected .*, found `));
  }
});

check("rows pair up in any order and none may be left", async (stuntdb) => {
  await run(stuntdb, "delete from books");
  await stuntdb.assertDeleted("books", { price: null }, { title: "Dune" });
  await assert.rejects(stuntdb.assertDeleted("books", { id: 1 }), /\+ \{ id: 2, title: 'Emma'/);
  await assert.rejects(stuntdb.assertDeleted("books", { id: 1 }, { id: 1 }), /expected 1, found 2/);
});

check("a misspelt name never passes", async (stuntdb) => {
  await run(stuntdb, "delete from books where id = 1");
  await assert.rejects(stuntdb.assertDeleted("books", { titel: undefined }), /found no column/);
  await assert.rejects(stuntdb.assertDeleted("boks", { id: 1 }), /deleted in books/);
  await assert.rejects(stuntdb.assertDeleted("boks"), /give a row/);
  await assert.rejects(stuntdb.assertUnchanged("public.books"), /deleted in books/);
  await assert.rejects(stuntdb.assertUnchanged("boks"), /no table or collection/);
});

check(
  "an option picks a named scenario",
  (stuntdb) => assert.rejects(run(stuntdb, "select id from books"), /the database is down/),
  { scenario: "outage" },
);
