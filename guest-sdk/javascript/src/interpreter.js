// The plugin that runs a script: the entry point of the interpreter component.

import host from "stuntdb:plugin/host@0.1.0";
import { fail } from "./failure.js";
import { startClock } from "./globals.js";
import { SqlError, toResponse } from "./response.js";
import { routes } from "./routes.js";
import { evaluate } from "./script.js";
import * as sdk from "./sdk.js";
import { parseShape, presentShape } from "./shape.js";
import { argumentsOf, Statement } from "./statement.js";

/** @import * as wit from "stuntdb:plugin/types@0.1.0" */

export const handler = {
  /** @returns {wit.Route[]} */
  routes() {
    try {
      startClock();
      evaluate(host.setting("stuntdb.script.source") ?? "", sdk);
      if (Object.freeze(routes).length === 0) {
        throw new Error('the script declares no route; call sql, regex, table or any of "stuntdb"');
      }
      return routes;
    } catch (error) {
      return fail(error);
    }
  },

  /**
   * @param {number} index
   * @param {wit.Statement} raw
   */
  describe(index, raw) {
    const route = routes[index];
    try {
      return parseShape(route.describe?.(new Statement(raw, [])));
    } catch (error) {
      return fail(error, route.declared);
    }
  },

  /**
   * @param {number} index
   * @param {wit.Statement} raw
   */
  handle(index, raw) {
    const route = routes[index];
    try {
      const shape = presentShape();
      const statement = new Statement(raw, shape.arguments);
      const call = { route, statement, shape };
      try {
        // A generator runs, and may throw, only while its rows are packed.
        return toResponse(route.handler(argumentsOf(statement), statement), call);
      } catch (error) {
        if (error instanceof SqlError) return toResponse(error, call);
        throw error;
      }
    } catch (error) {
      return fail(error, route.declared);
    }
  },
};
