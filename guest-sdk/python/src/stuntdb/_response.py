"""What a handler can return or raise, beyond plain rows and counts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ._host import text_of
from ._shape import Column


class SqlError(Exception):
    """Raise one to answer with a SQL error. Any other exception is a failure of the plugin.

    The fields are `detail`, `hint`, `table`, `column`, `constraint` and MySQL's number `code`.
    """

    def __init__(self, sqlstate: str, message: str, **fields: str | int | None) -> None:
        super().__init__(message)
        self.sqlstate = text_of(sqlstate, "the SQLSTATE")
        self.message = text_of(message, "the message")
        self.fields = fields


@dataclass(kw_only=True, slots=True)
class Result:
    """One of the several results of a procedure."""

    rows: Iterable[object] = ()
    #: Without these, the first row gives the names and the values give the types.
    columns: Sequence[str | Column] = ()


@dataclass(kw_only=True, slots=True)
class Response:
    """An answer in full, for what plain rows or a count cannot say."""

    #: Each a mapping or dataclass by column name, a tuple by position, or a lone column's value.
    #: With `error` or `disconnect`, the client gets these first.
    rows: Iterable[object] | None = None
    #: Of `rows`, where the statement's shape does not give them.
    columns: Sequence[str | Column] = ()
    #: How many rows were changed. With `rows`, those are the RETURNING rows or generated keys.
    count: int | None = None
    error: SqlError | None = None
    warnings: Sequence[str | SqlError] = ()
    delay_ms: float = 0
    #: Drops the connection without an answer.
    disconnect: bool = False
    #: Has the rest of the chain answer. With `error` or `disconnect`, that answer is then lost.
    forward: bool = False
    #: Several results, in place of `rows`.
    results: Sequence[Result] = ()
    #: OUT and INOUT parameters, in order. A key may give a type, as in `"total int4"`.
    out: Mapping[str, object] | None = None
    #: A channel and a payload for each notification.
    notify: Sequence[tuple[str, str]] = ()

    def __post_init__(self) -> None:
        cut_short = self.error is not None or self.disconnect
        if (self.count is not None) + (self.error is not None) + bool(self.disconnect) > 1:
            raise ValueError("a response has a count, or an error, or disconnect: only one")
        if self.results and self.rows is not None:
            raise ValueError("a response has rows or results, not both")
        if self.out is not None and cut_short:
            raise ValueError("a response with an error or disconnect has no out")
        if self.forward and not cut_short:
            parts = (self.rows, self.count, self.out, self.results or None)
            if any(part is not None for part in parts):
                raise ValueError(
                    "forward=True leaves the answer as it is, so it takes no rows, count, results "
                    "or out; call forward() and return those instead"
                )
