"""The statement as a handler gets it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, cast

from wit_world.imports import types as wit

from ._values import from_cell

Kind = Literal[
    "query", "insert", "update", "delete", "call", "definition", "transaction", "setting", "other"
]
Usage = Literal[
    "assigned",
    "equal",
    "not-equal",
    "less",
    "less-equal",
    "greater",
    "greater-equal",
    "like",
    "limit",
    "offset",
    "other",
]

KINDS = {kind: cast(Kind, kind.name.lower()) for kind in wit.StatementKind}
_USAGES = {usage: cast(Usage, usage.name.lower().replace("_", "-")) for usage in wit.Usage}


@dataclass(slots=True)
class Argument:
    """A bound parameter, or a literal lifted out of the statement's text."""

    value: Any
    #: The column it is compared with or assigned to, where the statement says so.
    column: str | None
    #: What the statement does with it. Each member of an IN list is `equal`.
    usage: Usage


@dataclass(slots=True)
class Statement:
    """A normalized statement. A handler gets it through a parameter named `statement`."""

    #: As the driver sent it.
    sql: str
    #: One spelling for all equivalent texts; every argument is a numbered placeholder.
    normalized: str
    kind: Kind
    tables: list[str]
    #: The source column of each item in the select or RETURNING list, else its label.
    selected: list[str]
    arguments: list[Argument]
    connection: int
    in_transaction: bool

    def value(self, column: str) -> Any:
        """The value of the first argument of this column, or None."""
        return next(iter(self.values(column)), None)

    def values(self, column: str) -> list[Any]:
        """The value of every argument of this column, such as the members of an IN list."""
        return [argument.value for argument in self.arguments if argument.column == column]


def to_statement(raw: wit.Statement, types: Sequence[str]) -> Statement:
    arguments = []
    for index, argument in enumerate(raw.arguments):
        sql_type = types[index] if index < len(types) else ""
        value = from_cell(getattr(argument.value, "value", None), sql_type)
        arguments.append(Argument(value, argument.column, _USAGES[argument.usage]))
    return Statement(
        raw.sql,
        raw.normalized,
        KINDS[raw.kind],
        raw.tables,
        raw.selected,
        arguments,
        raw.connection,
        raw.in_transaction,
    )
