import type { TestContext } from "node:test";
import type { Database, DatabaseOptions, Options } from "./fixtures.js";

export type { Database };

/** Gives a test a private database, which is verified and dropped when it ends. */
export function withDatabase(
  body: (stuntdb: Database, context: TestContext) => unknown,
  options?: DatabaseOptions,
): (context: TestContext) => Promise<void>;

/** Makes a `withDatabase` whose server has these options. */
export function stuntdb(options?: Options): typeof withDatabase;
