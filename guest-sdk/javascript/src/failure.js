// Tells the host why a script failed, in the script's own files and lines.

import host from "stuntdb:plugin/host@0.1.0";
import { show } from "./globals.js";
import { ParseError, PRELUDE_LINES } from "./script.js";
import { inlineMap, locate } from "./sourcemap.js";

/** Code that came from `eval` is the script's; the SDK's frames have file names. */
const FRAME = /^\s*at (.*) \(<input>:(\d+):(\d+)\)$/gm;
const MAX_FRAMES = 8;
// Leaves room for the frames of the SDK and of built-ins above the script's.
Error.stackTraceLimit = 4 * MAX_FRAMES;

/** @param {unknown} error */
function framesOf(error) {
  if (error instanceof ParseError) return [{ name: "", line: error.line, column: error.column }];
  const stack = error instanceof Error ? String(error.stack) : "";
  return [...stack.matchAll(FRAME)].slice(0, MAX_FRAMES).map(([, name, line, column]) => ({
    name,
    line: Number(line) - PRELUDE_LINES,
    column: Number(column),
  }));
}

/**
 * The host ends the call at this message, and discards the instance.
 * @param {unknown} error
 * @param {Error} [declared] made where the route was declared
 * @returns {never}
 */
export function fail(error, declared) {
  const file = host.setting("stuntdb.script.name");
  const map = inlineMap(host.setting("stuntdb.script.source") ?? "");
  const own = framesOf(error);
  const frames = own.length > 0 ? own : framesOf(declared).slice(0, 1);
  const places = frames.map(
    ({ line, column }) => (map && locate(map, line, column)) ?? `${file}:${Math.max(line, 1)}`,
  );
  const callers = places.slice(1).map((place, at) => `\n  at ${frames[at + 1].name} (${place})`);
  const words = error instanceof Error ? show(error) : `uncaught ${show(error)}`;
  host.log(`stuntdb.failure: ${places[0] ?? file}: ${words}${callers.join("")}`.toWellFormed());
  throw error;
}
