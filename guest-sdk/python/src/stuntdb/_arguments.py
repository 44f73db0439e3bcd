"""A form's arguments by name and by group, and the rule that a handler drops none of a group."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Any

from ._batch import batch_rows, is_from_query, is_unnested
from ._values import bare_type
from ._wit import wit

_PAGING = {wit.Usage.LIMIT: "limit", wit.Usage.OFFSET: "offset"}


@dataclass(slots=True, eq=False)
class Group:
    """The members of one IN list, or the cells of one column of a batch."""

    column: str | None
    positions: list[int]
    #: How many rows the batch has, or 0 for an IN list.
    rows: int

    def refuse_one(self, values: list[Any]) -> None:
        """Raises unless one value can stand for all of them."""
        first = self.positions[0]
        name = f'"{self.column}"' if self.column else f"${first + 1}"
        if self.rows:
            remedy = "statement.rows" if self.column else "*values or statement.arguments"
            raise ValueError(
                f"the INSERT has {self.rows} rows, and so {self.rows} values for {name}, but the "
                f"handler reads only one; take them all with {remedy}"
            )
        if any(values[at] != values[first] for at in self.positions):
            remedy = f"statement.values({name})" if self.column else "statement.arguments"
            raise ValueError(
                f"the statement has {len(self.positions)} values for {name}, but the handler reads "
                f"only one; take them all with a parameter annotated as a list, or with {remedy}"
            )


class ArgumentIndex:
    """All that can be known of a form's arguments without their values."""

    def __init__(self, form: wit.Form) -> None:
        self.form = form
        self.types = [bare_type(argument.sql_type) for argument in form.arguments]
        #: The positions of each column's arguments.
        self.by_column: dict[str, list[int]] = {}
        paging: dict[str, list[int]] = {}
        for at, argument in enumerate(form.arguments):
            if argument.column is not None:
                self.by_column.setdefault(argument.column, []).append(at)
            elif argument.usage in _PAGING:
                paging.setdefault(_PAGING[argument.usage], []).append(at)
        #: The same with `limit` and `offset`, unless a column has that name.
        self.by_name = paging | self.by_column
        #: The positions in each row of an INSERT. It is empty for any other statement.
        self.batch = batch_rows(form) if form.kind is wit.StatementKind.INSERT else []
        #: The group of each argument that is in one.
        self.groups = self._find_groups()

    def _find_groups(self) -> dict[int, Group]:
        batched = {at for row in self.batch for at in row} if len(self.batch) > 1 else set()
        found: dict[str | int, Group] = {}
        for at, argument in enumerate(self.form.arguments):
            rows = len(self.batch) if at in batched else 0
            # Rows that are not written alike have different places for one column.
            key = argument.column if rows and argument.column else argument.place
            if key not in found:
                found[key] = Group(argument.column, [], rows)
            found[key].positions.append(at)
        several = [group for group in found.values() if group.rows or len(group.positions) > 1]
        return {at: group for group in several for at in group.positions}

    @cached_property
    def unnested(self) -> bool:
        return is_unnested(self.form.normalized)

    @cached_property
    def from_query(self) -> bool:
        return is_from_query(self.form.normalized)

    def groups_of(self, positions: Iterable[int]) -> list[Group]:
        return list(dict.fromkeys(self.groups[at] for at in positions if at in self.groups))

    def is_member(self, at: int) -> bool:
        """Whether an argument is one of several that a parameter annotated as a list takes.

        If not, such a parameter takes the argument itself: an array or a JSON document.
        """
        if sql_type := self.types[at]:
            return not (sql_type.endswith("[]") or sql_type.startswith("json"))
        if group := self.groups.get(at):
            return not group.rows
        return bool(re.search(rf"(?i)\bin ?\( ?\${at + 1} ?\)", self.form.normalized))


class Reads:
    """One call's argument values, and which of its groups the handler has looked at."""

    __slots__ = ("index", "partly", "saw_all", "values", "wholly")

    def __init__(self, index: ArgumentIndex, values: list[Any]) -> None:
        self.index = index
        self.values = values
        self.partly: list[Group] = []
        self.wholly: list[Group] = []
        self.saw_all = False

    def first(self, name: str) -> Any:
        positions = self.index.by_name.get(name)
        if not positions:
            return None
        if group := self.index.groups.get(positions[0]):
            self.partly.append(group)
        return self.values[positions[0]]

    def every(self, name: str) -> list[Any]:
        positions = self.index.by_name.get(name, [])
        if self.index.groups:
            self.wholly += self.index.groups_of(positions)
        return [self.values[at] for at in positions]

    def rows(self) -> list[dict[str, Any]]:
        index = self.index
        if not index.batch:
            return [{column: self.first(column) for column in index.by_column}]
        rows: list[dict[str, Any]] = []
        for positions in index.batch:
            row: dict[str, Any] = {}
            for at in positions:
                if (column := index.form.arguments[at].column) is not None:
                    row.setdefault(column, self.values[at])
            rows.append(row)
        if self.values and not any(rows):
            raise ValueError(
                "the INSERT does not say which column each value is for; add its table to "
                "schema.sql, or take the values by position with statement.arguments"
            )
        if index.unnested and all(isinstance(cell, list) for cell in rows[0].values()):
            arrays = rows[0]
            rows = [dict(zip(arrays, row, strict=True)) for row in zip_longest(*arrays.values())]
        elif index.from_query:
            raise ValueError(
                "the INSERT takes its rows from a query, so statement.rows cannot give them; "
                "use statement.arguments, or forward() it to a real database"
            )
        self.wholly += [group for group in set(index.groups.values()) if group.rows]
        return rows

    def check(self) -> None:
        """Raises if the handler read one value of a group, and never looked at the others."""
        if not self.saw_all:
            for group in dict.fromkeys(self.partly):
                if group not in self.wholly:
                    group.refuse_one(self.values)
