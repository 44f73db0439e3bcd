// The statements of these ORMs that compute, each with its handler. Tables answer all the others.
import { regex, store } from "stuntdb";

const all = (table) => [...store.scan(table).values()];
const postsOf = (id) => all("posts").filter((post) => post.author_id === id);
const commentsOf = (id) => all("comments").filter((comment) => comment.post_id === id);
const found = (table, id) => all(table).filter((row) => row.id === id);
const idOf = (statement) => statement.value("id");

// Prisma counts the rows of a subquery.
regex("^select count.* from \\(select public.posts.id ", ({ published }) => [
  all("posts").filter((post) => post.published === published).length,
]);
regex("^select count.* from \\(select public.comments.id ", ({ post_id }) => [
  commentsOf(post_id).length,
]);

// To find one row with its relations, TypeORM first picks the row's key from a subquery.
regex('^select distinct "distinctAlias"."User_id" ', ([id]) =>
  found("users", id).map((user) => [user.id, null, null]),
);
regex('^select distinct "distinctAlias"."Post_id" ', ([id]) =>
  found("posts", id).map((post) => [post.id]),
);

// Drizzle has the database pack each related row into a JSON array.
regex(" from users users left join lateral ", (_, statement) => {
  const packed = (post) => [...Object.values(post), commentsOf(post.id).map(Object.values)];
  return found("users", idOf(statement)).map((user) => ({
    ...user,
    posts: JSON.stringify(postsOf(user.id).map(packed)),
  }));
});
regex(" from posts posts left join lateral ", (_, statement) =>
  found("posts", idOf(statement)).map((post) => ({
    ...post,
    author: JSON.stringify(Object.values(store.get("users", post.author_id))),
  })),
);

// Kysely has it make JSON objects of them.
regex("^select users.\\*, \\(select coalesce\\(json_agg", (_, statement) => {
  const packed = ({ id, title }) => ({ id, title, comments: commentsOf(id) });
  return found("users", idOf(statement)).map((user) => ({
    ...user,
    posts: JSON.stringify(postsOf(user.id).map(packed)),
  }));
});
regex("^select posts.\\*, \\(select to_json", (_, statement) =>
  found("posts", idOf(statement)).map((post) => ({
    ...post,
    author: store.get("users", post.author_id),
  })),
);
