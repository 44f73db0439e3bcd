"""The statement as a handler gets it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, cast

from ._arguments import ArgumentIndex, Reads
from ._wit import wit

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
CHANGES = (wit.StatementKind.INSERT, wit.StatementKind.UPDATE, wit.StatementKind.DELETE)
_USAGES = {usage: cast(Usage, usage.name.lower().replace("_", "-")) for usage in wit.Usage}


@dataclass(slots=True)
class Argument:
    """A bound parameter, or a literal lifted out of the statement's text."""

    value: Any
    #: The column it is compared with or assigned to, where the statement says so.
    column: str | None
    #: What the statement does with it. Each member of an IN list is `equal`.
    usage: Usage


@dataclass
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
        """The value of the first argument of this column, or of `limit` or `offset`, or None.

        If that is one of an IN list or a batch, the handler must also look at the others.
        """
        return self._reads.first(column)

    def values(self, column: str) -> list[Any]:
        """The value of every argument of this column, such as the members of an IN list."""
        return self._reads.every(column)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dict by column for each VALUES row of an INSERT.

        Any other statement has one row, which holds `value(column)` for each of its columns.
        """
        return self._reads.rows()

    @property
    def _reads(self) -> Reads:
        given: Reads | None = vars(self).get("_given")
        if given and "arguments" not in vars(self):
            return given
        # The script has seen `arguments`, and may have changed them or made them itself.
        values = [argument.value for argument in self.arguments]
        if given and len(values) == len(given.values):
            return Reads(given.index, values)
        return Reads(ArgumentIndex(_form_of(self)), values)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> list[Argument]:
            """Makes `arguments` on first use, which counts as a look at every value."""
            if name != "arguments" or "_given" not in vars(self):
                raise AttributeError(f"'Statement' object has no attribute '{name}'")
            reads = self._given
            reads.saw_all = True
            pairs = zip(reads.values, reads.index.form.arguments, strict=True)
            self.arguments = [Argument(value, it.column, _USAGES[it.usage]) for value, it in pairs]
            return self.arguments


def make_statement(reads: Reads, sql: str, connection: int, in_transaction: bool) -> Statement:
    """A statement that notes in `reads` which values its handler looks at."""
    form = reads.index.form
    statement = Statement.__new__(Statement)
    statement.__dict__ = {
        "sql": sql,
        "normalized": form.normalized,
        "kind": KINDS[form.kind],
        "tables": form.tables.copy(),
        "selected": form.selected.copy(),
        "connection": connection,
        "in_transaction": in_transaction,
        "_given": reads,
    }
    return statement


def _form_of(statement: Statement) -> wit.Form:
    usages = {word: usage for usage, word in _USAGES.items()}
    places: dict[object, int] = {}
    arguments = [
        wit.Argument(it.column, usages[it.usage], "", places.setdefault(it.column or at, at))
        for at, it in enumerate(statement.arguments)
    ]
    kind = wit.StatementKind[statement.kind.upper()]
    return wit.Form(0, statement.normalized, kind, [], [], arguments, [], [])
