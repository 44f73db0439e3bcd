// A handler's first parameter: the arguments by column and by position.
//
// It is not an array, whose own names would hide columns called `length` or `values`. Spreading it
// into an object gives the columns alone, which is the row of an INSERT.

import { ALONE } from "./groups.js";

/** @import { Arguments, Value } from "stuntdb" */
/** @import { Call } from "./call.js" */

/** The arguments of a form without groups, whose reading needs no watching. */
class PlainArguments {
  #values;

  /** @param {Value[]} values */
  constructor(values) {
    this.#values = values;
  }

  [Symbol.iterator]() {
    return this.#values.values();
  }

  /** @param {number} index */
  static definePosition(index) {
    Object.defineProperty(PlainArguments.prototype, index, {
      /** @this {PlainArguments} */
      get() {
        return this.#values[index];
      },
      set(value) {
        assign(this, index, value);
      },
    });
  }
}
// Any name, even `constructor`, is a column's or undefined.
Object.setPrototypeOf(PlainArguments.prototype, null);
Reflect.deleteProperty(PlainArguments.prototype, "constructor");

let positions = 0;

/**
 * Lets the arguments of a form without groups be read at this many positions.
 * @param {number} count
 */
export function allowPositions(count) {
  while (positions < count) PlainArguments.definePosition(positions++);
}

/**
 * @param {Call} call
 * @returns {Arguments}
 */
export function argumentsOf(call) {
  const { values } = call;
  const { names, firsts, paging } = call.form;
  /** @type {Record<string, Value>} */
  let args;
  if (call.seen === null) {
    args = /** @type {never} */ (new PlainArguments(values));
    for (let at = 0; at < names.length; at++) args[names[at]] = values[firsts[at]];
  } else {
    args = watchColumns(Object.create(watchedPositions(call)), call);
  }
  for (let at = 0; at < paging.length; at++) {
    const [name, index] = paging[at];
    Object.defineProperty(args, name, { value: values[index], writable: true, configurable: true });
  }
  return /** @type {Arguments} */ (args);
}

/**
 * Gives an object the first argument of each column, and notes which of them are read.
 * @param {Record<string, Value>} target
 * @param {Call} call
 */
export function watchColumns(target, call) {
  const { names, firsts } = call.form;
  for (const [at, name] of names.entries()) {
    Object.defineProperty(target, name, {
      get: () => call.read(firsts[at], ALONE),
      set: (value) => assign(target, name, value),
      enumerable: true,
      configurable: true,
    });
  }
  return target;
}

/**
 * A proxy, because a batch can have tens of thousands of positions.
 * @param {Call} call
 */
function watchedPositions(call) {
  const { length } = call.values;
  const iterate = function* () {
    for (let index = 0; index < length; index++) yield call.read(index, ALONE);
  };
  const isPosition = (/** @type {string | symbol} */ key) =>
    typeof key === "string" && /^(0|[1-9]\d*)$/.test(key) && Number(key) < length;
  return new Proxy(Object.create(null), {
    has: (_, key) => key === Symbol.iterator || isPosition(key),
    get(_, key) {
      if (key === Symbol.iterator) return iterate;
      return isPosition(key) ? call.read(Number(key), ALONE) : undefined;
    },
  });
}

/**
 * Sets a property whatever accessor has that name.
 * @param {object} target
 * @param {string | number} key
 * @param {unknown} value
 */
function assign(target, key, value) {
  const plain = { value, writable: true, enumerable: true, configurable: true };
  Object.defineProperty(target, key, plain);
}
