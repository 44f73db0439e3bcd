// Where the data comes from: the host, or the report that this document is.

import { say } from "./dom.js";

/** @type {{about: About, report: RunReport | null}} */
export const { about, report } = JSON.parse(document.getElementById("given")?.textContent ?? "");

/** @param {string} path @param {Record<string, string>} query */
export async function ask(path, query = {}, method = "GET") {
  const token = location.pathname.split("/")[1];
  const response = await fetch(`/${token}/${path}?${new URLSearchParams(query)}`, { method });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/**
 * Has the host do something, and says how that went.
 * @param {string} action @param {Record<string, string>} query @param {string} done
 */
export async function act(action, query, done) {
  try {
    const { warnings } = await ask(action, query, "POST");
    say(warnings.join(" ") || done, warnings.length > 0);
  } catch (error) {
    say(error instanceof Error ? error.message : String(error), true);
  }
}

/** The local time of day, to the millisecond. @param {number} at */
export function clock(at) {
  const time = new Date(about.began + at / 1000);
  return `${time.toTimeString().slice(0, 8)}.${String(time.getMilliseconds()).padStart(3, "0")}`;
}
