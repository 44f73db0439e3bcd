"""Reading, changing and keeping the answer of the rest of the chain."""

from datetime import date

import conformance
import pytest

from stuntdb import Answer, Response, SqlError, forward, table, testing
from stuntdb.testing import ask


def test_changed_rows_go_under_the_forwarded_columns() -> None:
    testing.set_forward([{"body": "a", "day": date(2024, 2, 29)}])
    assert ask(conformance.loud_memos).tuples == [("A", date(2024, 2, 29))]
    assert conformance.loud_memos() == [{"body": "A", "day": date(2024, 2, 29)}]


@pytest.mark.parametrize("part", ["rows", "tuples", "count"])
def test_an_error_or_a_disconnect_is_never_read_as_no_rows(part: str) -> None:
    read = table("t")(lambda: [getattr(forward(), part)])
    testing.set_forward(SqlError("42P01", "no such table", hint="Create it."))
    error = ask(read).error
    assert error and (error.sqlstate, error.fields) == ("42P01", {"hint": "Create it."})
    testing.set_forward(Response(disconnect=True))
    assert ask(read).disconnected


def test_columns_that_share_a_name_go_only_by_position() -> None:
    testing.set_forward(Response(columns=["id int8", "id int8"], rows=[(1, 2)]))
    with pytest.raises(ValueError, match='2 columns named "id".*tuples'):
        ask(table("t")(lambda: forward().rows))
    assert ask(table("t")(lambda: [row[::-1] for row in forward().tuples])).tuples == [(2, 1)]


def test_returning_the_answer_or_passing_keeps_it() -> None:
    testing.set_forward(3)

    @table("t")
    def keep() -> Answer:
        return forward()

    for handler in (keep, conformance.update_memos):
        reply = ask(handler)
        assert (reply.count, reply.forwarded, reply.passed) == (3, True, False)


def test_a_response_can_forward_with_a_delay_or_before_a_fault() -> None:
    testing.set_forward([{"body": "a"}])
    slow = ask(conformance.slow_memo)
    assert (slow.tuples, slow.delay_ms, slow.warnings[0].message) == ([("a",)], 1, "forwarded")
    dropped = ask(conformance.delete_memos)
    assert dropped.forwarded and dropped.disconnected
    with pytest.raises(ValueError, match="call forward"):
        Response(forward=True, rows=[])


def test_forward_without_a_stand_in_names_the_remedy() -> None:
    with pytest.raises(RuntimeError, match="set_forward"):
        conformance.loud_memos()
