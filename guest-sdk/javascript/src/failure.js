// Tells the host why a script failed, in the scenario's own files and lines.

import host from "stuntdb:plugin/host@0.2.0";
import { show } from "./globals.js";
import { ParseError } from "./modules/compile.js";
import { framesOf } from "./places.js";

const MAX_FRAMES = 8;
// Leaves room for the frames of the SDK and of built-ins above the script's.
Error.stackTraceLimit = 4 * MAX_FRAMES;

/**
 * The host ends the call here, and discards the instance.
 * @param {unknown} error
 * @param {string} fallback the place to blame if the error has none in the scenario's code
 * @returns {never}
 */
export function fail(error, fallback) {
  const unparsed = error instanceof ParseError;
  const frames = error instanceof Error && !unparsed ? framesOf(error).slice(0, MAX_FRAMES) : [];
  const place = unparsed ? error.place : frames[0]?.place;
  const callers = frames.slice(1).map(({ name, place }) => `\n  at ${name} (${place})`);
  const words = error instanceof Error ? show(error) : `uncaught ${show(error)}`;
  host.fail(`${place || fallback}: ${words}${callers.join("")}`.toWellFormed());
  throw error;
}
