import type { TestAPI } from "vitest";
import type { Database } from "./fixtures.js";

export type { Database };

export interface Fixtures {
  /** A private database, which is verified and dropped when the test ends. */
  stuntdb: Database;
  /** The named scenario that it gets. Set it with `test.override`. */
  stuntdbScenario: string | undefined;
}

/** Vitest's `test`, with a fixture for a private database. */
export const test: TestAPI<Fixtures>;
export const it: TestAPI<Fixtures>;
