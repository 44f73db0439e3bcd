// Has TypeORM make its schema, works with it, and then asks what a second run would change.

const { DataSource, EntitySchema } = require("typeorm");

const Author = new EntitySchema({
  name: "Author",
  columns: { id: { type: "uuid", primary: true, generated: "uuid" }, name: { type: String } },
});
const Book = new EntitySchema({
  name: "Book",
  columns: {
    id: { type: Number, primary: true, generated: true },
    title: { type: String, unique: true },
    state: { type: "enum", enum: ["new", "read"], default: "new" },
  },
  relations: { author: { type: "many-to-one", target: "Author", cascade: true } },
});

async function main() {
  const url = process.env.DATABASE_URL;
  const source = new DataSource({ type: "postgres", url, entities: [Author, Book], synchronize: true });
  await source.initialize();
  const { author } = await source.manager.save(Book, { title: "Dune", author: { name: "Herbert" } });
  await source
    .transaction((manager) => manager.insert(Book, { title: "Emma", author }))
    .then(
      () => console.log("committed"),
      (error) => console.log(`failed with ${error.code}`),
    );
  const books = await source.manager.find(Book, { relations: { author: true }, order: { id: "ASC" } });
  console.log(books.map((book) => `${book.title} by ${book.author.name}`).join(", "));
  const { upQueries } = await source.driver.createSchemaBuilder().log();
  console.log(`${upQueries.length} changes left`);
  await source.destroy();
}

main();
