// One test's database, with a method for each control call. fixtures.d.ts documents it.

const { createHash, randomBytes } = require("node:crypto");
const { Client, assertion, literal } = require("./client.js");
const { difference, show, toJson } = require("./rows.js");

/** @import { Change, Database as Declared, JournalEntry, Row, Stub, Urls } from "./fixtures.js" */

/** The server takes 2,000 bytes, and a UTF-16 unit has at most three. */
const LONGEST_TEST_NAME = 480;
const SHOWN_STATEMENTS = 50;
const SHOWN_CHARACTERS = 400;

/** @implements {Declared} */
class Database {
  #client;

  /** @type {(urls: Urls, test: string, scenario?: string) => Promise<Database>} */
  static async open(urls, test, scenario) {
    const name = (scenario ? `${scenario}__` : "test_") + randomBytes(8).toString("hex");
    const database = new Database(urls, name);
    const digest = () => createHash("sha256").update(test).digest("hex").slice(0, 16);
    const label = test.slice(0, LONGEST_TEST_NAME) + (test[LONGEST_TEST_NAME] ? digest() : "");
    try {
      await database.#call("test", label.replaceAll("\0", "\\0"));
    } catch (error) {
      database.#client.close();
      throw error;
    }
    return database;
  }

  /**
   * @param {Urls} urls
   * @param {string} name
   */
  constructor({ postgresUrl, mysqlUrl }, name) {
    /** @type {(server: string) => string} */
    const urlOf = (server) => Object.assign(new URL(server), { pathname: `/${name}` }).href;
    this.name = name;
    this.postgresUrl = urlOf(postgresUrl);
    this.url = urlOf(mysqlUrl ?? postgresUrl);
    this.#client = new Client(this.postgresUrl);
  }

  /** @param {string | Stub | readonly Stub[]} stub */
  async stub(stub) {
    await this.#call("stub", typeof stub === "string" ? stub : toJson(stub));
  }

  async stubs() {
    const rows = await this.#select("stubs");
    return rows.map(({ id, pattern }) => ({ id: Number(id), pattern: String(pattern) }));
  }

  /** @param {number} [id] */
  async unstub(id) {
    await this.#call("unstub", ...(id === undefined ? [] : [id]));
  }

  /** @param {string} pattern */
  async count(pattern) {
    return Number((await this.#select("count", pattern))[0].count);
  }

  /** @param {string} pattern */
  async waitFor(pattern, { times = 1, timeoutMs = 4000 } = {}) {
    await this.#call("wait_for", pattern, times, timeoutMs);
  }

  async verify() {
    await this.#call("verify");
  }

  /** @param {string[]} patterns */
  async verifyOrder(...patterns) {
    await this.#call("verify_order", ...patterns);
  }

  async journal() {
    return /** @type {JournalEntry[]} */ (await this.#select("journal"));
  }

  /**
   * @template T
   * @param {string} table
   */
  async rows(table) {
    return (await this.#select("rows", table)).map((row) => /** @type {T} */ (row.value));
  }

  async changes() {
    return /** @type {Change[]} */ (await this.#select("changes"));
  }

  async save() {
    await this.#call("save");
  }

  async restore() {
    await this.#call("restore");
  }

  async reset() {
    await this.#call("reset");
  }

  async drop() {
    try {
      await this.#call("drop");
    } finally {
      this.#client.close();
    }
  }

  /** @type {Declared["assertInserted"]} */
  async assertInserted(table, ...rows) {
    await this.#assertChanged("inserted", table, rows);
  }

  /** @type {Declared["assertUpdated"]} */
  async assertUpdated(table, ...rows) {
    await this.#assertChanged("updated", table, rows);
  }

  /** @type {Declared["assertDeleted"]} */
  async assertDeleted(table, ...rows) {
    await this.#assertChanged("deleted", table, rows);
  }

  /** @param {string[]} tables */
  async assertUnchanged(...tables) {
    // A misspelt name must fail, and the server refuses one.
    for (const table of tables) await this.rows(table);
    const isWatched = (/** @type {Change} */ it) =>
      tables.length === 0 || tables.map(bare).includes(bare(it.collection));
    const found = (await this.changes()).filter(isWatched).map(lineOf);
    if (found.length > 0) throw assertion(["expected no changes, found:", ...found].join("\n"));
  }

  async report() {
    let statements = "";
    try {
      statements = await this.#statements();
      await this.verify();
      return statements;
    } catch (failure) {
      return `${statements}\n\n${/** @type {Error} */ (failure).message}`.trim();
    }
  }

  async finish() {
    try {
      await this.verify();
    } catch (failure) {
      throw assertion(`${/** @type {Error} */ (failure).message}\n\n${await this.#statements()}`);
    } finally {
      await this.drop();
    }
  }

  async #statements() {
    const journal = await this.journal();
    if (journal.length === 0) return `No statement reached the database ${this.name}.`;
    const lines = journal.slice(-SHOWN_STATEMENTS).map((it) => {
      const values = it.arguments.length > 0 ? `  ${toJson(it.arguments)}` : "";
      const text = it.sql.trim().replace(/\s+/g, " ") + values;
      const shown = text.slice(0, SHOWN_CHARACTERS) + (text[SHOWN_CHARACTERS] ? "..." : "");
      return `${String(it.seq).padStart(4)}  ${shown}  -> ${it.outcome}, ${it.transaction}`;
    });
    const last = journal.length > SHOWN_STATEMENTS ? `, the last ${SHOWN_STATEMENTS}` : "";
    return [`Statements in the database ${this.name}${last}:`, ...lines].join("\n");
  }

  /** @type {(change: Change["change"], table: string, expected: Row[]) => Promise<void>} */
  async #assertChanged(change, table, expected) {
    if (expected.length === 0) throw new TypeError("give a row, or use assertUnchanged()");
    const changes = await this.changes();
    const own = changes.filter((it) => it.collection === table && it.change === change);
    const actual = own.map((it) => (change === "deleted" ? it.old : it.new));
    const lines = difference(expected, actual);
    if (lines.length === 0) return;
    if (own.length === 0) {
      lines.push(changes.length > 0 ? "The changes are:" : "Nothing changed.");
      lines.push(...changes.map(lineOf));
    }
    const heading = `the rows ${change} in ${table} differ (- expected, + found):`;
    throw assertion([heading, ...lines].join("\n"));
  }

  /** @type {(name: string, ...values: (string | number)[]) => Promise<unknown>} */
  #call(name, ...values) {
    return this.#client.query(`call stuntdb.${name}(${values.map(literal).join(", ")})`);
  }

  /** @type {(name: string, ...values: string[]) => Promise<Row[]>} */
  #select(name, ...values) {
    return this.#client.query(`select * from stuntdb.${name}(${values.map(literal).join(", ")})`);
  }
}

/** @param {string} table */
function bare(table) {
  return table.slice(table.lastIndexOf(".") + 1).toLowerCase();
}

/** @param {Change} it */
function lineOf(it) {
  const rows = [it.old, it.new].filter((row) => row !== null).map(show);
  return `  ${it.change} in ${it.collection}: ${rows.join(" -> ")}`;
}

module.exports = { Database };
