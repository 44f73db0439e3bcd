"""The answer of the rest of the chain, as a handler reads it."""

import json
from functools import cached_property
from typing import Any

from ._msgpack import unpack_cells
from ._response import SqlError
from ._shape import Column
from ._values import bare_type, from_cell, is_parsed
from ._wit import wit


class Disconnected(Exception):
    """Raised on reading an answer that dropped the connection, so that the client's is dropped."""


class Answer:
    """What `forward()` gives. Return it, or None, to leave it as it is.

    If it is an error, reading `rows`, `tuples` or `count` raises that error, which the client then
    gets. If it is a disconnect, reading them drops the client's connection.
    """

    def __init__(self, response: wit.Response) -> None:
        self._response = response
        outcome = response.outcome
        self._result: wit.ResultSet | None = None
        if isinstance(outcome, wit.Outcome_Rows):
            self._result = outcome.value
        elif isinstance(outcome, wit.Outcome_Changed):
            self._result = outcome.value.returned
        #: The SQL error, if the answer is one.
        self.error = to_error(outcome.value) if isinstance(outcome, wit.Outcome_Error) else None
        #: Whether the connection was dropped.
        self.disconnected = isinstance(outcome, wit.Outcome_Disconnect)

    @property
    def columns(self) -> list[Column]:
        """The result's columns, or none if there is no result."""
        columns = self._result.columns if self._result else []
        return [Column(column.name, column.sql_type) for column in columns]

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """Each row by column name."""
        tuples = self.tuples
        names = [column.name for column in self.columns]
        if len(set(names)) < len(names):
            repeated = next(name for name in names if names.count(name) > 1)
            raise ValueError(
                f'the answer has {names.count(repeated)} columns named "{repeated}", so its rows '
                "cannot be read by name; read them by position with .tuples"
            )
        return [dict(zip(names, cells, strict=True)) for cells in tuples]

    @cached_property
    def tuples(self) -> list[tuple[Any, ...]]:
        """Each row by position."""
        self._require_success()
        return read_result(self._result) if self._result else []

    @property
    def count(self) -> int:
        """How many rows were changed or, for a query, returned."""
        outcome = self._response.outcome
        return outcome.value.count if isinstance(outcome, wit.Outcome_Changed) else len(self.tuples)

    @property
    def warnings(self) -> list[SqlError]:
        return [to_error(warning) for warning in self._response.warnings]

    def _require_success(self) -> None:
        if self.error is not None:
            raise self.error
        if self.disconnected:
            raise Disconnected("the answer is a dropped connection, so it has no rows or count")


def to_error(diagnostic: wit.Diagnostic) -> SqlError:
    error = SqlError(diagnostic.sqlstate, diagnostic.message)
    error.fields.update(diagnostic.fields)
    return error


def read_result(result: wit.ResultSet) -> list[tuple[Any, ...]]:
    """Its rows, with cells converted as arguments are."""
    if isinstance(result.cells, wit.Cells_Json):
        cells = [cell for row in json.loads(result.cells.value) for cell in row]
    else:
        cells = unpack_cells(result.cells.value)[0]
    width = len(result.columns)
    columns = [cells[at::width] for at in range(width)]
    for at, column in enumerate(result.columns):
        if is_parsed(sql_type := bare_type(column.sql_type)) and str in map(type, columns[at]):
            columns[at] = [from_cell(cell, sql_type) for cell in columns[at]]
    return list(zip(*columns, strict=True))
