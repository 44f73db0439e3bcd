// MessagePack, for packed values and store entries. It is written as a string of bytes.

import { fromBytes, fromUtf8, toUtf8 } from "./bytes.js";
import { describeValue, narrow, toCell } from "./values.js";

/** @import { Cell } from "./values.js" */

const char = String.fromCharCode;
const eight = new Uint8Array(8);
const eightView = new DataView(eight.buffer);
/** Deeper than any real entry, and well short of the stack's end, which a cycle would reach. */
const MAX_DEPTH = 200;

/**
 * @param {number} tag
 * @param {number} n
 */
const with32 = (tag, n) => char(tag, n >>> 24, (n >> 16) & 255, (n >> 8) & 255, n & 255);

/** @param {Cell} cell */
export function packCell(cell) {
  switch (typeof cell) {
    case "string": {
      const bytes = toUtf8(cell);
      const { length } = bytes;
      return (length < 32 ? char(0xa0 | length) : with32(0xdb, length)) + bytes;
    }
    case "number":
      if ((cell | 0) === cell && (cell !== 0 || 1 / cell > 0)) {
        return cell >= -32 && cell < 128 ? char(cell & 255) : with32(0xd2, cell);
      }
      if (cell !== 0 && Number.isSafeInteger(cell)) return packInteger(BigInt(cell));
      eightView.setFloat64(0, cell);
      return `\xcb${Reflect.apply(char, null, eight)}`;
    case "bigint":
      return packInteger(cell);
    case "boolean":
      return cell ? "\xc3" : "\xc2";
    default:
      return cell === null ? "\xc0" : with32(0xc6, cell.length) + fromBytes(cell);
  }
}

/** @param {bigint} integer */
function packInteger(integer) {
  eightView.setBigInt64(0, integer);
  return `\xd3${Reflect.apply(char, null, eight)}`;
}

/**
 * As in JSON, a property that is undefined is left out.
 * @param {unknown} value
 * @returns {string}
 */
export function pack(value, depth = 0) {
  if (typeof value === "function" || typeof value === "symbol" || value instanceof Promise) {
    throw new TypeError(`${describeValue(value)} cannot be stored`);
  }
  const scalar = value instanceof Uint8Array || value instanceof Date || JSON.isRawJSON(value);
  if (scalar || value === null || typeof value !== "object") return packCell(toCell(value, ""));
  if (depth > MAX_DEPTH) throw new TypeError("a value that contains itself cannot be stored");
  if (Array.isArray(value) || value instanceof Set) {
    const items = Array.from(value, (item) => pack(item, depth + 1));
    return (
      (items.length < 16 ? char(0x90 | items.length) : with32(0xdd, items.length)) + items.join("")
    );
  }
  if ("toJSON" in value && typeof value.toJSON === "function") {
    return pack(value.toJSON(), depth + 1);
  }
  const pairs = (value instanceof Map ? [...value] : Object.entries(value))
    .filter(([, item]) => item !== undefined)
    .map(([key, item]) => packCell(String(key)) + pack(item, depth + 1));
  return (
    (pairs.length < 16 ? char(0x80 | pairs.length) : with32(0xdf, pairs.length)) + pairs.join("")
  );
}

/** @param {Uint8Array} bytes */
export const unpack = (bytes) => new Reader(bytes).item();

/** Reads consecutive items. */
export class Reader {
  /** @param {Uint8Array} bytes */
  constructor(bytes) {
    this.bytes = bytes;
    this.at = 0;
    /** The bytes as a string, which is made when the first text is read. */
    this.binary = "";
    /** @type {DataView | null} */
    this.numbers = null;
  }

  get view() {
    const { bytes } = this;
    this.numbers ??= new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    return this.numbers;
  }

  /**
   * Steps over bytes and gives their start.
   * @param {number} length
   */
  take(length) {
    this.at += length;
    if (this.at > this.bytes.length) throw new RangeError("the store entry is cut short");
    return this.at - length;
  }

  /** @param {number} power the size in bytes, as a power of two */
  unsigned(power) {
    const at = this.take(1 << power);
    if (power === 0) return this.bytes[at];
    return power === 1 ? this.view.getUint16(at) : this.view.getUint32(at);
  }

  /** @returns {unknown} */
  item() {
    const tag = this.bytes[this.at++] ?? this.take(0);
    if (tag < 0x80) return tag;
    if (tag < 0x90) return this.map(tag & 15);
    if (tag < 0xa0) return this.array(tag & 15);
    if (tag < 0xc0) return this.text(tag & 31);
    if (tag >= 0xe0) return tag - 256;
    if (tag === 0xc0) return null;
    if (tag === 0xc2 || tag === 0xc3) return tag === 0xc3;
    if (tag >= 0xc4 && tag <= 0xc6) {
      return this.bytes.slice(this.take(this.unsigned(tag - 0xc4)), this.at);
    }
    if (tag === 0xcc) return this.unsigned(0);
    if (tag === 0xd9) return this.text(this.unsigned(0));
    const { view } = this;
    if (tag === 0xca) return view.getFloat32(this.take(4));
    if (tag === 0xcb) return view.getFloat64(this.take(8));
    if (tag === 0xcd || tag === 0xce) return this.unsigned(tag - 0xcc);
    if (tag === 0xcf) return narrow(view.getBigUint64(this.take(8)));
    if (tag === 0xd0) return view.getInt8(this.take(1));
    if (tag === 0xd1) return view.getInt16(this.take(2));
    if (tag === 0xd2) return view.getInt32(this.take(4));
    if (tag === 0xd3) return narrow(view.getBigInt64(this.take(8)));
    if (tag >= 0xde) return this.map(this.unsigned(tag - 0xdd));
    if (tag >= 0xdc) return this.array(this.unsigned(tag - 0xdb));
    if (tag >= 0xda) return this.text(this.unsigned(tag - 0xd9));
    throw new TypeError(`the store entry holds the MessagePack type 0x${tag.toString(16)}`);
  }

  /** @param {number} length */
  text(length) {
    this.binary ||= fromBytes(this.bytes);
    return fromUtf8(this.binary.slice(this.take(length), this.at));
  }

  /** @param {number} length */
  array(length) {
    const items = [];
    while (items.length < length) items.push(this.item());
    return items;
  }

  /** @param {number} length */
  map(length) {
    const pairs = [];
    while (pairs.length < length) pairs.push([this.item(), this.item()]);
    return Object.fromEntries(pairs);
  }
}
