// The state of one call of `describe` or `handle`.

import { Reader } from "./msgpack.js";
import { fromCell } from "./values.js";

/** @import { Value } from "stuntdb" */
/** @import * as wit from "stuntdb:plugin/types@0.2.0" */
/** @import { Form } from "./form.js" */
/** @import { Forwarded } from "./forward.js" */
/** @import { Cell } from "./values.js" */

export class Call {
  /**
   * @param {Form} form
   * @param {wit.Statement} raw
   * @param {boolean} native whether dates, JSON and arrays are parsed
   */
  constructor(form, raw, native) {
    const count = form.arguments.length;
    const reader = new Reader(raw.values);
    const cells = /** @type {Cell[]} */ (reader.array(count));
    /** @type {Value[]} */
    let values = cells;
    if (native && form.parsed.length > 0) {
      values = cells.slice();
      for (const [index, type] of form.parsed) values[index] = fromCell(cells[index], type);
    }
    this.form = form;
    this.raw = raw;
    /** It stands before the statement's text, which few handlers read. */
    this.reader = reader;
    this.cells = cells;
    this.values = values;
    /** How the handler has seen each argument. Only a form with groups needs to know. */
    this.seen = form.groups.length > 0 ? new Uint8Array(count) : null;
    /** @type {Forwarded | null} */
    this.forwarded = null;
  }

  /**
   * @param {number} index
   * @param {number} how `ALONE` or `WITH_THE_REST`
   */
  read(index, how) {
    const { seen } = this;
    if (seen !== null && seen[index] < how) seen[index] = how;
    return this.values[index];
  }
}
