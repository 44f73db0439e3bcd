import type { Database, DatabaseOptions } from "./fixtures.js";

export type { Database };

/**
 * Gives a test a private database, which is verified and dropped when it ends. The values of
 * `test.each` come after it.
 */
export function withDatabase<Parameters extends unknown[]>(
  body: (stuntdb: Database, ...parameters: Parameters) => unknown,
  options?: DatabaseOptions,
): (...parameters: Parameters) => Promise<void>;
