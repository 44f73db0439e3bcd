// Dates and timestamps, to and from PostgreSQL's text.

const FORM = /^(\d{4}-\d\d-\d\d)(?: (\d\d:\d\d:\d\d)(?:\.(\d+))?(?:\+00)?)?$/;

/**
 * The text that each Date was read from, because a Date holds no microseconds.
 * @type {WeakMap<Date, { time: number, text: string }>}
 */
const origins = new WeakMap();

/**
 * `infinity`, and years before 1 or after 9999, stay text.
 * @param {string} text
 */
export function parseDate(text) {
  const parts = FORM.exec(text);
  if (!parts) return text;
  const [, day, clock = "00:00:00", fraction = ""] = parts;
  const date = new Date(`${day}T${clock}.${fraction.padEnd(3, "0").slice(0, 3)}Z`);
  origins.set(date, { time: date.getTime(), text });
  return date;
}

/**
 * @param {Date} date
 * @param {string} type
 */
export function formatDate(date, type) {
  const origin = origins.get(date);
  if (origin?.time === date.getTime()) return origin.text;
  const [day, clock] = date
    .toISOString()
    .replace(/^\+0*|\.?0*Z$/g, "")
    .split("T");
  if (type === "date") return day;
  return `${day} ${clock}${type === "timestamp" ? "" : "+00"}`;
}
