// The driver scenario, and the plain SQL that a query builder replaces with its own.
const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");

const COLUMNS = ["title", "author", "isbn", "price", "published"];
const INSERT = `insert into books (${COLUMNS}) values (?, ?, ?, ?, ?)`;
const REVIEW = "select mood, moods, tags from reviews where mood = ?";

// The drivers disagree on which midnight a date is, unless local time is UTC.
process.env.TZ = "UTC";

const book = (...values) => Object.fromEntries(COLUMNS.map((name, i) => [name, values[i]]));
const SEED = [
  book("Dune", "Frank Herbert", "978-0441172719", "9.99", new Date("1965-08-01")),
  book("Neuromancer", "William Gibson", "978-0441569595", "8.50", new Date("1984-07-01")),
  book("Hyperion", "Dan Simmons", null, "12.00", new Date("1989-05-26")),
];
const SOLARIS = book("Solaris", "Stanisław Lem", "978-0156027601", "7.25", new Date("1961-06-01"));
const BATCH = ["I", "II", "III"].map((title) => book(title, "O'Brian", null, "5.00", null));

/** A driver adds query, change, addAll, transaction, close, and the fields of a `duplicate` error. */
class Store {
  postgres = true;

  /** The same store, over one connection. */
  on(target) {
    return Object.assign(Object.create(this), { target });
  }

  async scalar(sql, ...values) {
    const [row] = await this.query(sql, ...values);
    return Number(Object.values(row)[0]);
  }

  async find(id) {
    return (await this.query(`select ${COLUMNS} from books where id = ?`, id))[0];
  }

  count() {
    return this.scalar("select count(*) from books");
  }

  add(added) {
    return this.scalar(`${INSERT} returning id`, ...Object.values(added));
  }

  reprice(id, price) {
    return this.change("update books set price = ? where id = ?", price, id);
  }

  remove(id) {
    return this.change("delete from books where id = ?", id);
  }

  /** For node-postgres, which leaves an array of an unknown type as text. */
  async reviewWith(types, mood) {
    const oid = await this.scalar("select typarray from pg_type where typname = ?", "mood");
    const TEXT_ARRAY = 1009;
    types.setTypeParser(oid, types.getTypeParser(TEXT_ARRAY));
    return (await this.query(REVIEW, mood))[0];
  }
}

function numbered(sql) {
  let number = 0;
  return sql.replaceAll("?", () => `$${++number}`);
}

async function steer(store, path) {
  for (const line of readFileSync(path, "utf8").match(/^[^#\n].*/gm)) {
    const [expected, sql, ...values] = line.split("\t");
    const [, kind, text] = expected.match(/(\w+) ?(.*)/);
    const answer = store.query(sql, ...values.map((it) => (/^\d+$/.test(it) ? Number(it) : it)));
    if (kind === "error") {
      await assert.rejects(answer, (error) => error.message.includes(text), line);
      continue;
    }
    const cells = (await answer).flatMap(Object.values).map(String);
    const holds = { ok: true, empty: cells.length === 0, cell: cells.includes(text) };
    assert.ok(holds[kind], `${line}\ngot ${cells}`);
  }
}

async function run(store, control) {
  const expectBook = async (id, expected) =>
    assert.deepEqual({ ...(await store.find(id)) }, expected);
  if (control) await steer(store, control);

  const identify = store.postgres ? "select pg_backend_pid()" : "select connection_id()";
  assert.equal(await store.scalar(identify), await store.scalar(identify));

  for (let i = 0; i < 12; i++) await expectBook(1 + (i % 3), SEED[i % 3]);
  assert.equal(await store.find(99), undefined);

  assert.equal(await store.add(SOLARIS), 4);
  await expectBook(4, SOLARIS);

  await store.addAll(BATCH);
  for (const [i, expected] of BATCH.entries()) await expectBook(5 + i, expected);

  await store.transaction(async (inside) => assert.equal(await inside.reprice(1, "19.99"), 1));
  await expectBook(1, { ...SEED[0], price: "19.99" });

  const abandoned = store.transaction(async (inside) => {
    assert.equal(await inside.remove(2), 1);
    assert.equal(await inside.count(), 6);
    throw new Error("abandon");
  });
  await assert.rejects(abandoned, { message: "abandon" });
  await expectBook(2, SEED[1]);

  await assert.rejects(store.add(SOLARIS), store.duplicate);
  assert.equal(await store.count(), 7);

  if (store.postgres) {
    const review = { mood: "calm", moods: ["gloomy", "thrilled"], tags: ["long", "well read"] };
    assert.deepEqual({ ...(await store.review("calm")) }, review);
  }
}

module.exports = { COLUMNS, INSERT, REVIEW, Store, numbered, run };
