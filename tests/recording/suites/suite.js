// Usage: suite.js ISOLATION TEST... Runs TypeORM tests that are kept apart in the given way.
const assert = require("node:assert/strict");
const { randomBytes, randomUUID } = require("node:crypto");
const { DataSource, EntitySchema } = require("typeorm");

const id = { type: "int", primary: true, generated: true };
const User = new EntitySchema({
  name: "users",
  columns: { id, email: { type: String }, token: { type: String }, joined: { type: Date } },
});
const Order = new EntitySchema({
  name: "orders",
  columns: { id, user_id: { type: "int" }, amount: { type: "int" } },
});

const TESTS = {
  async reads_back(manager, user) {
    assert.deepEqual({ ...(await manager.findOneBy(User, { email: user.email })) }, user);
    assert.equal(await manager.findOneBy(User, { token: randomUUID() }), null);
  },
  async orders(manager, user) {
    const amounts = [Number(process.env.AMOUNT ?? 5), 7];
    await manager.insert(
      Order,
      amounts.map((amount) => ({ user_id: user.id, amount })),
    );
    const found = await manager.find(Order, { where: { user_id: user.id }, order: { id: "ASC" } });
    assert.deepEqual(
      found.map((order) => `${order.user_id}:${order.amount}`),
      [`${user.id}:5`, `${user.id}:7`],
    );
  },
  async deletes(manager, user) {
    await manager.delete(User, user.id);
    assert.equal(await manager.findOneBy(User, { id: user.id }), null);
    assert.equal(await manager.count(User), 0);
  },
  async collides(manager, { email }) {
    const again = manager.transaction((inner) => inner.insert(User, { email }));
    await assert.rejects(again, /uplicate/);
    assert.equal(await manager.count(User), 1);
  },
};

async function run(test, isolation) {
  const url = new URL(process.env.DATABASE_URL);
  if (isolation === "database") url.pathname = `test_${randomBytes(6).toString("hex")}`;
  const type = url.protocol.startsWith("mysql") ? "mysql" : "postgres";
  const source = await new DataSource({ type, url: url.href, entities: [User, Order] }).initialize();
  const runner = source.createQueryRunner();
  try {
    if (isolation === "rollback") await runner.startTransaction();
    const email = `${randomBytes(10).toString("hex")}@example.com`;
    const user = { email, token: randomUUID(), joined: new Date() };
    await runner.manager.insert(User, user);
    await test(runner.manager, user);
  } finally {
    if (isolation === "rollback") await runner.rollbackTransaction();
    if (isolation === "cleanup") {
      await runner.query("delete from orders");
      await runner.query("delete from users");
    }
    await runner.release();
    await source.destroy();
  }
}

async function main([isolation, ...names]) {
  for (const name of names) {
    try {
      await run(TESTS[name], isolation);
      console.log(`ok ${name}`);
    } catch (error) {
      console.log(`failed ${name}`);
      console.error(error);
    }
  }
}

main(process.argv.slice(2));
