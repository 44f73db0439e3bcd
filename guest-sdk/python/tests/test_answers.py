"""Rows by name, answers in parts, and the two encodings of cells."""

import math
from datetime import date
from decimal import Decimal
from http import HTTPStatus

import conformance
import pytest

from stuntdb import Column, Response, table
from stuntdb._answer import read_result
from stuntdb._cells import to_result_set
from stuntdb._layout import Layout, under
from stuntdb._wit import wit
from stuntdb.testing import ask


def by_fields(*fields: list[str]) -> Layout:
    columns = [wit.Column("id", "int8", True) for _ in fields]
    return Layout(columns, list(fields), sent=[], in_order=True, selected=["id"] * len(fields))


def test_a_misspelt_field_is_named_beside_the_wanted_one() -> None:
    with pytest.raises(ValueError, match=r'no "name".*has \(email, nmae\)'):
        ask(conformance.users, selected=["name", "email"])


def test_each_row_gives_the_best_field_that_it_has() -> None:
    layout = by_fields(["pets.id", "id"])
    assert layout.cells([{"id": 1}]) == [(1,)]
    assert layout.cells([{"id": 1}, {"id": 1, "pets.id": 2}]) == [(1,), (2,)]
    assert layout.cells([{"pets.id": 3}, {"id": 4}]) == [(3,), (4,)]


@pytest.mark.parametrize("names", [[], ["types.id"]])
def test_a_plain_name_is_refused_where_a_join_makes_it_ambiguous(names: list[str]) -> None:
    with pytest.raises(ValueError, match="join.*ambiguous"):
        by_fields(names).cells([{"id": 1}])


def test_answers_come_in_parts() -> None:
    broken = ask(conformance.broken)
    assert broken.error and broken.partial == [{"n": 1}, {"n": 2}]
    assert ask(conformance.several).results == [[{"a": 1}], [{"b": "x"}, {"b": "y"}]]
    doubled = ask(conformance.doubled, 21)
    assert (doubled.out, doubled.count) == ({"twice": 42}, 0)
    assert ask(conformance.announce).notifications == [("news", "hello")]


def test_an_out_parameter_takes_a_declared_type() -> None:
    out = {"day": "2024-02-29", "price numeric": "1.50"}
    reply = ask(table("t", columns=["day date"])(lambda: Response(out=out)))
    assert reply.out == {"day": date(2024, 2, 29), "price": Decimal("1.50")}


def test_a_lone_pair_is_not_taken_for_a_list_of_notifications() -> None:
    with pytest.raises(TypeError, match="list of pairs"):
        ask(table("t")(lambda: Response(notify=("ab", "cd"))))  # type: ignore[arg-type]


@pytest.mark.parametrize(
    ("sql_type", "value", "as_json"),
    [
        ("text", 'é "\\\n\0🐘', True),
        ("int8", -(2**63), True),
        ("int8", HTTPStatus.OK, True),
        ("numeric", 2**63, True),
        ("numeric", Decimal("0.10"), True),
        ("float8", 2.0, True),
        ("float8", -0.0, True),
        ("bool", True, True),
        ("jsonb", 1, True),
        ("jsonb", {"a": [None]}, True),
        ("int8[]", [1, None], True),
        ("float8", math.nan, False),
        ("float8", -math.inf, False),
        ("bytea", b"\xff", False),
        ("text", b"a", False),
    ],
)
def test_a_large_result_has_the_cells_of_a_small_one(
    sql_type: str, value: object, as_json: bool
) -> None:
    layout = under([wit.Column("a", sql_type, True)])
    small, large = (to_result_set([(value,), (None,)] * n, layout) for n in (1, 50))
    assert isinstance(small.cells, wit.Cells_Packed)
    assert isinstance(large.cells, wit.Cells_Json) == as_json
    assert repr(read_result(large)) == repr(read_result(small) * 50)


@pytest.mark.parametrize("bad", ["\ud800", object()])
def test_a_bad_cell_of_a_large_result_is_located(bad: object) -> None:
    response = Response(columns=[Column("a", "text")], rows=["fine"] * 50 + [bad])
    with pytest.raises(TypeError, match='row 51, column "a"'):
        ask(table("t")(lambda: response))
