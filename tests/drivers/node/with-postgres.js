const { default: postgres } = require("postgres");
const { INSERT, REVIEW, Store, numbered } = require("./scenario");

module.exports = class extends Store {
  duplicate = { code: "23505", constraint_name: "books_isbn_key" };

  constructor(url) {
    super();
    this.target = postgres(url, { max: 1 });
  }

  async query(sql, ...values) {
    return this.target.unsafe(numbered(sql), values, { prepare: true });
  }

  async change(sql, ...values) {
    return (await this.query(sql, ...values)).count;
  }

  /** Statements that a transaction returns together are pipelined. */
  addAll(books) {
    const insert = (sql, book) =>
      sql.unsafe(numbered(INSERT), Object.values(book), { prepare: true });
    return this.target.begin((sql) => books.map((book) => insert(sql, book)));
  }

  transaction(work) {
    return this.target.begin((sql) => work(this.on(sql)));
  }

  async review(mood) {
    return (await this.query(REVIEW, mood))[0];
  }

  close() {
    return this.target.end();
  }
};
