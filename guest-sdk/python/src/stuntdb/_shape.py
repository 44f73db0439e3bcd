"""Shapes: those that a script declares, and the one that the host has settled on."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from wit_world.imports import host
from wit_world.imports import types as wit

from ._host import text_of
from ._values import bare_type

_COLUMN = re.compile(r'(?is)\s*(?:"((?:[^"]|"")+)"|(\S+))\s*(.*?)(\s*\bnot\s+null)?\s*')


@dataclass(frozen=True, kw_only=True)
class Shape:
    """The types that drivers ask for. What is left out comes from `schema.sql`."""

    #: A SQL type for each argument: `"int8"`.
    arguments: Sequence[str] = ()
    #: A name and a SQL type for each column: `"id int8"`, `"title text not null"`.
    columns: Sequence[str] = ()


def _texts(items: object, what: str, example: str) -> list[str]:
    if not isinstance(items, (list, tuple)):
        raise TypeError(f"{what} must be a list such as {example}")
    return [text_of(item, f"each of {what}") for item in items]


def parse_columns(columns: Sequence[str]) -> list[wit.Column]:
    def parse(text: str) -> wit.Column:
        parts = _COLUMN.fullmatch(text)
        if not parts:
            raise ValueError('a column needs a name, as in "id int8"')
        quoted, bare, sql_type, not_null = parts.groups()
        return wit.Column(bare or quoted.replace('""', '"'), sql_type, not not_null)

    return [parse(text) for text in _texts(columns, "columns", '["id int8"]')]


def parse_shape(shape: Shape | None) -> wit.Shape | None:
    if shape is None:
        return None
    if not isinstance(shape, Shape):
        raise TypeError(f"describe must return a Shape or None, not {type(shape).__name__}")
    arguments = _texts(shape.arguments, "arguments", '["int8"]')
    columns = parse_columns(shape.columns)
    return wit.Shape(arguments, columns) if arguments or columns else None


def present_shape() -> wit.Shape:
    """Of the statement being handled, with bare argument types. Unknown types are empty."""
    return _read_shape(host.setting("stuntdb.shape") or "{}")


@lru_cache(maxsize=1024)
def _read_shape(text: str) -> wit.Shape:
    shape = json.loads(text)
    return wit.Shape(
        [bare_type(sql_type) for sql_type in shape.get("arguments", ())],
        [wit.Column(name, sql_type, True) for name, sql_type in shape.get("columns", ())],
    )
