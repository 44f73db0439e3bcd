"""Rows of mappings, dataclasses, tuples or scalars, laid under a result's columns and packed."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter, itemgetter
from typing import Any

from wit_world.imports import types as wit

from ._json import fields_of
from ._msgpack import SHORT_TEXT_TAGS, TAGGED_INTEGER, TAGGED_LENGTH, pack_cell
from ._routes import Route
from ._statement import Statement
from ._values import INT8_END, bare_type, to_cell, type_of_values


@dataclass(slots=True)
class Call:
    route: Route
    statement: Statement
    shape: wit.Shape


#: The columns, and the names that find their cells in a row that has names.
Layout = tuple[list[wit.Column], list[str]]

_NOTHING_KNOWN = wit.Shape([], [])


def _under(columns: list[wit.Column]) -> Layout:
    return columns, [column.name for column in columns]


def _layout(rows: Sequence[object], call: Call) -> Layout:
    route, selected, settled = call.route, call.statement.selected, call.shape.columns
    fields = fields_of(rows[0]) if rows else None
    if rows and fields is None and route.has_columns():
        # Tuples follow the route's own columns, from which the host picks those selected.
        own = route.shape
        if not (own and own.columns):
            own = route.describe(call.statement, _NOTHING_KNOWN)
        if own and own.columns:
            return _under(own.columns)
    if settled:
        keys = labels = [column.name for column in settled]
        if selected != labels and len(selected) == len(labels) and "*" not in selected:
            usual, others = (labels, selected) if route.exact else (selected, labels)
            keys = [
                other if fields and name not in fields and other in fields else name
                for name, other in zip(usual, others, strict=True)
            ]
            if len(call.statement.tables) > 1:
                # `a.id` and `b.id` have one source name, and only their labels tell them apart.
                keys = [
                    label if selected.count(source) > 1 else key
                    for key, source, label in zip(keys, selected, labels, strict=True)
                ]
        # A cell that was found by its label is named to the host, which knows if that misleads.
        plain = (not fields or keys == selected) and all(column.sql_type for column in settled)
        if route.exact or keys is labels or plain:
            return settled, keys
        pairs = zip(keys, settled, strict=True)
        return _under([wit.Column(key, column.sql_type, True) for key, column in pairs])
    if fields is not None:
        names = selected if selected and fields.keys() >= set(selected) else list(map(str, fields))
    elif rows:
        width = len(rows[0]) if isinstance(rows[0], (tuple, list)) else 1
        aligned = len(selected) == width and "*" not in selected
        names = selected if aligned else [f"column{index + 1}" for index in range(width)]
    else:
        names = []
    return _under([wit.Column(name, "", True) for name in names])


def _reader(row: object, keys: list[str]) -> Callable[[Any], Sequence[object]]:
    """What gives the cells of rows of this one's type."""
    if isinstance(row, Mapping):
        read: Callable[[Any], Any] = itemgetter(*keys)
    elif dataclasses.is_dataclass(row) or hasattr(row, "_fields"):
        read = attrgetter(*keys)
    elif isinstance(row, (tuple, list)):
        return tuple
    else:
        return lambda scalar: (scalar,)
    return read if len(keys) > 1 else lambda named: (read(named),)


def _cells(rows: Sequence[object], keys: list[str]) -> list[Sequence[object]]:
    readers: dict[type, Callable[[Any], Sequence[object]]] = {}
    table: list[Sequence[object]] = []
    for row in rows:
        read = readers.get(type(row)) or readers.setdefault(type(row), _reader(row, keys))
        try:
            cells = read(row)
        except KeyError, AttributeError:
            missing = [key for key in keys if key not in (fields_of(row) or ())]
            if not missing:
                raise
            raise ValueError(
                f'row {len(table) + 1} has no "{missing[0]}"; write None for NULL'
            ) from None
        if len(cells) != len(keys):
            wanted = f"the columns are {', '.join(keys)}"
            raise ValueError(f"row {len(table) + 1} has {len(cells)} cells, but {wanted}")
        table.append(cells)
    return table


def _pack_column(values: Iterable[object], column: wit.Column) -> list[bytes]:
    sql_type = bare_type(column.sql_type)
    plain_integers = not sql_type.startswith("json")
    packed: list[bytes] = []
    try:
        # Text and integers are most cells, and calls are most of an interpreter's time.
        for value in values:
            if type(value) is str:
                data = value.encode()
                size = len(data)
                tag = SHORT_TEXT_TAGS[size] if size < 32 else TAGGED_LENGTH(0xDB, size)
                packed.append(tag + data)
            elif type(value) is int and plain_integers and -INT8_END <= value < INT8_END:
                packed.append(TAGGED_INTEGER(0xD3, value))
            else:
                packed.append(pack_cell(to_cell(value, sql_type)))
    except (TypeError, ValueError) as error:
        raise TypeError(f'row {len(packed) + 1}, column "{column.name}": {error}') from None
    return packed


def pack_rows(
    rows: Sequence[object], explicit: list[wit.Column] | None, call: Call
) -> wit.ResultSet:
    """`explicit` is the response's own columns."""
    columns, keys = _under(explicit) if explicit else _layout(rows, call)
    if rows and not keys:
        raise ValueError("a row needs at least one cell")
    by_column = list(zip(*_cells(rows, keys), strict=True))
    cells = [b""] * (len(rows) * len(columns))
    for index, values in enumerate(by_column):
        if not columns[index].sql_type:
            columns = columns.copy()
            columns[index] = dataclasses.replace(columns[index], sql_type=type_of_values(values))
        cells[index :: len(columns)] = _pack_column(values, columns[index])
    said = _to_say(keys, call) if columns is call.shape.columns else columns
    return wit.ResultSet(said, wit.Cells_Packed(b"".join(cells)))


def _to_say(keys: list[str], call: Call) -> list[wit.Column]:
    """For cells laid under the statement's columns, whose types the host knows.

    Left unsaid, they would be taken for the route's own, which may be more or in another order.
    """
    own = [column.name for column in call.route.shape.columns] if call.route.shape else []
    if not call.route.has_columns() or own == keys:
        return []
    return [wit.Column(key, "", True) for key in keys]
