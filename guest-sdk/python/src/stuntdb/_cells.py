"""Rows as the result set that the host takes: packed, or as JSON where that is faster."""

import json
from collections.abc import Sequence
from types import NoneType
from typing import Any

from ._layout import Layout, Table
from ._msgpack import SHORT_TEXT_TAGS, TAGGED_INTEGER, TAGGED_LENGTH, pack_cell
from ._values import INT8_END, JSON_TYPES, bare_type, to_cell, type_of_values
from ._wit import wit

#: From this many rows, the encoder in C saves more than the checks before it cost.
_JSON_FROM_ROWS = 16
_TEXT = frozenset([str, NoneType])
_INTEGERS = frozenset([int, bool, NoneType])
_SCALARS = _TEXT | {float, bool}

_encode_json = json.JSONEncoder(
    ensure_ascii=False, allow_nan=False, check_circular=False, separators=(",", ":")
).encode


def to_result_set(rows: Sequence[object], layout: Layout) -> wit.ResultSet:
    table = layout.cells(rows)
    sent, types = layout.sent, layout.types
    if table and not layout.typed:
        sent = [
            wit.Column(column.name, column.sql_type or type_of_values(values), column.nullable)
            for column, values in zip(layout.columns, zip(*table, strict=True), strict=True)
        ]
        types = [bare_type(column.sql_type) for column in sent]
    if len(table) >= _JSON_FROM_ROWS and (text := _as_json(table, types)):
        return wit.ResultSet(sent, layout.in_order, wit.Cells_Json(text))
    return wit.ResultSet(sent, layout.in_order, wit.Cells_Packed(_pack(table, types, layout)))


def _pack(table: Table, types: list[str], layout: Layout) -> bytes:
    packed: list[bytes] = []
    try:
        for cells in table:
            # Text and integers are most cells, and calls are most of an interpreter's time.
            for at, value in enumerate(cells):
                if type(value) is str:
                    data = value.encode()
                    size = len(data)
                    tag = SHORT_TEXT_TAGS[size] if size < 32 else TAGGED_LENGTH(0xDB, size)
                    packed.append(tag + data)
                elif (
                    type(value) is int
                    and -INT8_END <= value < INT8_END
                    and types[at] not in JSON_TYPES
                ):
                    packed.append(TAGGED_INTEGER(0xD3, value))
                else:
                    packed.append(pack_cell(to_cell(value, types[at])))
    except (TypeError, ValueError) as error:
        row, at = divmod(len(packed), len(types))
        raise TypeError(f'row {row + 1}, column "{layout.columns[at].name}": {error}') from None
    return b"".join(packed)


def _as_json(table: Table, types: list[str]) -> str | None:
    """Returns None if a cell needs `_pack`, which then reports any error.

    JSON has no bytes, NaN or infinity, and UTF-8 has no lone surrogate.
    """
    if "bytea" in types:
        return None
    columns: list[Sequence[Any]] = list(zip(*table, strict=True))
    converted = False
    try:
        for at, sql_type in enumerate(types):
            if not _is_plain(columns[at], sql_type):
                columns[at] = [to_cell(value, sql_type) for value in columns[at]]
                converted = True
        text = _encode_json(list(zip(*columns, strict=True)) if converted else table)
        if not text.isascii():
            text.encode()
    except (TypeError, ValueError):
        return None
    return text


def _is_plain(values: Sequence[Any], sql_type: str) -> bool:
    """Whether `to_cell` would leave each of these as it is."""
    kinds = set(map(type, values))
    if sql_type in JSON_TYPES:
        return kinds <= _TEXT
    if int not in kinds:
        return kinds <= _SCALARS
    if not kinds <= _INTEGERS:
        return False
    numbers = list(filter(None, values)) if NoneType in kinds else values
    return bool(min(numbers, default=0) >= -INT8_END and max(numbers, default=0) < INT8_END)
