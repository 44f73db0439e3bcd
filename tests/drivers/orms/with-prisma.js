const assert = require("node:assert/strict");
const { PrismaPg } = require("@prisma/adapter-pg");
const { Prisma, PrismaClient } = require("@prisma/client");

const blog = (prisma) => ({
  createUser: (data) => prisma.user.create({ data }),
  createPost: (data) => prisma.post.create({ data }),
  findUser: (email) => prisma.user.findUnique({ where: { email } }),
  findPost: (id) => prisma.post.findUnique({ where: { id } }),
  findUserWithPostsAndComments: (id) =>
    prisma.user.findUnique({
      where: { id },
      include: {
        posts: { orderBy: { id: "asc" }, include: { comments: { orderBy: { id: "asc" } } } },
      },
    }),
  findPostWithAuthor: (id) => prisma.post.findUnique({ where: { id }, include: { author: true } }),
  mostViewed: (take, skip) =>
    prisma.post.findMany({ where: { published: true }, orderBy: { views: "desc" }, take, skip }),
  countPublished: () => prisma.post.count({ where: { published: true } }),
  countComments: (postId) => prisma.comment.count({ where: { postId } }),
  updatePost: (id, data) => prisma.post.update({ where: { id }, data }),
  addViews: (id, increment) =>
    prisma.post.update({ where: { id }, data: { views: { increment } } }),
  upsertUser: ({ email, name }) =>
    prisma.user.upsert({ where: { email }, update: { name }, create: { email, name } }),
  deleteUser: (id) => prisma.user.delete({ where: { id } }),
  transaction: (work) => prisma.$transaction((inside) => work(blog(inside))),
  assertDuplicateEmail(error) {
    assert.ok(error instanceof Prisma.PrismaClientKnownRequestError, error);
    assert.equal(error.code, "P2002");
    assert.deepEqual(error.meta.driverAdapterError.cause.constraint, { index: "users_email_key" });
  },
  close: () => prisma.$disconnect(),
});

module.exports = (connectionString) =>
  blog(new PrismaClient({ adapter: new PrismaPg({ connectionString }) }));
