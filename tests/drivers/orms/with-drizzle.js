const assert = require("node:assert/strict");
const { DrizzleQueryError, asc, count, desc, eq, relations, sql } = require("drizzle-orm");
const { drizzle } = require("drizzle-orm/node-postgres");
const {
  boolean,
  integer,
  pgTable,
  serial,
  text,
  timestamp,
  varchar,
} = require("drizzle-orm/pg-core");

const users = pgTable("users", {
  id: serial().primaryKey(),
  email: varchar({ length: 255 }).notNull().unique(),
  name: text().notNull(),
  createdAt: timestamp("created_at", { withTimezone: true }).notNull().defaultNow(),
});

const posts = pgTable("posts", {
  id: serial().primaryKey(),
  authorId: integer("author_id").notNull(),
  title: varchar({ length: 200 }).notNull(),
  body: text(),
  published: boolean().notNull().default(false),
  views: integer().notNull().default(0),
});

const comments = pgTable("comments", {
  id: serial().primaryKey(),
  postId: integer("post_id").notNull(),
  body: text().notNull(),
});

const schema = {
  users,
  posts,
  comments,
  usersRelations: relations(users, ({ many }) => ({ posts: many(posts) })),
  postsRelations: relations(posts, ({ one, many }) => ({
    author: one(users, { fields: [posts.authorId], references: [users.id] }),
    comments: many(comments),
  })),
  commentsRelations: relations(comments, ({ one }) => ({
    post: one(posts, { fields: [comments.postId], references: [posts.id] }),
  })),
};

const first = async (query) => (await query)[0] ?? null;

const blog = (db) => ({
  createUser: (user) => first(db.insert(users).values(user).returning()),
  createPost: (post) => first(db.insert(posts).values(post).returning()),
  findUser: (email) => first(db.select().from(users).where(eq(users.email, email))),
  findPost: async (id) => (await db.query.posts.findFirst({ where: eq(posts.id, id) })) ?? null,
  findUserWithPostsAndComments: (id) =>
    db.query.users.findFirst({
      where: eq(users.id, id),
      with: {
        posts: { orderBy: asc(posts.id), with: { comments: { orderBy: asc(comments.id) } } },
      },
    }),
  findPostWithAuthor: (id) =>
    db.query.posts.findFirst({ where: eq(posts.id, id), with: { author: true } }),
  mostViewed: (limit, offset) =>
    db
      .select()
      .from(posts)
      .where(eq(posts.published, true))
      .orderBy(desc(posts.views))
      .limit(limit)
      .offset(offset),
  countPublished: () => db.$count(posts, eq(posts.published, true)),
  async countComments(postId) {
    const query = db.select({ total: count() }).from(comments).where(eq(comments.postId, postId));
    return (await first(query)).total;
  },
  updatePost: (id, changes) => db.update(posts).set(changes).where(eq(posts.id, id)),
  addViews: (id, by) =>
    db
      .update(posts)
      .set({ views: sql`${posts.views} + ${by}` })
      .where(eq(posts.id, id)),
  upsertUser: (user) =>
    db
      .insert(users)
      .values(user)
      .onConflictDoUpdate({ target: users.email, set: { name: user.name } }),
  deleteUser: (id) => db.delete(users).where(eq(users.id, id)),
  transaction: (work) => db.transaction((inside) => work(blog(inside))),
  assertDuplicateEmail(error) {
    assert.ok(error instanceof DrizzleQueryError, error);
    assert.equal(error.cause.code, "23505");
    assert.equal(error.cause.constraint, "users_email_key");
  },
  close: () => db.$client.end(),
});

module.exports = (url) => blog(drizzle(url, { schema }));
