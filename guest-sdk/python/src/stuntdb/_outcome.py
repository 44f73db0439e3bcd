"""What a handler returns or raises, as the response that the host takes."""

from collections.abc import Coroutine, Iterable, Mapping, Sequence

from ._answer import Answer, Disconnected
from ._call import Call, forward
from ._cells import to_result_set
from ._extras import notifications, out_parameters, own_result, to_list
from ._host import text_of
from ._layout import under
from ._response import Response, SqlError
from ._rows import choose_layout
from ._shape import parse_columns
from ._wit import wit

_MAX_DELAY_MS = 2**32 - 1
#: Iterable, but one row or one cell.
_SINGLE = (str, bytes, bytearray, memoryview, tuple, Mapping)
_FORWARDED = wit.Response(wit.Outcome_Forwarded(), [], 0, None)


def to_response(answer: object, call: Call) -> wit.Response | None:
    if answer is None:
        return None
    if type(answer) is list:
        return _plain_rows(answer, call)
    if type(answer) is dict or type(answer) is tuple:
        return _plain_rows([answer], call)
    if isinstance(answer, int):
        plan = call.plan
        if plan.is_change and answer and plan.form.selected:
            raise TypeError("the statement has RETURNING, so return its rows and not a count")
        if plan.is_change or not (plan.is_query or plan.form.columns):
            return wit.Response(_changed(answer, None), [], 0, None)
    if isinstance(answer, Response):
        return _in_full(answer, call)
    if isinstance(answer, Answer):
        if answer is not call.forwarded:
            raise ValueError("this answer is another statement's; return its rows instead")
        return _FORWARDED
    if isinstance(answer, BaseException):
        return _raised(answer, call)
    if isinstance(answer, Coroutine):
        answer.close()
        raise TypeError("a handler cannot be async; to answer late, use Response(delay_ms=...)")
    if not isinstance(answer, _SINGLE) and isinstance(answer, Iterable):
        return _plain_rows(list(answer), call)
    return _plain_rows([answer], call)


def _plain_rows(rows: list[object], call: Call) -> wit.Response:
    result = to_result_set(rows, choose_layout(rows, call))
    outcome = _changed(len(rows), result) if call.plan.is_change else wit.Outcome_Rows(result)
    return wit.Response(outcome, [], 0, None)


def _raised(error: BaseException, call: Call) -> wit.Response:
    if isinstance(error, Disconnected):
        return wit.Response(wit.Outcome_Disconnect(), [], 0, None)
    if not isinstance(error, SqlError):
        raise error
    response = wit.Response(wit.Outcome_Error(_diagnostic(error)), [], 0, None)
    if call.forwarded is not None and error is call.forwarded.error:
        # The host may know more of its own error than the interface carries.
        original = call.forwarded._response
        if original.outcome == response.outcome and original.extras is None:
            return _FORWARDED
    return response


def _in_full(response: Response, call: Call) -> wit.Response:
    if not 0 <= response.delay_ms <= _MAX_DELAY_MS:
        raise ValueError(f"delay_ms must be from 0 to {_MAX_DELAY_MS}, not {response.delay_ms}")
    if isinstance(response.warnings, str):
        raise TypeError("warnings must be a list")
    warnings = [
        _diagnostic(SqlError("01000", warning) if isinstance(warning, str) else warning)
        for warning in response.warnings
    ]
    extras = wit.Extras([], None, None, notifications(response.notify))
    outcome = _outcome(response, extras, call)
    has_extras = extras.earlier or extras.partial or extras.out or extras.notifications
    return wit.Response(outcome, warnings, round(response.delay_ms), extras if has_extras else None)


def _outcome(response: Response, extras: wit.Extras, call: Call) -> wit.Outcome:
    """Also fills in the results and parameters of `extras`."""
    ending: wit.Outcome | None = None
    if response.disconnect:
        ending = wit.Outcome_Disconnect()
    elif response.error is not None:
        ending = wit.Outcome_Error(_diagnostic(response.error))
    if response.forward:
        if ending is None:
            return wit.Outcome_Forwarded()
        forward()

    plan, count, result = call.plan, response.count, None
    rows: Sequence[object] | None = None
    if response.results:
        extras.earlier = [own_result(each) for each in response.results]
        if count is None:
            result = extras.earlier.pop()
    elif response.rows is not None:
        rows = to_list(response.rows)
    elif plan.is_query and count is None and ending is None and response.out is None:
        rows = []
    if rows is not None:
        own = under(parse_columns(response.columns)) if response.columns else None
        result = to_result_set(rows, own or choose_layout(rows, call))
    if response.out is not None:
        extras.out = out_parameters(response, plan)

    if ending is not None:
        extras.partial = result
        return ending
    if count is None and result is not None:
        if rows is None or not plan.is_change:
            return wit.Outcome_Rows(result)
        count = len(rows)
    return _changed(0 if count is None else count, result)


def _changed(count: int, returned: wit.ResultSet | None) -> wit.Outcome:
    if not (isinstance(count, int) and 0 <= count < 1 << 64):
        raise ValueError(f"a count must be a whole number from 0, not {count!r}")
    return wit.Outcome_Changed(wit.Change(int(count), returned))


def _diagnostic(error: SqlError) -> wit.Diagnostic:
    if not isinstance(error, SqlError):
        raise TypeError(f"an error or warning must be a SqlError, not {type(error).__name__}")
    fields = [
        (name, text_of(str(value), name))
        for name, value in error.fields.items()
        if value is not None
    ]
    return wit.Diagnostic(error.sqlstate, error.message, fields)
