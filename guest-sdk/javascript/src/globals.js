// The globals that scripts and npm packages expect and QuickJS lacks, or froze in its snapshot.

import host from "stuntdb:plugin/host@0.2.0";
import random from "wasi:random/random@0.2.0";
import { fromBytes, fromUtf8, toBytes, toUtf8 } from "./bytes.js";
import { formatJson } from "./json.js";

/** @param {unknown} value */
export function show(value) {
  if (typeof value !== "object" || value === null || value instanceof Error) return String(value);
  try {
    return formatJson(value);
  } catch {
    return Object.prototype.toString.call(value);
  }
}

/** @param {unknown[]} parts */
export function log(...parts) {
  host.log(parts.map(show).join(" ").toWellFormed());
}

/** @param {ArrayBuffer | ArrayBufferView} data */
const bytesOf = (data) =>
  ArrayBuffer.isView(data)
    ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength)
    : new Uint8Array(data);

const crypto = {
  /** @param {ArrayBufferView} array */
  getRandomValues(array) {
    bytesOf(array).set(random.getRandomBytes(BigInt(array.byteLength)));
    return array;
  },
  randomUUID() {
    const bytes = random.getRandomBytes(16n);
    bytes[6] = (bytes[6] & 0x0f) | 0x40;
    bytes[8] = (bytes[8] & 0x3f) | 0x80;
    return bytes.toHex().replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  },
};

class TextEncoder {
  encoding = "utf-8";

  encode(text = "") {
    return toBytes(toUtf8(String(text)));
  }
}

class TextDecoder {
  encoding = "utf-8";

  constructor(label = "utf-8") {
    if (!/^utf-?8$/i.test(label)) throw new RangeError(`only UTF-8 is decoded, not ${label}`);
  }

  /** @param {ArrayBuffer | ArrayBufferView} data */
  decode(data = new Uint8Array()) {
    return fromUtf8(fromBytes(bytesOf(data))).replace(/^\ufeff/, "");
  }
}

const console = { log, info: log, warn: log, error: log, debug: log };
Object.assign(globalThis, { console, crypto, TextEncoder, TextDecoder });
// QuickJS seeded its own generator when the snapshot was made, so every instance would repeat it.
Math.random = () => Number(random.getRandomU64() >> 11n) / 2 ** 53;

/** Makes `performance` count from now, and not from when the snapshot was made. */
export function startClock() {
  const frozen = performance;
  const start = frozen.now();
  globalThis.performance = { now: () => frozen.now() - start, timeOrigin: Date.now() };
}
