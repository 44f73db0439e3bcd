"""Parameters, IN lists and batches."""

import conformance
import pytest

from stuntdb import Argument, Statement, sql, store, table, testing
from stuntdb._batch import batch_rows
from stuntdb._wit import wit
from stuntdb.testing import In, ask

TWINS = [{"id": 1, "label": "a"}, {"id": 1, "label": "a"}]


def test_one_value_stands_for_a_list_only_if_all_are_equal() -> None:
    assert ask(conformance.single, where={"id": In(4, 4)}).tuples == [(4,)]
    with pytest.raises(ValueError, match='3 values for "id".*statement.values'):
        ask(conformance.single, where={"id": In(1, 2, 3)})


def test_one_row_never_stands_for_a_batch_and_has_no_effect() -> None:
    @table("tags", kind="insert")
    def add(**row: object) -> int:
        store.put("tags", row["id"], row)
        return 1

    with pytest.raises(ValueError, match='2 values for "id".*statement.rows'):
        ask(add, rows=TWINS)
    assert store.scan("tags") == {}
    assert ask(add, rows=TWINS[:1]).count == 1


@pytest.mark.parametrize("look", ["values('id')", "arguments", "rows"])
def test_a_look_at_all_values_excuses_reading_one(look: str) -> None:
    @table("tags", kind="insert")
    def add(id: int, statement: Statement) -> int:
        statement.value("id")
        return len(eval(f"statement.{look}"))

    assert ask(add, rows=[{"id": 1}, {"id": 2}]).count == 2


def test_a_look_at_another_column_is_no_excuse() -> None:
    @table("tags")
    def read(statement: Statement) -> object:
        yield statement.value("id"), len(statement.values("label"))

    with pytest.raises(ValueError, match='2 values for "id"'):
        ask(read, where={"id": In(1, 2), "label": In("a", "b")})


def test_the_one_row_of_an_update_does_not_hide_its_in_list() -> None:
    @table("tags", kind="update")
    def update(statement: Statement) -> int:
        return len(statement.rows)

    assert ask(update, rows=[{"label": "a"}], where={"id": 1}).count == 1
    with pytest.raises(ValueError, match='2 values for "id"'):
        ask(update, rows=[{"label": "a"}], where={"id": In(1, 2)})


def test_a_handler_may_read_no_value() -> None:
    assert ask(table("tags", kind="insert")(lambda: 2), rows=TWINS).count == 2


def test_a_list_parameter_takes_the_members_or_else_the_array() -> None:
    @table("tags")
    def read(id: list[int]) -> list[int]:
        return id

    for given, expected in [(In(1, 2), [(1,), (2,)]), (3, [(3,)]), ([4, 5], [(4,), (5,)])]:
        assert ask(read, where={"id": given}).tuples == expected


def test_a_longer_list_does_not_push_later_parameters_aside() -> None:
    @sql("select a, b from t where id in ($1) and kind = $2")
    def read(ids: set[int], wanted: str) -> tuple[int, str]:
        return sum(ids), wanted

    assert ask(read, where={"id": In(1, 2, 4), "kind": "x"}).tuples == [(7, "x")]
    lone = sql("select a, b from t where id in ($1) and kind = $2")(lambda a, b: (a, b))
    assert ask(lone, where={"id": In(1, 1), "kind": "x"}).tuples == [(1, "x")]


def test_parameters_may_spell_out_a_list() -> None:
    pair = sql("select a, b from t where id in ($1, $2)")(lambda a, b: (a, b))
    assert ask(pair, where={"id": In(1, 2)}).tuples == [(1, 2)]
    with pytest.raises(ValueError, match="3 values"):
        ask(pair, where={"id": In(1, 2, 3)})
    rest = table("t")(lambda id, *others: (id, len(others)))
    assert ask(rest, where={"id": In(1, 2, 3)}).tuples == [(1, 2)]


def test_limit_and_offset_go_by_name_unless_a_column_has_it() -> None:
    assert ask(conformance.page, limit=10, offset=20).rows == [{"page": "10,20"}]
    assert testing.statement(where={"limit": 1}, limit=2).values("limit") == [1]


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("insert into t (a, b) values ($1, default), (lower($2), $3)", [[0], [1, 2]]),
        ('insert into value ("(") values ($1) on conflict (a) do update set a = $2', [[0]]),
        ("insert into t values row($1), row($2) on duplicate key update a = values(a)", [[0], [1]]),
    ],
)
def test_the_rows_of_a_batch_are_found_in_its_text(text: str, rows: list[list[int]]) -> None:
    assert batch_rows(wit.Form(0, text, wit.StatementKind.INSERT, [], [], [], [], [])) == rows


def insert(source: str, *values: object) -> Statement:
    arguments = [Argument(value, "ab"[at % 2], "assigned") for at, value in enumerate(values)]
    return Statement("", f"insert into t (a, b) {source}", "insert", [], [], arguments, 1, False)


def test_a_batch_may_come_as_arrays_or_as_a_select_from_values() -> None:
    expected = [{"a": 1, "b": "x"}, {"a": 2, "b": "y"}]
    arrays = "select * from unnest(($1)::int[], ($2)::varchar(9)[]) returning id"
    assert insert(arrays, [1, 2], ["x", "y"]).rows == expected
    nested = "select p0, p1 from (values ($1, $2), ($3, $4)) as given(p0, p1)"
    assert insert(nested, 1, "x", 2, "y").rows == expected


@pytest.mark.parametrize("source", ["select $1, $2 from t", "select $1, $2 union select 1, 2"])
def test_the_rows_of_a_query_are_not_guessed(source: str) -> None:
    with pytest.raises(ValueError, match="from a query"):
        _ = insert(source, 1, "x").rows
