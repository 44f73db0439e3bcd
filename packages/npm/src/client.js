// Just enough of the PostgreSQL protocol for control calls, so that no driver is needed.

const { createHash, createHmac, pbkdf2Sync, randomBytes } = require("node:crypto");
const { connect } = require("node:net");
const { parseJson } = require("./rows.js");

const PROTOCOL_VERSION = 3 << 16;
const ASSERT_FAILURE = "P0004";
const [SASL_START, SASL_CONTINUE] = [10, 11];
/** The OIDs of int8, json and float8, whose text is also JSON. */
const JSON_TYPES = [20, 114, 701];

/** @typedef {{ kind: string, body: Buffer }} Message */

/** One connection, on which queries take turns. */
class Client {
  #socket;
  #messages;
  /** @type {Promise<unknown>} */
  #turn;

  /** @param {string} text */
  constructor(text) {
    const url = new URL(text);
    const host = url.hostname.replace(/^\[|\]$/g, "");
    this.#socket = connect({ host, port: Number(url.port || 5432), noDelay: true });
    this.#messages = messagesOf(this.#socket);
    this.#turn = this.#logIn(url);
  }

  close() {
    this.#socket.destroy();
  }

  /**
   * Runs a simple query. It gives each row as an object by column.
   * @param {string} sql
   */
  async query(sql) {
    const exchange = this.#turn.then(async () => {
      this.#socket.ref();
      this.#send("Q", Buffer.from(`${sql}\0`));
      const messages = [];
      for (let it = await this.#next(); it; it = await this.#next()) messages.push(it);
      // The idle connection of a test that has timed out must not keep the process alive.
      this.#socket.unref();
      return messages;
    });
    this.#turn = exchange;
    /** @type {[name: string, type: number][]} */
    let columns = [];
    const rows = [];
    for (const { kind, body } of await exchange) {
      if (kind === "T") columns = columnsOf(body);
      if (kind === "D") rows.push(rowOf(body, columns));
      if (kind === "N") process.emitWarning(failureOf(body).message);
      if (kind === "E") throw failureOf(body);
    }
    return rows;
  }

  /** @param {URL} url */
  async #logIn(url) {
    const [user, password, database] = [url.username, url.password, url.pathname.slice(1)].map(
      decodeURIComponent,
    );
    const settings = `user\0${user || "stuntdb"}\0database\0${database}\0client_encoding\0UTF8\0\0`;
    this.#send("", int32(PROTOCOL_VERSION), Buffer.from(settings));
    const first = `n=,r=${randomBytes(16).toString("hex")}`;
    for (let it = await this.#next(); it; it = await this.#next()) {
      const step = it.kind === "R" && it.body.readInt32BE();
      if (step === SASL_START) {
        if (!password) throw new Error("stuntdb asks for a password: set STUNTDB_PASSWORD");
        const hello = Buffer.from(`n,,${first}`);
        this.#send("p", Buffer.from("SCRAM-SHA-256\0"), int32(hello.length), hello);
      } else if (step === SASL_CONTINUE) {
        this.#send("p", Buffer.from(scramProof(password, first, it.body.toString("utf8", 4))));
      }
    }
  }

  /** @type {(kind: string, ...parts: Buffer[]) => void} */
  #send(kind, ...parts) {
    const body = Buffer.concat(parts);
    this.#socket.write(Buffer.concat([Buffer.from(kind), int32(body.length + 4), body]));
  }

  /** The next message, or nothing once the server is ready for a query. */
  async #next() {
    const { value } = await this.#messages.next().catch((cause) => {
      throw new Error(`cannot reach stuntdb: ${cause.message || cause.code}`);
    });
    if (!value) throw new Error("the connection to stuntdb is closed");
    if (value.kind === "E" && fieldsOf(value.body).S === "FATAL") throw failureOf(value.body);
    return value.kind === "Z" ? undefined : value;
  }
}

/**
 * @param {import("node:net").Socket} socket
 * @returns {AsyncGenerator<Message, void>}
 */
async function* messagesOf(socket) {
  let input = Buffer.alloc(0);
  for await (const chunk of socket) {
    input = Buffer.concat([input, chunk]);
    while (input.length >= 5 && input.length > input.readUInt32BE(1)) {
      const end = 1 + input.readUInt32BE(1);
      yield { kind: input.toString("latin1", 0, 1), body: input.subarray(5, end) };
      input = input.subarray(end);
    }
  }
}

/** @param {number} value */
function int32(value) {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(value);
  return bytes;
}

/** @param {Buffer} body */
function columnsOf(body) {
  /** @type {[string, number][]} */
  const columns = [];
  for (let at = 2; at < body.length; ) {
    const end = body.indexOf(0, at);
    columns.push([body.toString("utf8", at, end), body.readInt32BE(end + 7)]);
    at = end + 19;
  }
  return columns;
}

/** @type {(body: Buffer, columns: [string, number][]) => Record<string, unknown>} */
function rowOf(body, columns) {
  let at = 2;
  const cells = columns.map(([name, type]) => {
    const [length, start] = [body.readInt32BE(at), at + 4];
    at = start + Math.max(length, 0);
    const text = body.toString("utf8", start, at);
    return [name, length < 0 ? null : JSON_TYPES.includes(type) ? parseJson(text) : text];
  });
  return Object.fromEntries(cells);
}

/** @type {(body: Buffer) => Record<string, string | undefined>} */
function fieldsOf(body) {
  const fields = body.toString().split("\0");
  return Object.fromEntries(fields.map((it) => [it[0], it.slice(1)]));
}

/** @param {Buffer} body */
function failureOf(body) {
  const { C: sqlstate, M, D, H } = fieldsOf(body);
  const message = [M, D, H].filter(Boolean).join("\n");
  return sqlstate === ASSERT_FAILURE ? assertion(message) : new Error(message);
}

/**
 * An error that test runners print as it is: they would reword Node's own `AssertionError`.
 * @param {string} message
 */
function assertion(message) {
  return Object.assign(new Error(message), { name: "StuntdbAssertionError" });
}

/** @type {(password: string, first: string, challenge: string) => string} */
function scramProof(password, first, challenge) {
  const { r, s, i } = Object.fromEntries(challenge.split(",").map((it) => [it[0], it.slice(2)]));
  const salted = pbkdf2Sync(password, Buffer.from(s, "base64"), Number(i), 32, "sha256");
  const key = createHmac("sha256", salted).update("Client Key").digest();
  const last = `c=biws,r=${r}`;
  const stored = createHash("sha256").update(key).digest();
  const signature = createHmac("sha256", stored).update(`${first},${challenge},${last}`).digest();
  const proof = Buffer.from(key.map((byte, at) => byte ^ signature[at]));
  return `${last},p=${proof.toString("base64")}`;
}

/**
 * Spells an argument of a control call.
 * @param {string | number} value
 */
function literal(value) {
  if (typeof value === "number") return String(value);
  if (typeof value !== "string" || value.includes("\0")) {
    throw new TypeError("an argument of a control call is a number, or text with no NUL character");
  }
  return `E'${value.replaceAll("\\", "\\\\").replaceAll("'", "''")}'`;
}

module.exports = { Client, assertion, literal };
