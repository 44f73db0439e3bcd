// The plugin that runs a script: the entry point of the interpreter component.

import script from "stuntdb:plugin/script@0.2.0";
import { argumentsOf } from "./arguments.js";
import { Call } from "./call.js";
import { SqlError } from "./diagnostics.js";
import { fail } from "./failure.js";
import { Form } from "./form.js";
import { Disconnected, handling } from "./forward.js";
import { startClock } from "./globals.js";
import { checkGroups } from "./groups.js";
import { runScript } from "./modules/loader.js";
import { toResponse } from "./response.js";
import { routes } from "./routes.js";
import * as sdk from "./sdk.js";
import { parseShape } from "./shape.js";
import { statementOf } from "./statement.js";

/** @import * as wit from "stuntdb:plugin/types@0.2.0" */

/** A file whose name starts with `_` is a helper, which need not declare a route. */
const HELPER = /(?:^|\/)_[^/]*$/;

/** @type {Form[]} By slot. */
const forms = [];

export const handler = {
  /** @returns {wit.Route[]} */
  routes() {
    const path = script.path();
    try {
      startClock();
      runScript(path, sdk);
      if (Object.freeze(routes).length === 0 && !HELPER.test(path)) {
        throw new Error('the script declares no route; call sql, regex, table or any of "stuntdb"');
      }
      return routes;
    } catch (error) {
      return fail(error, path);
    }
  },

  /**
   * @param {number} slot
   * @param {wit.Form} form
   */
  prepare(slot, form) {
    try {
      forms[slot] = new Form(form);
    } catch (error) {
      fail(error, routes[form.route].place);
    }
  },

  /** @param {wit.Statement} raw */
  describe(raw) {
    const form = forms[raw.form];
    try {
      return parseShape(form.route.describe?.(statementOf(new Call(form, raw, false))));
    } catch (error) {
      return fail(error, form.route.place);
    }
  },

  /** @param {wit.Statement} raw */
  handle(raw) {
    const form = forms[raw.form];
    try {
      const call = new Call(form, raw, true);
      handling.call = call;
      const response = respond(call);
      handling.call = null;
      if (call.seen !== null) checkGroups(form.groups, call.cells, call.seen);
      return response;
    } catch (error) {
      return fail(error, form.route.place);
    }
  },
};

/** @param {Call} call */
function respond(call) {
  const { route, takesStatement } = call.form;
  const statement = takesStatement ? statementOf(call) : /** @type {never} */ (undefined);
  try {
    // A generator runs, and may throw, only while its rows are laid out.
    return toResponse(route.handler(argumentsOf(call), statement), call);
  } catch (error) {
    if (error instanceof SqlError || error instanceof Disconnected) return toResponse(error, call);
    throw error;
  }
}
