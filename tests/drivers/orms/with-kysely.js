const assert = require("node:assert/strict");
const { CamelCasePlugin, Kysely, PostgresDialect } = require("kysely");
const { jsonArrayFrom, jsonObjectFrom } = require("kysely/helpers/postgres");
const { DatabaseError, Pool } = require("pg");

const first = async (query) => (await query.executeTakeFirst()) ?? null;

async function count(query) {
  const row = await first(query.select((eb) => eb.fn.countAll().as("total")));
  return Number(row.total);
}

const commentsOfPost = (eb) =>
  jsonArrayFrom(
    eb
      .selectFrom("comments")
      .select(["comments.id", "comments.body"])
      .whereRef("comments.postId", "=", "posts.id")
      .orderBy("comments.id"),
  ).as("comments");

const postsOfUser = (eb) =>
  jsonArrayFrom(
    eb
      .selectFrom("posts")
      .select(["posts.id", "posts.title", commentsOfPost])
      .whereRef("posts.authorId", "=", "users.id")
      .orderBy("posts.id"),
  ).as("posts");

const authorOfPost = (eb) =>
  jsonObjectFrom(
    eb
      .selectFrom("users")
      .select(["users.id", "users.name"])
      .whereRef("users.id", "=", "posts.authorId"),
  ).as("author");

const blog = (db) => ({
  createUser: (user) => first(db.insertInto("users").values(user).returningAll()),
  createPost: (post) => first(db.insertInto("posts").values(post).returningAll()),
  findUser: (email) => first(db.selectFrom("users").selectAll().where("email", "=", email)),
  findPost: (id) => first(db.selectFrom("posts").selectAll().where("id", "=", id)),
  findUserWithPostsAndComments: (id) =>
    first(db.selectFrom("users").selectAll("users").select(postsOfUser).where("id", "=", id)),
  findPostWithAuthor: (id) =>
    first(db.selectFrom("posts").selectAll("posts").select(authorOfPost).where("id", "=", id)),
  mostViewed: (limit, offset) =>
    db
      .selectFrom("posts")
      .selectAll()
      .where("published", "=", true)
      .orderBy("views", "desc")
      .limit(limit)
      .offset(offset)
      .execute(),
  countPublished: () => count(db.selectFrom("posts").where("published", "=", true)),
  countComments: (postId) => count(db.selectFrom("comments").where("postId", "=", postId)),
  updatePost: (id, changes) => db.updateTable("posts").set(changes).where("id", "=", id).execute(),
  addViews: (id, by) =>
    db
      .updateTable("posts")
      .set((eb) => ({ views: eb("views", "+", by) }))
      .where("id", "=", id)
      .execute(),
  upsertUser: (user) =>
    db
      .insertInto("users")
      .values(user)
      .onConflict((conflict) => conflict.column("email").doUpdateSet({ name: user.name }))
      .execute(),
  deleteUser: (id) => db.deleteFrom("users").where("id", "=", id).execute(),
  transaction: (work) => db.transaction().execute((inside) => work(blog(inside))),
  assertDuplicateEmail(error) {
    // Kysely has no class for the server's errors, and passes on those of the driver.
    assert.ok(error instanceof DatabaseError, error);
    assert.equal(error.code, "23505");
    assert.equal(error.constraint, "users_email_key");
  },
  close: () => db.destroy(),
});

module.exports = (connectionString) => {
  const dialect = new PostgresDialect({ pool: new Pool({ connectionString }) });
  return blog(new Kysely({ dialect, plugins: [new CamelCasePlugin()] }));
};
