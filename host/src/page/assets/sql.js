// Colours normalized SQL, and marks where two statements differ.

import { h } from "./dom.js";

const KEYWORDS = new Set(
  `all alter and any as asc begin between by call case cast commit conflict constraint copy create
  cross default delete desc distinct do drop duplicate else end except exists explain false fetch
  for foreign from full group having ilike in index inner insert intersect into is join left like
  limit listen locked not nothing notify nowait null offset on or order outer over primary
  references release returning right rollback savepoint select set show skip start table then to
  transaction true truncate union unique update using values when where with`.split(/\s+/),
);
const CLAUSE =
  /^(from|where|group|having|order|limit|returning|values|set|union|left|right|inner|cross|full|join)$/;
const JOIN_WORD = /^(left|right|inner|cross|full|outer|delete|distinct)$/;
const TOKEN = /'(?:[^']|'')*'?|"(?:[^"]|"")*"?|\$\d+|[\p{L}\p{N}_]+|[<>=]+|\s+|./gsu;

/** @param {string} token */
function tokenClass(token) {
  if (KEYWORDS.has(token.toLowerCase())) return "keyword";
  if (token.startsWith("'")) return "string";
  return /^\$?\d/.test(token) ? "number" : "";
}

/** @param {string} token @returns {Child} */
function coloured(token) {
  const name = tokenClass(token);
  return name ? h("span", name, token) : token;
}

/** @param {string} sql */
export function highlight(sql) {
  return (sql.match(TOKEN) ?? []).map(coloured);
}

/** As `highlight`, with each clause on a line of its own. @param {string} sql */
export function layOut(sql) {
  let depth = 0;
  return (sql.match(TOKEN) ?? []).map((token, at, tokens) => {
    depth += Number(token === "(") - Number(token === ")");
    const breaks = token === " " && depth === 0 && CLAUSE.test(tokens[at + 1] ?? "");
    return breaks && !JOIN_WORD.test(tokens[at - 1]) ? "\n" : coloured(token);
  });
}

/** One line's worth of SQL. A long select list gives way to the clauses after it. @param {string} sql */
export function abridge(sql) {
  const from = sql.startsWith("select ") ? sql.indexOf(" from ") : -1;
  const cut = from > 60 ? sql.lastIndexOf(", ", 40) : -1;
  return (cut > 0 ? `${sql.slice(0, cut)}, …${sql.slice(from)}` : sql).slice(0, 300);
}

/**
 * Both texts, with the tokens marked that are not in their longest common subsequence.
 * @param {string} one @param {string} other
 */
export function difference(one, other) {
  const [a, b] = [one.match(TOKEN) ?? [], other.match(TOKEN) ?? []];
  // Placeholders are numbered anew after an added one, which is no difference of theirs.
  /** @param {number} i @param {number} j */
  const same = (i, j) => a[i] === b[j] || (/^\$\d/.test(a[i]) && /^\$\d/.test(b[j]));
  const common = Array.from({ length: a.length + 1 }, () => new Uint16Array(b.length + 1));
  for (let i = a.length - 1; i >= 0; i--) {
    for (let j = b.length - 1; j >= 0; j--) {
      const kept = same(i, j) ? common[i + 1][j + 1] + (a[i] === " " ? 1 : 4) : 0;
      common[i][j] = Math.max(kept, common[i + 1][j], common[i][j + 1]);
    }
  }
  /** @type {Child[][]} */
  const [left, right] = [[], []];
  for (let i = 0, j = 0; i < a.length || j < b.length; ) {
    const [hasA, hasB] = [i < a.length, j < b.length];
    if (hasA && hasB && same(i, j)) {
      left.push(coloured(a[i++]));
      right.push(coloured(b[j++]));
    } else if (hasA && (!hasB || common[i + 1][j] >= common[i][j + 1])) {
      left.push(h("del", "", a[i++]));
    } else {
      right.push(h("ins", "", b[j++]));
    }
  }
  return [left, right];
}
