const assert = require("node:assert/strict");
const { DataTypes, Sequelize, UniqueConstraintError } = require("sequelize");

module.exports = async (url) => {
  const sequelize = new Sequelize(url, { logging: false, define: { underscored: true } });

  const User = sequelize.define(
    "user",
    {
      email: { type: DataTypes.STRING, allowNull: false, unique: true },
      name: { type: DataTypes.TEXT, allowNull: false },
    },
    { updatedAt: false },
  );
  const Post = sequelize.define(
    "post",
    {
      title: { type: DataTypes.STRING(200), allowNull: false },
      body: DataTypes.TEXT,
      published: { type: DataTypes.BOOLEAN, allowNull: false, defaultValue: false },
      views: { type: DataTypes.INTEGER, allowNull: false, defaultValue: 0 },
    },
    { timestamps: false },
  );
  const Comment = sequelize.define("comment", { body: DataTypes.TEXT }, { timestamps: false });
  User.hasMany(Post, { foreignKey: "authorId" });
  Post.belongsTo(User, { as: "author", foreignKey: "authorId" });
  Post.hasMany(Comment);

  const blog = (transaction) => ({
    createUser: (user) => User.create(user, { transaction }),
    createPost: (post) => Post.create(post, { transaction }),
    findUser: (email) => User.findOne({ where: { email }, transaction }),
    findPost: (id) => Post.findByPk(id, { transaction }),
    findUserWithPostsAndComments: (id) =>
      User.findByPk(id, {
        include: { model: Post, include: Comment },
        order: [
          [Post, "id", "ASC"],
          [Post, Comment, "id", "ASC"],
        ],
        transaction,
      }),
    findPostWithAuthor: (id) => Post.findByPk(id, { include: "author", transaction }),
    mostViewed: (limit, offset) =>
      Post.findAll({
        where: { published: true },
        order: [["views", "DESC"]],
        limit,
        offset,
        transaction,
      }),
    countPublished: () => Post.count({ where: { published: true }, transaction }),
    countComments: (postId) => Comment.count({ where: { postId }, transaction }),
    updatePost: (id, changes) => Post.update(changes, { where: { id }, transaction }),
    addViews: (id, by) => Post.increment("views", { by, where: { id }, transaction }),
    upsertUser: (user) => User.upsert(user, { transaction }),
    deleteUser: (id) => User.destroy({ where: { id }, transaction }),
    transaction: (work) => sequelize.transaction((inside) => work(blog(inside))),
    assertDuplicateEmail(error) {
      assert.ok(error instanceof UniqueConstraintError, error);
      // Sequelize parses these out of the error's detail.
      assert.deepEqual(error.fields, { email: "chloe@example.com" });
    },
    close: () => sequelize.close(),
  });

  await sequelize.authenticate();
  return blog();
};
