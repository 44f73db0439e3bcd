import { any, log, regex, response, SqlError, setting, sql, store, table } from "stuntdb";

interface Note {
  id: number;
  body: string;
}

const TYPES = "bool int8 float8 text bytea numeric date timestamptz uuid jsonb text[]".split(" ");
const NOTE = ["id int8", "body text"];

sql(
  "select * from echo($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)",
  { arguments: TYPES, columns: TYPES.map((type, index) => `c${index + 1} ${type}`) },
  (args) => [[...args]],
);

sql(
  "select n, label from series where n <= $1",
  { arguments: ["int8"], columns: ["n int8", "label text"] },
  function* ({ n: last }: { n: number }) {
    for (let n = 1; n <= last; n++) yield { label: `row ${n}`, n };
  },
);

sql(
  "insert into notes (body) values ($1) returning id",
  { arguments: ["text"], columns: ["id int8"] },
  ({ body }: Pick<Note, "body">) => {
    const id = store.nextId("notes");
    store.put("notes", id, { id, body } satisfies Note);
    return { id };
  },
);

sql(
  "select id, body from notes where id = $1",
  { arguments: ["int8"], columns: NOTE },
  ({ id }: Pick<Note, "id">) => store.get<Note>("notes", id) ?? [],
);

sql("select id, body from notes", { columns: NOTE }, () => store.scan<Note>("notes").values());

table("notes", { kind: "delete", arguments: ["int8"] }, ({ id }: Pick<Note, "id">) =>
  store.delete("notes", id) ? 1 : 0,
);

sql(
  "select value from settings where name = $1",
  { arguments: ["text"], columns: ["value text"] },
  ({ name }: { name: string }) => [setting(name) ?? null],
);

regex(
  /from described\b/,
  {
    describe: (statement) => ({
      arguments: statement.arguments.map(() => "text"),
      columns: statement.selected.map((name) => `${name} text`),
    }),
  },
  (_, statement) => [statement.selected],
);

table("inspected", { columns: ["summary text"] }, (_, statement) => {
  const uses = statement.arguments.map(({ column, usage }) => `${column ?? "-"}:${usage}`);
  return [statement.kind, ...statement.tables, ...uses, statement.inTransaction].join(" ");
});

sql("call refuse()", () => {
  const detail = "Key (id)=(1) already exists.";
  throw new SqlError("23505", "already there", { constraint: "notes_pkey", detail });
});

sql("call warn()", () => response({ count: 0, warnings: ["careful"], delayMs: 50 }));

sql("call hang_up()", () => response({ disconnect: true }));

sql("call crash()", () => {
  log("about to crash");
  throw new Error("boom");
});

sql(
  "select answer from maybe where n = $1",
  { arguments: ["int8"], columns: ["answer text"] },
  ({ n }) => (n === 1 ? "first" : undefined),
);

any((_, { tables }) =>
  tables.includes("maybe") ? response({ columns: ["answer text"], rows: [["any"]] }) : undefined,
);
