const assert = require("node:assert/strict");
const { DataSource, EntitySchema, QueryFailedError } = require("typeorm");

const key = { type: "int", primary: true, generated: true };

const User = new EntitySchema({
  name: "User",
  tableName: "users",
  columns: {
    id: key,
    email: { type: "varchar", unique: true },
    name: { type: "text" },
    createdAt: { name: "created_at", type: "timestamptz", createDate: true },
  },
  relations: { posts: { type: "one-to-many", target: "Post", inverseSide: "author" } },
});

const Post = new EntitySchema({
  name: "Post",
  tableName: "posts",
  columns: {
    id: key,
    authorId: { name: "author_id", type: "int" },
    title: { type: "varchar" },
    body: { type: "text", nullable: true },
    published: { type: "boolean", default: false },
    views: { type: "int", default: 0 },
  },
  relations: {
    author: { type: "many-to-one", target: "User", joinColumn: { name: "author_id" } },
    comments: { type: "one-to-many", target: "Comment", inverseSide: "post" },
  },
});

const Comment = new EntitySchema({
  name: "Comment",
  tableName: "comments",
  columns: { id: key, postId: { name: "post_id", type: "int" }, body: { type: "text" } },
  relations: { post: { type: "many-to-one", target: "Post", joinColumn: { name: "post_id" } } },
});

const blog = (manager) => ({
  createUser: (user) => manager.save(User, user),
  createPost: (post) => manager.save(Post, post),
  findUser: (email) => manager.findOneBy(User, { email }),
  findPost: (id) => manager.findOneBy(Post, { id }),
  findUserWithPostsAndComments: (id) =>
    manager.findOne(User, {
      where: { id },
      relations: { posts: { comments: true } },
      order: { posts: { id: "ASC", comments: { id: "ASC" } } },
    }),
  findPostWithAuthor: (id) => manager.findOne(Post, { where: { id }, relations: { author: true } }),
  mostViewed: (take, skip) =>
    manager.find(Post, { where: { published: true }, order: { views: "DESC" }, take, skip }),
  countPublished: () => manager.countBy(Post, { published: true }),
  countComments: (postId) => manager.countBy(Comment, { postId }),
  async updatePost(id, changes) {
    const post = await manager.findOneByOrFail(Post, { id });
    await manager.save(Post, Object.assign(post, changes));
  },
  addViews: (id, by) => manager.increment(Post, { id }, "views", by),
  upsertUser: (user) => manager.upsert(User, user, ["email"]),
  deleteUser: (id) => manager.delete(User, id),
  transaction: (work) => manager.transaction((inside) => work(blog(inside))),
  assertDuplicateEmail(error) {
    assert.ok(error instanceof QueryFailedError, error);
    assert.equal(error.driverError.code, "23505");
    assert.equal(error.driverError.constraint, "users_email_key");
  },
});

module.exports = async (url) => {
  const source = new DataSource({ type: "postgres", url, entities: [User, Post, Comment] });
  await source.initialize();
  return { ...blog(source.manager), close: () => source.destroy() };
};
