// All that follows from a statement's form, worked out once for the calls that share it.

import { allowPositions } from "./arguments.js";
import { valuesRows } from "./batch.js";
import { groupsOf } from "./groups.js";
import { routes } from "./routes.js";
import { bareType, isParsed } from "./values.js";

/** @import * as wit from "stuntdb:plugin/types@0.2.0" */
/** @import { Layout } from "./layout.js" */

/** An arrow function with no rest parameter or default sees only the parameters that it counts. */
const PLAIN_ARROW = /^(?:[\w$]+|\([\w$\s,:{}[\]]*\))\s*=>/;

export class Form {
  /** @param {wit.Form} given */
  constructor(given) {
    this.route = routes[given.route];
    this.normalized = given.normalized;
    this.kind = given.kind;
    this.tables = given.tables;
    this.selected = given.selected;
    this.arguments = given.arguments;
    this.columns = given.columns;
    this.fields = given.fields;
    this.isChange = ["insert", "update", "delete"].includes(given.kind);

    const { handler } = this.route;
    this.takesStatement =
      handler.length > 1 || !PLAIN_ARROW.test(Function.prototype.toString.call(handler));

    /** @type {[index: number, type: string][]} The arguments whose text becomes a native value. */
    this.parsed = [];
    /** @type {Map<string, number[]>} The arguments under each name. */
    this.byName = new Map();
    for (const [index, { column, sqlType }] of given.arguments.entries()) {
      const type = bareType(sqlType);
      if (isParsed(type)) this.parsed.push([index, type]);
      if (column === null) continue;
      if (!this.byName.has(column)) this.byName.set(column, []);
      this.byName.get(column)?.push(index);
    }
    /** The columns that have arguments, and the first argument of each. */
    this.names = [...this.byName.keys()].filter((name) => !isPosition(name, given));
    this.firsts = this.names.map((name) => this.byName.get(name)?.[0] ?? 0);
    /** @type {[name: string, index: number][]} `limit` and `offset`, unless they are columns. */
    this.paging = [];
    for (const name of ["limit", "offset"]) {
      const indexes = given.arguments.flatMap(({ usage }, index) => (usage === name ? index : []));
      if (indexes.length === 0 || this.byName.has(name)) continue;
      this.byName.set(name, indexes);
      this.paging.push([name, indexes[0]]);
    }

    this.valuesRows = given.kind === "insert" ? valuesRows(given.normalized) : undefined;
    const rows = Array.isArray(this.valuesRows) ? this.valuesRows : undefined;
    this.groups = groupsOf(given.arguments, rows);
    if (this.groups.length === 0) allowPositions(given.arguments.length);

    /** @type {Layout | null | undefined} For objects. It is null if the fields do not apply. */
    this.fieldLayout = undefined;
    /** @type {Layout | undefined} For arrays, once it is known not to depend on the rows. */
    this.arrayLayout = undefined;
  }
}

/**
 * @param {string} name
 * @param {wit.Form} form
 */
const isPosition = (name, form) => /^(0|[1-9]\d*)$/.test(name) && +name < form.arguments.length;
