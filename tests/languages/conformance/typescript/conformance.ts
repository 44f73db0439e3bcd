import { any, forward, log, regex, response, SqlError, setting, sql, store, table } from "stuntdb";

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

sql("select id, body from memos", () =>
  forward<Note>().rows.map((row) => ({ ...row, body: row.body.toUpperCase() })),
);

sql("select body from memos where id = $1", () =>
  response({ forward: true, delayMs: 1, warnings: ["forwarded"] }),
);

table("memos", { kind: "update" }, () => {
  const answer = forward();
  if (answer.error) throw new SqlError("40001", `was ${answer.error.sqlstate}`);
  if (answer.count === 0) throw new SqlError("P0002", "nothing changed");
  return undefined;
});

table("memos", { kind: "delete" }, () => response({ forward: true, disconnect: true }));

table("tags", { kind: "insert" }, (_, { rows }) => {
  for (const { id, label } of rows) store.put("tags", String(id), { id, label });
  return rows.length;
});

table("single", ({ id }) => id);

sql(
  "select page from pages limit $1 offset $2",
  { arguments: ["int8", "int8"], columns: ["page text"] },
  ({ offset, limit }) => `${limit},${offset}`,
);

sql("select n from broken", { columns: ["n int8"] }, () =>
  response({ rows: [1, 2], error: new SqlError("XX001", "broken") }),
);

sql("select n from dropped", { columns: ["n int8"] }, () =>
  response({ rows: [1, 2], disconnect: true }),
);

sql("call several()", () =>
  response({
    results: [
      { columns: ["a int8"], rows: [1] },
      { columns: ["b text"], rows: ["x", "y"] },
    ],
  }),
);

regex(/^call doubled\b/, ([n]) => response({ out: { twice: 2 * Number(n) } }));

sql("call announce()", () => response({ count: 0, notify: { channel: "news", payload: "hello" } }));

table("pets", { kind: "query" }, () => ({ id: 7, name: "Leo", type_id: 1 }));

sql("select name, email from users", () => ({ email: "mail", nmae: "Ann" }));

any((_, { tables }) =>
  tables.includes("maybe") ? response({ columns: ["answer text"], rows: [["any"]] }) : undefined,
);
