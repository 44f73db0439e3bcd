// Keeps a handler that reads one value of an IN list or a batch from dropping the others.

/** @import * as wit from "stuntdb:plugin/types@0.2.0" */
/** @import { Cell } from "./values.js" */
/**
 * @typedef {object} Group The members of one IN list, or the cells of one column of a batch.
 * @property {string | null} column
 * @property {number[]} members
 * @property {number[][] | undefined} batch the rows, if it is part of a batch
 */

/** How a handler has seen an argument. Zero is not at all. */
export const ALONE = 1;
export const WITH_THE_REST = 2;

/**
 * @param {wit.Argument[]} list
 * @param {number[][] | undefined} rows the VALUES rows of an INSERT
 * @returns {Group[]}
 */
export function groupsOf(list, rows) {
  const batch = rows && rows.length > 1 ? rows : undefined;
  const inBatch = new Set(batch?.flat());
  /** @type {Map<string | number, Group>} */
  const groups = new Map();
  for (const [index, { column, place, usage }] of list.entries()) {
    const isCell = inBatch.has(index);
    const key = isCell && usage === "assigned" ? (column ?? place) : place;
    const group = groups.get(key) ?? { column, members: [], batch: isCell ? batch : undefined };
    group.members.push(index);
    groups.set(key, group);
  }
  return [...groups.values()].filter((group) => group.batch || group.members.length > 1);
}

/**
 * Throws if the handler read only part of a group.
 * @param {Group[]} groups
 * @param {Cell[]} cells
 * @param {Uint8Array} seen
 */
export function checkGroups(groups, cells, seen) {
  if (!seen.includes(ALONE)) return;
  /** @type {boolean | undefined} */
  let reachesEveryRow;
  for (const { column, members, batch } of groups) {
    if (!members.some((index) => seen[index] === ALONE)) continue;
    // A column may have an argument in one row alone, and DEFAULT in the others.
    reachesEveryRow ??= batch?.every((row) => row.some((index) => seen[index]));
    if ((!batch || reachesEveryRow) && members.every((index) => seen[index])) continue;
    if (!batch && members.every((index) => same(cells[index], cells[members[0]]))) continue;

    const name = column === null ? `argument ${members[0] + 1}` : `"${column}"`;
    const list = column === null ? "statement.arguments" : `statement.values(${name})`;
    const what = batch
      ? `inserts ${batch.length} rows, so it has ${batch.length} values`
      : `has ${members.length} values`;
    const remedy = batch && column !== null ? "statement.rows" : list;
    throw new TypeError(
      `the statement ${what} for ${name}, but the handler did not read them all; take them ` +
        `with ${remedy}, where statement is the handler's second parameter`,
    );
  }
}

/**
 * @param {Cell} a
 * @param {Cell} b
 */
function same(a, b) {
  if (a instanceof Uint8Array && b instanceof Uint8Array) return a.toHex() === b.toHex();
  return a === b || Object.is(a, b);
}
