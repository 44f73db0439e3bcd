// What a script gets from "stuntdb". stuntdb.d.ts documents it.

import host from "stuntdb:plugin/host@0.1.0";
import { textOf } from "./store.js";

export { log } from "./globals.js";
export { response, SqlError } from "./response.js";
export { any, regex, sql, table } from "./routes.js";
export { store } from "./store.js";

/** @param {string} name */
export const setting = (name) => host.setting(textOf(name, "a setting's name")) ?? undefined;
