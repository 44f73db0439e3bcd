"""What a handler returns or raises, as the response that the host takes."""

from collections.abc import Coroutine, Iterable, Mapping, Sequence
from dataclasses import dataclass

from wit_world.imports import types as wit

from ._host import text_of
from ._rows import Call, pack_rows
from ._shape import parse_columns

_CHANGES = ("insert", "update", "delete")
_MAX_DELAY_MS = 2**32 - 1
#: Iterable, but one row or one cell.
_SINGLE = (str, bytes, bytearray, memoryview, tuple, Mapping)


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
class Response:
    """An answer in full, for what plain rows or a count cannot say."""

    #: Each a mapping or dataclass by column name, a tuple by position, or a lone column's value.
    rows: Iterable[object] | None = None
    #: Of `rows`, where the statement's shape does not give them.
    columns: Sequence[str] = ()
    #: How many rows were changed. With `rows`, those are the RETURNING rows or generated keys.
    count: int | None = None
    error: SqlError | None = None
    warnings: Sequence[str | SqlError] = ()
    delay_ms: float = 0
    #: Drops the connection without an answer.
    disconnect: bool = False

    def __post_init__(self) -> None:
        answers = self.rows is not None or self.count is not None
        if answers + (self.error is not None) + bool(self.disconnect) > 1:
            raise ValueError("a response has rows or a count, or an error, or disconnect: only one")


def to_response(answer: object, call: Call) -> wit.Response | None:
    if answer is None:
        return None
    response = _in_full(answer, call)
    if not 0 <= response.delay_ms <= _MAX_DELAY_MS:
        raise ValueError(f"delay_ms must be from 0 to {_MAX_DELAY_MS}, not {response.delay_ms}")
    if isinstance(response.warnings, str):
        raise TypeError("warnings must be a list")
    warnings = [
        _diagnostic(SqlError("01000", warning) if isinstance(warning, str) else warning)
        for warning in response.warnings
    ]
    return wit.Response(_outcome(response, call), warnings, round(response.delay_ms))


def _in_full(answer: object, call: Call) -> Response:
    if isinstance(answer, list):
        return Response(rows=answer)
    if isinstance(answer, Response):
        return answer
    if isinstance(answer, SqlError):
        return Response(error=answer)
    if isinstance(answer, BaseException):
        raise answer
    if isinstance(answer, Coroutine):
        answer.close()
        raise TypeError("a handler cannot be async; to answer late, use Response(delay_ms=...)")
    if isinstance(answer, int):
        kind = call.statement.kind
        if kind in _CHANGES and answer and call.statement.selected:
            raise TypeError("the statement has RETURNING, so return its rows and not a count")
        if kind in _CHANGES or (kind != "query" and not call.shape.columns):
            return Response(count=answer)
    if not isinstance(answer, _SINGLE) and isinstance(answer, Iterable):
        return Response(rows=answer)
    return Response(rows=[answer])


def _outcome(response: Response, call: Call) -> wit.Outcome:
    if response.disconnect:
        return wit.Outcome_Disconnect()
    if response.error is not None:
        return wit.Outcome_Error(_diagnostic(response.error))
    kind, count, result = call.statement.kind, response.count, None
    if response.rows is not None or (count is None and kind == "query"):
        if isinstance(response.rows, (str, bytes, dict)):
            raise TypeError("rows must be a list of rows")
        rows = [] if response.rows is None else list(response.rows)
        result = pack_rows(
            rows, parse_columns(response.columns) if response.columns else None, call
        )
        if count is None:
            if kind not in _CHANGES:
                return wit.Outcome_Rows(result)
            count = len(rows)
    if count is not None and not (isinstance(count, int) and 0 <= count < 1 << 64):
        raise ValueError(f"a count must be a whole number from 0, not {count!r}")
    return wit.Outcome_Changed(wit.Change(int(count or 0), result))


def _diagnostic(error: SqlError) -> wit.Diagnostic:
    if not isinstance(error, SqlError):
        raise TypeError(f"an error or warning must be a SqlError, not {type(error).__name__}")
    fields = [
        (name, text_of(str(value), name))
        for name, value in error.fields.items()
        if value is not None
    ]
    return wit.Diagnostic(error.sqlstate, error.message, fields)
