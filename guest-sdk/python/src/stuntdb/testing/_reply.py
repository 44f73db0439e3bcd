"""A handler's response, as a test reads it."""

from dataclasses import replace
from typing import Any

from .._answer import Answer, read_result
from .._call import Call
from .._native_host import host
from .._wit import wit


class Reply(Answer):
    """An `Answer`, with all else that a response can hold."""

    def __init__(self, response: wit.Response | None, call: Call) -> None:
        #: Whether the handler left the statement to the next route.
        self.passed = response is None and call.forwarded is None
        response = response or wit.Response(wit.Outcome_Forwarded(), [], 0, None)
        unchanged = isinstance(response.outcome, wit.Outcome_Forwarded) and not self.passed
        #: Whether the rest of the chain was asked.
        self.forwarded = unchanged or call.forwarded is not None
        if unchanged:
            chain = host.forward()
            warnings = chain.warnings + response.warnings
            response = replace(response, outcome=chain.outcome, warnings=warnings)
        super().__init__(response)

        forwarded = call.forwarded._result if call.forwarded else None
        expected = (forwarded and forwarded.columns) or call.plan.form.columns
        self._result = self._result and _under(self._result, expected)
        extras = response.extras or wit.Extras([], None, None, [])
        self.delay_ms = response.delay_ms
        #: The rows that come before an error or a disconnect.
        self.partial = _by_name(_under(extras.partial, expected)) if extras.partial else []
        #: The rows of each result, the last included.
        self.results = [_by_name(it) for it in [*extras.earlier, self._result] if it]
        self.out = _by_name(extras.out)[0] if extras.out else {}
        self.notifications = [(it.channel, it.payload) for it in extras.notifications]

    def _require_success(self) -> None:
        if self.passed:
            raise AssertionError("the handler passed the statement on, so it has no rows or count")
        super()._require_success()


def _under(result: wit.ResultSet, expected: list[wit.Column]) -> wit.ResultSet:
    return replace(result, columns=result.columns or expected)


def _by_name(result: wit.ResultSet) -> list[dict[str, Any]]:
    names = [column.name for column in result.columns]
    return [dict(zip(names, cells, strict=True)) for cells in read_result(result)]
