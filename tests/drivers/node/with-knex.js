const knex = require("knex");
const { types } = require("pg");
const { COLUMNS, Store } = require("./scenario");

module.exports = class extends Store {
  duplicate = { code: "23505", constraint: "books_isbn_key" };

  constructor(url) {
    super();
    this.target = knex({ client: "pg", connection: url, pool: { min: 1, max: 1 } });
  }

  async query(sql, ...values) {
    return (await this.target.raw(sql, values)).rows;
  }

  async find(id) {
    return this.target("books").first(COLUMNS).where({ id });
  }

  async count() {
    return Number((await this.target("books").count())[0].count);
  }

  async add(book) {
    return Number((await this.target("books").insert(book, ["id"]))[0].id);
  }

  async addAll(books) {
    await this.target.batchInsert("books", books);
  }

  async reprice(id, price) {
    return this.target("books").where({ id }).update({ price });
  }

  async remove(id) {
    return this.target("books").where({ id }).delete();
  }

  transaction(work) {
    return this.target.transaction((inside) => work(this.on(inside)));
  }

  review(mood) {
    return this.reviewWith(types, mood);
  }

  close() {
    return this.target.destroy();
  }
};
