import json
from decimal import Decimal

import pytest
from psycopg import Connection
from psycopg.errors import SerializationFailure

import orders

REPORT = [("Ada", Decimal("9.99")), ("Grace", Decimal("8.50")), ("Ada", Decimal("12.00"))]
ONE_CUSTOMER = "select name from customers where id = $1"


def fail_commit(db: Connection, times: int) -> None:
    error = {"sqlstate": "40001", "message": "could not serialize access"}
    stub = {"sql": "commit", "error": error, "times": times}
    db.execute("call stuntdb.stub(%s)", (json.dumps(stub),))


def count(db: Connection, pattern: str) -> int:
    [(times,)] = db.execute("select stuntdb.count(%s)", (pattern,))
    return times


def test_a_failed_commit_is_tried_again(url: str, db: Connection) -> None:
    fail_commit(db, times=2)

    assert orders.place(url, customer=1, total=Decimal("7.25")) == 4

    journal = db.execute("select * from stuntdb.journal()")
    fates = [fate for _, _, sql, *_, fate, _ in journal if sql.startswith("INSERT")]
    assert fates == ["rolled back", "rolled back", "committed"]


def test_the_third_failed_commit_is_the_last(url: str, db: Connection) -> None:
    fail_commit(db, times=3)

    with pytest.raises(SerializationFailure):
        orders.place(url, customer=1, total=Decimal("7.25"))

    assert count(db, "commit") == 3


def test_the_report_asks_for_no_single_customer(url: str, db: Connection) -> None:
    assert orders.report(url) == REPORT
    assert count(db, ONE_CUSTOMER) == 0


def test_the_same_count_catches_an_n_plus_1(url: str, db: Connection) -> None:
    assert orders.slow_report(url) == REPORT
    assert count(db, ONE_CUSTOMER) == len(REPORT)


def test_a_receipt_is_written_in_the_background(url: str, db: Connection) -> None:
    orders.send_receipt(url, order=4)

    db.execute("call stuntdb.wait_for('insert into receipts (order_id) values (4)', 1, 30000)")
