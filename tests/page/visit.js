// A small suite's statements: an N+1, transactions, a lock, faults and a statement that nothing answers.

const assert = require("node:assert/strict");

const TAKE = "update books set stock = stock - 1 where id = $1";
const ORDER = "insert into orders (book_id, note) values ($1, $2) returning id";
const TOTALS = "select title, sum(price) as total from books where stock > $1 group by title";
const UNMATCHED = "select title, avg(price) as total from books where stock >= $1 group by title";

/** `isWaiting` returns once a statement waits for a lock. */
async function visit(connect, isWaiting) {
  const catalog = await connect("catalog");
  await catalog.query("call stuntdb.test('test_lists_books')");
  await catalog.query("select id, title, author_id from books order by title limit $1", [24]);
  for (let book = 0; book < 24; book++) {
    await catalog.query("select name from authors where id = $1", [1 + (book % 3)]);
  }
  await catalog.query("call stuntdb.test('test_signs_up')");
  const signUp = "insert into customers (email, password) values ($1, $2)";
  await catalog.query(signUp, ["reader@example.com", "hunter2"]);
  await assert.rejects(catalog.query(signUp, ["reader@example.com", "hunter2"]), { code: "23505" });

  const [first, second] = [await connect("checkout"), await connect("checkout")];
  await first.query("call stuntdb.test('test_two_buyers')");
  await first.query("begin");
  await first.query(TAKE, [1]);
  await second.query("begin");
  const waiting = second.query(TAKE, [1]);
  await isWaiting();
  await first.query(ORDER, [1, "gift wrap"]);
  await first.query("commit");
  await waiting;
  await second.query("commit");

  await first.query("call stuntdb.test('test_retries')");
  await first.query("call stuntdb.stub($1)", [
    '{table: orders, kind: insert, times: 1, error: {sqlstate: "40001", message: could not serialize access}}',
  ]);
  await first.query("begin");
  await first.query(TAKE, [3]);
  await assert.rejects(first.query(ORDER, [3, null]), { code: "40001" });
  await first.query("rollback");
  await first.query(ORDER, [3, null]);

  await second.query("call stuntdb.test('test_sales_report')");
  await second.query(TOTALS, [0]);
  await assert.rejects(second.query(UNMATCHED, [0]), { code: "0A000" });
}

module.exports = { TOTALS, UNMATCHED, visit };
