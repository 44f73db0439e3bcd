import { test } from "stuntdb/vitest";
import { expect } from "vitest";
import { reserve } from "./stock.js";

test("a reservation takes from the stock", async ({ stuntdb }) => {
  expect(await reserve(stuntdb.url, "lamp", 2)).toBe(true);

  await stuntdb.assertInserted("reservations", { sku: "lamp", quantity: 2 });
  await stuntdb.assertUpdated("stock", { sku: "lamp", available: 3 });
});

test("asking for too many changes nothing", async ({ stuntdb }) => {
  expect(await reserve(stuntdb.url, "desk", 2)).toBe(false);

  await stuntdb.assertUnchanged();
});

test("a deadlock is tried again, and reserves once", async ({ stuntdb }) => {
  const error = { sqlstate: "40P01", message: "deadlock detected" };
  await stuntdb.stub({ table: "stock", kind: "update", error, times: 2 });

  expect(await reserve(stuntdb.url, "lamp", 1)).toBe(true);

  expect(await stuntdb.count("rollback")).toBe(2);
  await stuntdb.assertInserted("reservations", { sku: "lamp", quantity: 1 });
});
