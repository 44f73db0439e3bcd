import type { Plugin } from "vitest/config";
import type { Options, Urls } from "./fixtures.js";

/** Gives each run of the tests a server, and reruns them in watch mode when the scenario changes. */
export function stuntdb(options?: Options): Plugin;

declare module "vitest" {
  interface ProvidedContext {
    /** The run's server and the project's folder, or the reason why there is no server. */
    stuntdb?: (Urls & { root: string }) | string;
  }
}
