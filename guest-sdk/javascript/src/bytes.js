// Bytes as strings of one character a byte. QuickJS joins and converts those in native code,
// where a loop over a Uint8Array would be interpreted.

const NOT_ASCII = /[^\0-\x7f]/;
const SEQUENCE =
  /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[^\0-\x7f]/g;

/** @param {string} binary */
export const toBytes = (binary) => Uint8Array.fromBase64(btoa(binary));

/** @param {Uint8Array} bytes */
export const fromBytes = (bytes) => atob(bytes.toBase64());

/** @param {string} text */
export const toUtf8 = (text) => unescape(encodeURIComponent(text.toWellFormed()));

/**
 * What is not UTF-8 becomes U+FFFD.
 * @param {string} binary
 */
export function fromUtf8(binary) {
  if (!NOT_ASCII.test(binary)) return binary;
  return strictly(binary) ?? binary.replace(SEQUENCE, (bytes) => strictly(bytes) ?? "\ufffd");
}

/** @param {string} binary */
function strictly(binary) {
  try {
    return decodeURIComponent(escape(binary));
  } catch {
    return undefined;
  }
}
