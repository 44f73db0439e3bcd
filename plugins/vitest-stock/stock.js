// The code under test. Nothing here knows of stuntdb.

import pg from "pg";

const ATTEMPTS = 3;
const DEADLOCK = "40P01";
const CHECK_VIOLATION = "23514";

/**
 * Sets goods aside, and tries again after a deadlock. Resolves to false if there are too few.
 * @param {string} url
 * @param {string} sku
 * @param {number} quantity
 */
export async function reserve(url, sku, quantity) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    for (let attempt = 1; ; attempt++) {
      try {
        const values = [sku, quantity];
        await client.query("BEGIN");
        await client.query("INSERT INTO reservations (sku, quantity) VALUES ($1, $2)", values);
        await client.query("UPDATE stock SET available = available - $2 WHERE sku = $1", values);
        await client.query("COMMIT");
        return true;
      } catch (error) {
        await client.query("ROLLBACK");
        if (error.code === CHECK_VIOLATION) return false;
        if (error.code !== DEADLOCK || attempt === ATTEMPTS) throw error;
      }
    }
  } finally {
    await client.end();
  }
}
