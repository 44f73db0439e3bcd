// Usage: DATABASE_URL=... main.js ORM
//
// The database must hold schema.sql and the rows of data/, unchanged. No step needs what another
// one wrote, so a step that fails is reported and the rest still run.
const assert = require("node:assert/strict");

const pick = (row, ...names) => Object.fromEntries(names.map((name) => [name, row[name]]));
const titles = (posts) => posts.map((post) => post.title);

const STEPS = {
  async create(blog) {
    const user = await blog.createUser({ email: "dara@example.com", name: "Dara O'Neill" });
    assert.deepEqual(pick(user, "id", "name"), { id: 4, name: "Dara O'Neill" });
    assert.ok(user.createdAt instanceof Date && user.createdAt > new Date("2025-01-01"));
    assert.equal((await blog.findUser("dara@example.com")).id, 4);

    const post = await blog.createPost({ authorId: 3, title: "Hello" });
    const expected = { id: 7, title: "Hello", published: false, views: 0 };
    assert.deepEqual(pick(post, ...Object.keys(expected)), expected);
    assert.equal((await blog.findPost(7)).body, null);
  },

  async find(blog) {
    const user = await blog.findUser("chloe@example.com");
    const expected = { id: 3, name: "Chloé", createdAt: new Date("2024-03-05T18:45:00Z") };
    assert.deepEqual(pick(user, ...Object.keys(expected)), expected);
    assert.equal(await blog.findUser("nobody@example.com"), null);
    const post = await blog.findPost(1);
    assert.deepEqual(pick(post, "published", "views"), { published: true, views: 120 });
  },

  async relations(blog) {
    const user = await blog.findUserWithPostsAndComments(1);
    assert.equal(user.name, "Ada");
    const bodies = (post) => Array.from(post.comments, (comment) => comment.body);
    assert.deepEqual(
      Array.from(user.posts, (post) => [post.title, bodies(post)]),
      [
        ["Engines", ["Does it print?", "It's ahead of its time."]],
        ["Looms", []],
        ["Notes", ["Note G is the best."]],
      ],
    );
    const post = await blog.findPostWithAuthor(3);
    assert.deepEqual([post.title, post.author.name], ["Pointers", "Brian"]);
  },

  async paginate(blog) {
    assert.deepEqual(titles(await blog.mostViewed(2, 0)), ["Arrays", "Engines"]);
    assert.deepEqual(titles(await blog.mostViewed(2, 2)), ["Notes", "Pointers"]);
    assert.deepEqual(titles(await blog.mostViewed(2, 4)), ["Macros"]);
  },

  async count(blog) {
    assert.equal(await blog.countPublished(), 5);
    assert.equal(await blog.countComments(1), 2);
    assert.equal(await blog.countComments(2), 0);
  },

  async update(blog) {
    await blog.updatePost(2, { title: "Weaving", published: true });
    await blog.addViews(2, 5);
    await blog.addViews(2, 2);
    const expected = { title: "Weaving", published: true, views: 7 };
    assert.deepEqual(pick(await blog.findPost(2), ...Object.keys(expected)), expected);
    assert.equal((await blog.findPost(1)).views, 120);
  },

  async upsert(blog) {
    await blog.upsertUser({ email: "ada@example.com", name: "Ada L." });
    const expected = { id: 1, name: "Ada L.", createdAt: new Date("2024-01-15T09:30:00Z") };
    const updated = await blog.findUser("ada@example.com");
    assert.deepEqual(pick(updated, ...Object.keys(expected)), expected);

    await blog.upsertUser({ email: "emil@example.com", name: "Emil" });
    const inserted = await blog.findUser("emil@example.com");
    assert.equal(inserted.name, "Emil");
    assert.ok(inserted.id > 3);
  },

  async delete(blog) {
    assert.equal(await blog.countComments(3), 1);
    await blog.deleteUser(2);
    assert.equal(await blog.findUser("brian@example.com"), null);
    // The delete cascades to the user's posts, and from there to their comments.
    assert.equal(await blog.findPost(3), null);
    assert.equal(await blog.countComments(3), 0);
    assert.equal(await blog.countComments(1), 2);
  },

  async rollback(blog) {
    const regret = new Error("This transaction must be rolled back.");
    const attempt = blog.transaction(async (inside) => {
      await inside.createUser({ email: "fay@example.com", name: "Fay" });
      assert.equal((await inside.findUser("fay@example.com")).name, "Fay");
      throw regret;
    });
    await assert.rejects(attempt, regret);
    assert.equal(await blog.findUser("fay@example.com"), null);
  },

  async unique(blog) {
    await assert.rejects(blog.createUser({ email: "chloe@example.com", name: "Twin" }), (error) => {
      blog.assertDuplicateEmail(error);
      return true;
    });
    assert.equal((await blog.findUser("chloe@example.com")).name, "Chloé");
  },
};

async function main(orm) {
  const blog = await require(`./with-${orm}`)(process.env.DATABASE_URL);
  for (const [name, step] of Object.entries(STEPS)) {
    try {
      await step(blog);
      console.log(`ok ${name}`);
    } catch (error) {
      console.log(`not ok ${name}`);
      console.error(error);
      process.exitCode = 1;
    }
  }
  await blog.close();
}

main(process.argv[2]);
