// Vitest's `test`, with a fixture for a private database.

import { test as base, inject } from "vitest";
import { addReport, testName } from "./lifecycle.js";
import { joinServer, startServer } from "./server.js";

/** @import { Fixtures } from "./vitest.mjs" */

async function serverAndRoot() {
  const given = inject("stuntdb");
  if (typeof given === "string") throw new Error(given);
  if (given) return { server: joinServer(given), root: given.root };
  if (process.env.STUNTDB_URL) return { server: await startServer(), root: process.cwd() };
  throw new Error(
    'add stuntdb() from "stuntdb/vitest/config" to the plugins of your Vitest config',
  );
}

export const test = base.extend(
  /** @type {import("@vitest/runner").Fixtures<Fixtures>} */ ({
    stuntdbScenario: undefined,
    async stuntdb({ task, stuntdbScenario }, use) {
      const { server, root } = await serverAndRoot();
      const titles = [task.name];
      for (let suite = task.suite; suite; suite = suite.suite) titles.unshift(suite.name);
      const name = testName(task.file.filepath, titles.join(" > "), root);
      const database = await server.database(name, { scenario: stuntdbScenario });
      // A retry keeps the errors of earlier attempts.
      const earlier = task.result?.errors?.length ?? 0;

      await use(database);

      const failure = task.result?.errors?.[earlier];
      if (task.result?.state === "skip" || (failure && task.fails)) {
        // Neither has faults that count, and `stuntdb run` would report those of a dropped database.
        await database.reset();
      } else if (failure) {
        addReport(failure, await database.report());
      } else {
        return await database.finish();
      }
      await database.drop();
    },
  }),
);

export const it = test;
