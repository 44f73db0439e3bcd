// The Vitest plugin, which gives each run a server. Workers find it through `inject`.

import path from "node:path";
import { endRun } from "./lifecycle.js";
import { scenarioOf, startServer } from "./server.js";

/** @import { Reporter, TestProject, Vitest } from "vitest/node" */
/** @import { Options, Server } from "./fixtures.js" */

/** @type {typeof import("./vitest-config.mjs").stuntdb} */
export function stuntdb(options = {}) {
  return {
    name: "stuntdb",
    configureVitest({ vitest, project }) {
      vitest.config.reporters.push(serveEachRun(project, options));
      if (vitest.config.watch) rerunOnChange(vitest, project, options);
    },
  };
}

/**
 * A rerun gets a new server, so it never races a reload or tests a file's last good version.
 * @type {(project: TestProject, options: Options) => Reporter}
 */
function serveEachRun(project, options) {
  /** @type {Server | undefined} */
  let server;
  return {
    async onTestRunStart(specifications) {
      if (!specifications.some((it) => it.project === project)) return;
      try {
        server = await startServer(options, project.config.root);
        const { postgresUrl, mysqlUrl } = server;
        project.provide("stuntdb", { postgresUrl, mysqlUrl, root: project.config.root });
      } catch (error) {
        // The tests that need the server fail with the reason, and watch mode goes on.
        project.provide("stuntdb", /** @type {Error} */ (error).message);
      }
    },
    async onTestRunEnd(_modules, errors, reason) {
      const ending = server;
      server = undefined;
      const passed = reason === "passed" && errors.length === 0;
      if (ending && !(await endRun(ending, passed))) process.exitCode = 1;
    },
  };
}

/** @type {(vitest: Vitest, project: TestProject, options: Options) => void} */
function rerunOnChange(vitest, project, options) {
  const scenario = scenarioOf(options, project.config.root);
  const isRecording = (process.env.STUNTDB_MODE || options.mode) === "record";
  /** @param {string} file */
  const isWatched = (file) => {
    const parts = path.relative(scenario, file).split(path.sep);
    // A run that writes a recording must not set off the next.
    const isIgnored = (/** @type {string} */ part) =>
      /^[.#]|~$/.test(part) || (isRecording && part === "recordings");
    return !path.isAbsolute(parts.join(path.sep)) && !parts.some(isIgnored);
  };
  const { watcher } = vitest.vite;
  watcher.add(scenario).on("all", (event, file) => {
    if (event.endsWith("Dir") || !isWatched(file)) return;
    // Vitest takes these as saved test files, and so applies its own queue and filters.
    for (const module of vitest.state.getTestModules()) {
      if (module.project === project) vitest.watcher.onFileChange(module.moduleId);
    }
  });
}
