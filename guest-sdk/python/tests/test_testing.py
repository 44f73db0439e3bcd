"""What a user's own tests can do with a script."""

from dataclasses import asdict, replace
from decimal import Decimal

import conformance
import pytest

from stuntdb import Argument, Statement, sql, store, testing


def test_a_handler_stays_a_plain_function() -> None:
    assert conformance.add_note("one") == conformance.Note(1, "one")
    assert store.get("notes", 1) == {"id": 1, "body": "one"}
    assert conformance.delete_note(1) == 1


def test_reset_empties_the_store_the_settings_and_the_log() -> None:
    testing.set_setting("colour", "teal")
    conformance.add_note("one")
    with pytest.raises(RuntimeError, match="boom"):
        testing.ask(conformance.crash)
    assert (conformance.one_setting("colour"), testing.logged()) == (["teal"], ["about to crash"])
    testing.reset()
    assert (conformance.one_setting("colour"), testing.logged()) == ([None], [])
    assert (store.scan("notes"), store.next_id("notes")) == ({}, 1)


def test_a_reply_has_the_rows_count_or_error() -> None:
    added = testing.ask(conformance.add_note, rows=[{"body": "one"}], selected=["id"])
    assert (added.count, added.rows) == (1, [{"id": 1}])
    assert testing.ask(conformance.one_note, where={"id": 1}).rows == [{"id": 1, "body": "one"}]
    assert testing.ask(conformance.delete_note, where={"id": 2}).count == 0
    error = testing.ask(conformance.refuse).error
    assert error and (error.sqlstate, error.fields["constraint"]) == ("23505", "notes_pkey")


def test_a_pass_is_not_mistaken_for_no_rows() -> None:
    reply = testing.ask(conformance.maybe, where={"n": 2})
    assert reply.passed
    with pytest.raises(AssertionError, match="passed"):
        _ = reply.rows


def test_a_statement_can_be_made_for_a_direct_call() -> None:
    statement = testing.statement(rows=[{"id": 1, "label": "a"}, {"id": 2, "label": "b"}])
    assert conformance.add_tags(statement) == 2
    assert asdict(statement)["kind"] == "insert"
    changed = replace(statement, arguments=[Argument(5, "id", "equal")], kind="query")
    assert changed.values("id") == [5]
    by_hand = Statement("", "", "query", [], [], [Argument(9, None, "limit")], 1, False)
    assert by_hand.value("limit") == 9


def test_a_name_that_only_a_type_checker_imports_is_no_error() -> None:
    @sql("select price from books where id = $1")
    def price(id: "Unimported[int]") -> Decimal:  # type: ignore[name-defined]  # noqa: F821
        return Decimal("1.50")

    assert testing.ask(price, where={"id": 1}).tuples == [(Decimal("1.50"),)]
