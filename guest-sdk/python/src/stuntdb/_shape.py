"""The columns and argument types that a script declares."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ._host import text_of
from ._wit import wit

_COLUMN = re.compile(r'(?is)\s*(?:"((?:[^"]|"")+)"|(\S+))\s*(.*?)(\s*\bnot\s+null)?\s*')


class Column(NamedTuple):
    """A column of an answer. It can stand wherever a text such as `"id int8"` does."""

    name: str
    #: By its PostgreSQL name, or empty if it is not known.
    sql_type: str


@dataclass(frozen=True, kw_only=True)
class Shape:
    """The types that drivers ask for. What is left out comes from `schema.sql`."""

    #: A SQL type for each argument: `"int8"`.
    arguments: Sequence[str] = ()
    #: A name and a SQL type for each column: `"id int8"`, `"title text not null"`.
    columns: Sequence[str | Column] = ()


def _require_list(items: object, what: str, example: str) -> None:
    if not isinstance(items, (list, tuple)):
        raise TypeError(f"{what} must be a list such as {example}")


def parse_column(column: str | Column) -> wit.Column:
    if isinstance(column, Column):
        return wit.Column(text_of(column.name, "a name"), text_of(column.sql_type, "a type"), True)
    parts = _COLUMN.fullmatch(text_of(column, "each of columns"))
    if not parts:
        raise ValueError('a column needs a name, as in "id int8"')
    quoted, bare, sql_type, not_null = parts.groups()
    return wit.Column(bare or quoted.replace('""', '"'), sql_type, not not_null)


def parse_columns(columns: Sequence[str | Column]) -> list[wit.Column]:
    _require_list(columns, "columns", '["id int8"]')
    return [parse_column(column) for column in columns]


def parse_shape(shape: Shape | None) -> wit.Shape | None:
    if shape is None:
        return None
    if not isinstance(shape, Shape):
        raise TypeError(f"describe must return a Shape or None, not {type(shape).__name__}")
    _require_list(shape.arguments, "arguments", '["int8"]')
    arguments = [text_of(argument, "each of arguments") for argument in shape.arguments]
    columns = parse_columns(shape.columns)
    return wit.Shape(arguments, columns) if arguments or columns else None
