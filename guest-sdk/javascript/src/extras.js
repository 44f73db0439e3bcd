// The parts that few responses have: several results, OUT parameters and notifications.

import { untyped } from "./layout.js";
import { checkOptions } from "./routes.js";
import { isRow, toResult } from "./rows.js";
import { parseColumns } from "./shape.js";
import { textOf } from "./store.js";

/** @import { ResponseOptions } from "stuntdb" */
/** @import * as wit from "stuntdb:plugin/types@0.2.0" */
/** @import { Route } from "./routes.js" */

/** @param {NonNullable<ResponseOptions["results"]>} results */
export function toResults(results) {
  if (!Array.isArray(results)) throw new TypeError("results must be an array of { columns, rows }");
  return results.map((given, index) => {
    checkOptions(given, ["columns", "rows"]);
    const columns = given.columns && parseColumns(given.columns);
    const { result } = toResult(given.rows ?? [], columns, null);
    if (result.columns.length === 0) throw new TypeError(`result ${index + 1} needs columns`);
    return result;
  });
}

/**
 * A parameter's type is that of the response's or the route's column of its name, or its value's.
 * @param {ResponseOptions} options
 * @param {Route} route
 */
export function toOut({ out, columns }, route) {
  const row = out instanceof Map ? Object.fromEntries(out) : out;
  if (!isRow(row) || Array.isArray(row)) {
    throw new TypeError("out must be an object of the parameters by name, such as { total: 3 }");
  }
  const declared = [...parseColumns(columns ?? []), ...(route.shape?.columns ?? [])];
  const typed = Object.keys(row).map(
    (key) => declared.find(({ name }) => name === key) ?? untyped(key),
  );
  return typed.length > 0 ? toResult([row], typed, null).result : null;
}

/**
 * @param {NonNullable<ResponseOptions["notify"]>} notify
 * @returns {wit.Extras["notifications"]}
 */
export function toNotifications(notify) {
  return [notify].flat().map((notification) => {
    if (!isRow(notification)) throw new TypeError("notify takes { channel, payload }, or several");
    checkOptions(notification, ["channel", "payload"]);
    return {
      channel: textOf(notification.channel, "a notification's channel"),
      payload: textOf(notification.payload ?? "", "a notification's payload"),
    };
  });
}
