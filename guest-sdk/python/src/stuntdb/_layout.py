"""A result's columns, and how rows of mappings, dataclasses, tuples or scalars go under them."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

from ._json import fields_of
from ._values import bare_type
from ._wit import wit

Table = Sequence[Sequence[object]]


class _Reader(NamedTuple):
    """Gives the cells of rows that are like the one it was made for."""

    row_type: type
    read: Callable[[Any], Sequence[object]]
    #: The keys that would be preferred to those that it reads. It does not suit a row with one.
    better: frozenset[str] = frozenset()


class Layout:
    def __init__(
        self,
        columns: list[wit.Column],
        names: list[list[str]],
        *,
        sent: list[wit.Column],
        in_order: bool = False,
        selected: Sequence[str] = (),
    ) -> None:
        self.columns = columns
        #: For each column, the names under which a row may give its cell, the best first.
        self.names = names
        #: The columns that the host is sent, unless it needs types that only the values can give.
        self.sent = sent
        self.in_order = in_order
        self.types = [bare_type(column.sql_type) for column in columns]
        self.typed = all(self.types)
        self._selected = selected
        self._reader: _Reader | None = None

    def cells(self, rows: Sequence[Any]) -> Table:
        """The cells of each row, in the order of the columns."""
        if not rows:
            return rows
        width = len(self.names)
        if not width:
            raise ValueError("a row needs at least one cell")
        row_type = type(rows[0])
        # Rows are nearly always alike, and can then be read without a loop in Python.
        if len(rows) == 1 or len(set(map(type, rows))) == 1:
            if row_type is tuple or row_type is list:
                if set(map(len, rows)) == {width}:
                    return rows
            else:
                reader = self._reader
                if reader is None or reader.row_type is not row_type:
                    reader = self._reader = self._make_reader(rows[0], 1)
                if not reader.better or all(map(reader.better.isdisjoint, rows)):
                    try:
                        table = list(map(reader.read, rows))
                    except (KeyError, AttributeError):
                        pass
                    else:
                        if len(table[0]) == width and reader.read is not tuple:
                            return table
                self._reader = None
        return self._cells_of_unlike(rows)

    def _cells_of_unlike(self, rows: Sequence[object]) -> Table:
        readers: dict[object, _Reader] = {}
        table = []
        for number, row in enumerate(rows, 1):
            likeness = (type(row), *row) if isinstance(row, Mapping) else type(row)
            if likeness not in readers:
                readers[likeness] = self._make_reader(row, number)
            cells = readers[likeness].read(row)
            if len(cells) != len(self.names):
                wanted = ", ".join(column.name for column in self.columns)
                raise ValueError(
                    f"row {number} has {len(cells)} cells, but the columns are {wanted}"
                )
            table.append(cells)
        return table

    def _make_reader(self, row: object, number: int) -> _Reader:
        if not has_names(row):
            is_sequence = isinstance(row, (tuple, list))
            return _Reader(type(row), tuple if is_sequence else lambda scalar: (scalar,))
        keys = [self._find_key(row, at, number) for at in range(len(self.names))]
        better: set[str] = set()
        if isinstance(row, Mapping):
            read: Callable[[Any], Any] = itemgetter(*keys)
            for key, names in zip(keys, self.names, strict=True):
                better.update(names[: names.index(key)] if key in names else names)
        else:
            read = attrgetter(*keys)
        lone = len(keys) == 1
        return _Reader(type(row), (lambda it: (read(it),)) if lone else read, frozenset(better))

    def _find_key(self, row: object, at: int, number: int) -> str:
        names = self.names[at]
        for name in names:
            if name in row if isinstance(row, Mapping) else _has_attribute(row, name):
                return name
        plain = [name for name in names if "." not in name]
        if plain and hasattr(row, "__missing__"):
            return plain[0]
        present = list(map(str, fields_of(row) or ()))
        # MySQL ignores the case of a column's name.
        aligned = self.in_order and len(present) == len(self.names)
        if aligned and present[at].lower() in map(str.lower, names):
            return present[at]
        raise ValueError(self._explain_missing(at, number, present))

    def _explain_missing(self, at: int, number: int, present: list[str]) -> str:
        names, label = self.names[at], self.columns[at].name
        listed = len(self._selected) == len(self.names)
        has = f"the row has ({', '.join(present)})"
        if plain := [name for name in names if "." not in name or not self.in_order]:
            wanted = self._selected if listed else [column.name for column in self.columns]
            wants = "the statement selects" if listed else "the columns are"
            return (
                f'row {number} has no "{plain[0]}": {wants} ({", ".join(wanted)}), but {has}; '
                "write None for NULL"
            )
        name = self._selected[at] if listed else label
        remedy = f'name the field "{names[0]}"' if names else "give the columns different labels"
        return (
            f'row {number} has no field for column {at + 1}, "{name}": a join or a repeated label '
            f"makes the plain name ambiguous, and {has}; {remedy}, or return tuples by position"
        )


def has_names(row: object) -> bool:
    return isinstance(row, Mapping) or dataclasses.is_dataclass(row) or hasattr(row, "_fields")


def _has_attribute(row: object, name: str) -> bool:
    """A field or a property counts, but not a method such as a named tuple's `count`."""
    return hasattr(row, name) and not callable(getattr(type(row), name, None))


def under(columns: list[wit.Column]) -> Layout:
    """Columns that the host is sent by name, and from which it picks those selected."""
    return Layout(columns, [[column.name] for column in columns], sent=columns)


def inferred(rows: Sequence[object], selected: Sequence[str] = ()) -> Layout:
    """The columns of rows that have only themselves and the select list to go by."""
    fields = fields_of(rows[0]) if rows else None
    if fields is not None:
        names = selected if selected and fields.keys() >= set(selected) else list(map(str, fields))
    elif rows:
        width = len(rows[0]) if isinstance(rows[0], (tuple, list)) else 1
        aligned = len(selected) == width and "*" not in selected
        names = selected if aligned else [f"column{index + 1}" for index in range(width)]
    else:
        names = []
    return under([wit.Column(name, "", True) for name in names])
