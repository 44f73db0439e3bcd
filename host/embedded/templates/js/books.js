import { sql } from "stuntdb";

sql("select id, title from books where id = $1", ({ id }) => {
  return id === 1 ? [{ id, title: "Dune" }] : [];
});
