from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import stuntdb
from stuntdb import (
    Response,
    Result,
    Shape,
    SqlError,
    Statement,
    forward,
    log,
    regex,
    setting,
    sql,
    store,
    table,
)

TYPES = [
    *("bool", "int8", "float8", "text", "bytea", "numeric"),
    *("date", "timestamptz", "uuid", "jsonb", "text[]"),
]


@dataclass
class Note:
    id: int
    body: str


class Step(NamedTuple):
    label: str
    n: int


@sql(
    "select * from echo($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)",
    arguments=TYPES,
    columns=[f"c{number} {name}" for number, name in enumerate(TYPES, 1)],
)
def echo(*values: object) -> tuple[object, ...]:
    return values


@sql("select n, label from series where n <= $1")
def series(last: int) -> Iterator[Step]:
    return (Step(f"row {n}", n) for n in range(1, last + 1))


@sql("insert into notes (body) values ($1) returning id")
def add_note(body: str) -> Note:
    note = Note(store.next_id("notes"), body)
    store.put("notes", note.id, note)
    return note


@sql("select id, body from notes where id = $1")
def one_note(id: int) -> Note | list[Note]:
    return store.get("notes", id, Note) or []


@sql("select id, body from notes")
def all_notes() -> Iterable[Note]:
    return store.scan("notes", Note).values()


@table("notes", kind="delete")
def delete_note(id: int) -> int:
    return int(store.delete("notes", id))


@sql("select value from settings where name = $1", columns=["value text"])
def one_setting(name: str) -> list[str | None]:
    return [setting(name)]


def all_text(statement: Statement) -> Shape:
    return Shape(
        arguments=["text"] * len(statement.arguments),
        columns=[f"{name} text" for name in statement.selected],
    )


@regex(r"from described\b", describe=all_text)
def described(statement: Statement) -> list[list[str]]:
    return [statement.selected]


@table("inspected", columns=["summary text"])
def inspected(statement: Statement) -> str:
    uses = [f"{argument.column or '-'}:{argument.usage}" for argument in statement.arguments]
    in_transaction = str(statement.in_transaction).lower()
    return " ".join([statement.kind, *statement.tables, *uses, in_transaction])


@sql("call refuse()")
def refuse() -> None:
    detail = "Key (id)=(1) already exists."
    raise SqlError("23505", "already there", constraint="notes_pkey", detail=detail)


@sql("call warn()")
def warn() -> Response:
    return Response(count=0, warnings=["careful"], delay_ms=50)


@sql("call hang_up()")
def hang_up() -> Response:
    return Response(disconnect=True)


@sql("call crash()")
def crash() -> None:
    log("about to crash")
    raise RuntimeError("boom")


@sql("select answer from maybe where n = $1", columns=["answer text"])
def maybe(n: int) -> str | None:
    return "first" if n == 1 else None


@sql("select id, body from memos")
def loud_memos() -> list[dict[str, object]]:
    return [{**row, "body": row["body"].upper()} for row in forward().rows]


@sql("select body from memos where id = $1")
def slow_memo() -> Response:
    return Response(forward=True, delay_ms=1, warnings=["forwarded"])


@table("memos", kind="update")
def update_memos() -> None:
    answer = forward()
    if answer.error:
        raise SqlError("40001", f"was {answer.error.sqlstate}")
    if answer.count == 0:
        raise SqlError("P0002", "nothing changed")


@table("memos", kind="delete")
def delete_memos() -> Response:
    return Response(forward=True, disconnect=True)


@table("tags", kind="insert")
def add_tags(statement: Statement) -> int:
    rows = statement.rows
    for row in rows:
        store.put("tags", row["id"], {"id": row["id"], "label": row["label"]})
    return len(rows)


@table("single")
def single(id: int) -> int:
    return id


@sql("select page from pages limit $1 offset $2", columns=["page text"])
def page(offset: int, limit: int) -> str:
    return f"{limit},{offset}"


@sql("select n from broken", columns=["n int8"])
def broken() -> Response:
    return Response(rows=[1, 2], error=SqlError("XX001", "broken"))


@sql("select n from dropped", columns=["n int8"])
def dropped() -> Response:
    return Response(rows=[1, 2], disconnect=True)


@sql("call several()")
def several() -> Response:
    first = Result(columns=["a int8"], rows=[1])
    return Response(results=[first, Result(columns=["b text"], rows=["x", "y"])])


@regex(r"^call doubled\b")
def doubled(n: int, /) -> Response:
    return Response(out={"twice": n * 2})


@sql("call announce()")
def announce() -> Response:
    return Response(count=0, notify=[("news", "hello")])


@table("pets", kind="query")
def pets() -> dict[str, object]:
    return {"id": 7, "name": "Leo", "type_id": 1}


@sql("select name, email from users")
def users() -> dict[str, object]:
    return {"email": "mail", "nmae": "Ann"}


@stuntdb.any
def anything(statement: Statement) -> Response | None:
    return Response(columns=["answer text"], rows=["any"]) if "maybe" in statement.tables else None
