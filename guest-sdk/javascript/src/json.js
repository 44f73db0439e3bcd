// JSON in which no number is rounded.

const MAY_ROUND = /[\d.]{16}|\de[+-]?\d{3}/i;
/** The most digits with which any program prints a double. */
const DOUBLE_DIGITS = 17;

/**
 * Long integers become bigints, and other numbers beyond a double `JSON.rawJSON`.
 * @param {string} text
 * @returns {unknown}
 */
export function parseJson(text) {
  if (!MAY_ROUND.test(text)) return JSON.parse(text);
  return JSON.parse(text, (_key, value, /** @type {{ source: string }} */ { source }) => {
    if (typeof value !== "number") return value;
    if (/^-?\d+$/.test(source)) return Number.isSafeInteger(value) ? value : BigInt(source);
    const digits = source.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "").length;
    const inRange = Number.isFinite(value) && (value !== 0 || digits === 0);
    return inRange && digits <= DOUBLE_DIGITS ? value : JSON.rawJSON(source);
  });
}

/** @param {unknown} value */
export function formatJson(value) {
  return JSON.stringify(value, (_key, part) => {
    if (typeof part === "bigint") return JSON.rawJSON(String(part));
    if (part instanceof Map) return Object.fromEntries(part);
    if (part instanceof Set) return [...part];
    return part instanceof Uint8Array ? `\\x${part.toHex()}` : part;
  });
}
