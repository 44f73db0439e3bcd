const assert = require("node:assert/strict");
const {
  EntitySchema,
  MikroORM,
  UniqueConstraintViolationException,
  raw,
} = require("@mikro-orm/postgresql");

const key = { type: "integer", primary: true };

const User = new EntitySchema({
  name: "User",
  tableName: "users",
  properties: {
    id: key,
    email: { type: "string", unique: true },
    name: { type: "text" },
    createdAt: { type: "datetime", defaultRaw: "now()" },
    posts: { kind: "1:m", entity: "Post", mappedBy: "author", orderBy: { id: "asc" } },
  },
});

const Post = new EntitySchema({
  name: "Post",
  tableName: "posts",
  properties: {
    id: key,
    author: { kind: "m:1", entity: "User" },
    title: { type: "string" },
    body: { type: "text", nullable: true },
    published: { type: "boolean", default: false },
    views: { type: "integer", default: 0 },
    comments: { kind: "1:m", entity: "Comment", mappedBy: "post", orderBy: { id: "asc" } },
  },
});

const Comment = new EntitySchema({
  name: "Comment",
  tableName: "comments",
  properties: { id: key, post: { kind: "m:1", entity: "Post" }, body: { type: "text" } },
});

async function create(em, entity, data) {
  const created = em.create(entity, data);
  await em.flush();
  return created;
}

// Outside a transaction each call gets a new manager from `em`, as each request of a server would,
// so that the database answers it and not the identity map.
const blog = (em) => ({
  createUser: (user) => create(em(), User, user),
  createPost: ({ authorId, ...post }) => create(em(), Post, { ...post, author: authorId }),
  findUser: (email) => em().findOne(User, { email }),
  findPost: (id) => em().findOne(Post, id),
  findUserWithPostsAndComments: (id) => em().findOne(User, id, { populate: ["posts.comments"] }),
  findPostWithAuthor: (id) => em().findOne(Post, id, { populate: ["author"] }),
  mostViewed: (limit, offset) =>
    em().find(Post, { published: true }, { orderBy: { views: "desc" }, limit, offset }),
  countPublished: () => em().count(Post, { published: true }),
  countComments: (post) => em().count(Comment, { post }),
  async updatePost(id, changes) {
    const manager = em();
    manager.assign(await manager.findOneOrFail(Post, id), changes);
    await manager.flush();
  },
  async addViews(id, by) {
    const manager = em();
    manager.getReference(Post, id).views = raw("views + ?", [by]);
    await manager.flush();
  },
  upsertUser: (user) => em().upsert(User, user),
  async deleteUser(id) {
    const manager = em();
    await manager.remove(manager.getReference(User, id)).flush();
  },
  transaction: (work) => em().transactional((inside) => work(blog(() => inside))),
  assertDuplicateEmail(error) {
    assert.ok(error instanceof UniqueConstraintViolationException, error);
    assert.equal(error.constraint, "users_email_key");
  },
});

module.exports = async (clientUrl) => {
  const orm = await MikroORM.init({ clientUrl, entities: [User, Post, Comment] });
  return { ...blog(() => orm.em.fork()), close: () => orm.close() };
};
