const { createHash } = require("node:crypto");
const { Pool, types } = require("pg");
const { INSERT, Store, numbered } = require("./scenario");

module.exports = class extends Store {
  duplicate = { code: "23505", constraint: "books_isbn_key" };

  constructor(url) {
    super();
    this.target = new Pool({ connectionString: url, max: 1, idleTimeoutMillis: 0 });
  }

  /** A name is what makes node-postgres prepare a statement. */
  execute(sql, values) {
    const name = values.length ? createHash("sha1").update(sql).digest("hex") : undefined;
    return this.target.query({ name, text: numbered(sql), values });
  }

  async query(sql, ...values) {
    return (await this.execute(sql, values)).rows;
  }

  async change(sql, ...values) {
    return (await this.execute(sql, values)).rowCount;
  }

  addAll(books) {
    return this.transaction(async (inside) => {
      for (const book of books) await inside.change(INSERT, ...Object.values(book));
    });
  }

  async transaction(work) {
    const client = await this.target.connect();
    try {
      await client.query("BEGIN");
      await work(this.on(client));
      await client.query("COMMIT");
    } catch (error) {
      await client.query("ROLLBACK");
      throw error;
    } finally {
      client.release();
    }
  }

  review(mood) {
    return this.reviewWith(types, mood);
  }

  close() {
    return this.target.end();
  }
};
