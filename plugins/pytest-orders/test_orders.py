from decimal import Decimal

import pytest
from psycopg.errors import SerializationFailure
from stuntdb.fixtures import Database, StubError

import orders

REPORT = [("Ada", Decimal("9.99")), ("Grace", Decimal("8.50")), ("Ada", Decimal("12.00"))]
ONE_CUSTOMER = "select name from customers where id = $1"
CONFLICT: StubError = {"sqlstate": "40001", "message": "could not serialize access"}


def test_a_failed_commit_is_tried_again(stuntdb: Database) -> None:
    stuntdb.stub(sql="commit", error=CONFLICT, times=2)

    assert orders.place(stuntdb.url, customer=1, total=Decimal("7.25")) == 4

    fates = [entry.transaction for entry in stuntdb.journal() if entry.sql.startswith("INSERT")]
    assert fates == ["rolled back", "rolled back", "committed"]


def test_the_third_failed_commit_is_the_last(stuntdb: Database) -> None:
    stuntdb.stub(sql="commit", error=CONFLICT, times=3)

    with pytest.raises(SerializationFailure):
        orders.place(stuntdb.url, customer=1, total=Decimal("7.25"))

    assert stuntdb.count("commit") == 3


def test_the_report_asks_for_no_single_customer(stuntdb: Database) -> None:
    assert orders.report(stuntdb.url) == REPORT
    assert stuntdb.count(ONE_CUSTOMER) == 0


def test_the_same_count_catches_an_n_plus_1(stuntdb: Database) -> None:
    assert orders.slow_report(stuntdb.url) == REPORT
    assert stuntdb.count(ONE_CUSTOMER) == len(REPORT)


def test_a_receipt_is_written_in_the_background(stuntdb: Database) -> None:
    orders.send_receipt(stuntdb.url, order=4)

    stuntdb.wait_for("insert into receipts (order_id) values (4)", timeout_ms=30_000)
