// What a script gets from "stuntdb". stuntdb.d.ts documents it.

import host from "stuntdb:plugin/host@0.2.0";
import { textOf } from "./store.js";

export { SqlError } from "./diagnostics.js";
export { forward } from "./forward.js";
export { log } from "./globals.js";
export { response } from "./response.js";
export { any, regex, sql, table } from "./routes.js";
export { store } from "./store.js";

/** @param {string} name */
export const setting = (name) => host.setting(textOf(name, "a setting's name")) ?? undefined;
