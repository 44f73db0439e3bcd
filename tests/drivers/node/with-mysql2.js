const mysql = require("mysql2/promise");
const { COLUMNS, INSERT, Store } = require("./scenario");

module.exports = class extends Store {
  postgres = false;
  duplicate = { code: "ER_DUP_ENTRY", errno: 1062 };

  constructor(url) {
    super();
    this.target = mysql.createPool({ uri: url, connectionLimit: 1 });
  }

  async query(sql, ...values) {
    const [rows] = await this.target.execute(sql, values);
    return Array.isArray(rows) ? rows : [];
  }

  async change(sql, ...values) {
    return (await this.target.execute(sql, values))[0].affectedRows;
  }

  async add(book) {
    return (await this.target.execute(INSERT, Object.values(book)))[0].insertId;
  }

  /** `query` writes the rows into the text, where `execute` would bind them. */
  addAll(books) {
    return this.target.query(`insert into books (${COLUMNS}) values ?`, [books.map(Object.values)]);
  }

  async transaction(work) {
    const connection = await this.target.getConnection();
    try {
      await connection.beginTransaction();
      await work(this.on(connection));
      await connection.commit();
    } catch (error) {
      await connection.rollback();
      throw error;
    } finally {
      connection.release();
    }
  }

  close() {
    return this.target.end();
  }
};
