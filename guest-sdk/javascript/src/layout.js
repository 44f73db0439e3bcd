// Decides under which columns a handler's rows go, and which of a row's names fills each.

import { Call } from "./call.js";
import { Forwarded, sharedName } from "./forward.js";
import { parseShape } from "./shape.js";
import { statementOf } from "./statement.js";
import { bareType } from "./values.js";

/** @import * as wit from "stuntdb:plugin/types@0.2.0" */
/** @import { Form } from "./form.js" */
/** @import { Row } from "./rows.js" */

export class Layout {
  /**
   * @param {wit.Column[]} columns
   * @param {object} [options]
   * @param {string[][]} [options.fields] the names under which an object may give each cell
   * @param {wit.Column[]} [options.said] what the host is told, if every type is known
   * @param {boolean} [options.inOrder] the host is to pick nothing
   */
  constructor(columns, { fields, said = columns, inOrder = false } = {}) {
    this.columns = columns;
    this.fields = fields ?? columns.map(({ name }) => [name]);
    /** @type {(string | symbol)[]} The best field of each column. */
    this.keys = this.fields.map((names) => names[0] ?? Symbol("no field"));
    this.types = columns.map(({ sqlType }) => bareType(sqlType));
    this.typed = !this.types.includes("");
    this.said = said;
    this.inOrder = inOrder;
  }
}

/** @param {string} name */
export const untyped = (name) => ({ name, sqlType: "", nullable: true });

/**
 * For rows that come without columns of their own.
 * @param {Row | undefined} first
 * @param {boolean} named whether any row is an object
 * @param {Call} call
 */
export function layoutOf(first, named, call) {
  const { form, forwarded } = call;
  const theirs = forwarded && Forwarded.columnsOf(forwarded);
  if (theirs?.length) return underForwarded(theirs, named);

  const positional = Array.isArray(first);
  if (positional) {
    if (form.arrayLayout && !named) return form.arrayLayout;
    // Arrays follow the route's own columns, from which the host picks those selected.
    const { shape, describe } = form.route;
    const declared = shape?.columns.length
      ? shape
      : describe && parseShape(describe(statementOf(new Call(form, call.raw, true))));
    if (declared?.columns.length) {
      const layout = new Layout(declared.columns);
      if (declared === shape) form.arrayLayout = layout;
      return layout;
    }
  }
  if (named) {
    if (form.fieldLayout === undefined) form.fieldLayout = underFields(form);
    if (form.fieldLayout) return form.fieldLayout;
  }
  const object = positional ? undefined : first;
  if (form.columns.length === 0) return underOwnNames(first, form);
  if (object || form.route.describe || form.route.shape?.columns.length) {
    return underSettled(object, form);
  }
  form.arrayLayout ??= underSettled(undefined, form);
  return form.arrayLayout;
}

/**
 * @param {wit.Column[]} columns
 * @param {boolean} named
 */
function underForwarded(columns, named) {
  const shared = named ? sharedName(columns.map(({ name }) => name)) : undefined;
  if (shared !== undefined) {
    const remedy = "return arrays, as forward().arrays gives them";
    throw new TypeError(`the forwarded answer has two columns named "${shared}"; ${remedy}`);
  }
  return new Layout(columns, { inOrder: true });
}

/**
 * Follows the form's fields, unless the route's own columns have replaced the statement's.
 * @param {Form} form
 */
function underFields({ route, fields, columns, selected }) {
  if (fields.length === 0) return null;
  const declares = route.describe || route.shape?.columns.length;
  if (declares && route.pattern.tag !== "table") {
    const own = route.shape?.columns.length ? route.shape.columns : columns;
    const isOwn = (/** @type {string} */ field) => own.some(({ name }) => name === field);
    if (own.length > 0 && !fields.every((names) => names.some(isOwn))) return null;
  }
  if (columns.length > 0) return new Layout(columns, { fields, said: [], inOrder: true });
  const labels = fields.map((names, index) => names[0] ?? selected[index] ?? "");
  return new Layout(labels.map(untyped), { fields, inOrder: true });
}

/**
 * Uses the columns that the host has settled on.
 * @param {Row | undefined} object the first row, if it has names
 * @param {Form} form
 */
function underSettled(object, form) {
  const { columns, selected, route } = form;
  const exact = route.pattern.tag === "sql";
  const aligned = selected.length === columns.length && !selected.includes("*");
  const keys = columns.map(({ name }, index) => {
    if (!aligned) return name;
    // In a join, `a.id` and `b.id` have one source name, and only their labels tell them apart.
    const source = selected[index];
    const shared = selected.indexOf(source) !== selected.lastIndexOf(source);
    if (shared && form.tables.length > 1) return name;
    const [usual, other] = exact ? [name, source] : [source, name];
    return object && !(usual in object) && other in object ? other : usual;
  });
  // A cell that was found by its label is named to the host, which knows if that misleads.
  const byLabel = object && aligned && keys.some((key, index) => key !== selected[index]);
  if (exact || (!byLabel && columns.every(({ sqlType }) => sqlType))) {
    return new Layout(columns, { fields: keys.map((key) => [key]), said: toSay(keys, form) });
  }
  return new Layout(columns.map(({ sqlType }, index) => ({ ...untyped(keys[index]), sqlType })));
}

/**
 * For cells laid under the statement's columns, whose types the host knows. Left unsaid, they
 * would be taken for the route's own columns, which may be more or in another order.
 * @param {string[]} keys
 * @param {Form} form
 * @returns {wit.Column[]}
 */
function toSay(keys, { route }) {
  const own = route.shape?.columns ?? [];
  const same =
    own.length === 0
      ? !route.describe
      : own.length === keys.length && own.every(({ name }, at) => name === keys[at]);
  return same ? [] : keys.map(untyped);
}

/**
 * For a result whose columns nothing gives but its first row.
 * @param {Row | undefined} first
 * @param {{ selected: string[] }} statement
 */
export function underOwnNames(first, { selected }) {
  let names = first ? Object.keys(first) : [];
  if (first && !Array.isArray(first)) {
    if (selected.length > 0 && selected.every((name) => name in first)) names = selected;
  } else {
    const aligned = selected.length === names.length && !selected.includes("*");
    names = aligned ? selected : names.map((_, index) => `column${index + 1}`);
  }
  return new Layout(names.map(untyped));
}
