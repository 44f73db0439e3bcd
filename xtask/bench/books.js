import { sql, store } from "stuntdb";

sql(
  "select id, title, author, pages from books where id = $1",
  ({ id }) => store.get("books", id) ?? [],
);

sql("select id, title, author, pages from books limit $1", function* ([count]) {
  for (let id = 1; id <= count; id++) {
    yield [id, `Title ${id % 100}`, `Author ${id % 100}`, 100 + (id % 900)];
  }
});

sql("select version from plugin", { columns: ["version text"] }, () => "version-0000");
