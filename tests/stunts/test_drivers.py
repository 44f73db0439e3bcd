"""Each stunt of a stub, through psycopg or PyMySQL, whichever DATABASE_URL is for."""

import json
import os
import time
from urllib.parse import urlsplit

import psycopg
import pymysql
import pytest

URL = urlsplit(os.environ["DATABASE_URL"])
IS_MYSQL = URL.scheme == "mysql"
Error = pymysql.Error if IS_MYSQL else psycopg.Error
LOST = pymysql.OperationalError if IS_MYSQL else psycopg.OperationalError
ADD = "insert into charges (id, amount) values (%s, %s)"


class Database:
    def __init__(self, name):
        self.name = name
        self.own = self.connect()

    def connect(self, autocommit=True):
        place = {"host": URL.hostname, "port": URL.port, "user": URL.username}
        if IS_MYSQL:
            return pymysql.connect(**place, database=self.name, autocommit=autocommit)
        return psycopg.connect(**place, dbname=self.name, autocommit=autocommit)

    def ask(self, sql, *values, on=None):
        cursor = (on or self.own).cursor()
        cursor.execute(sql, values or None)
        return [tuple(row) for row in cursor.fetchall()] if cursor.description else cursor.rowcount

    def stub(self, **stub):
        self.ask("call stuntdb.stub(%s)", json.dumps(stub))

    def charges(self):
        return self.ask("select id, amount from charges order by id")

    def stream(self, sql):
        if not IS_MYSQL:
            return self.own.cursor().stream(sql)
        cursor = self.own.cursor(pymysql.cursors.SSCursor)
        cursor.execute(sql)
        return iter(cursor)


@pytest.fixture
def db(request):
    return Database(request.node.name[-50:].strip("_"))


def test_a_forwarded_commit_lands_though_the_client_never_hears(db):
    db.stub(sql="commit", forward=True, disconnect=True, times=1)
    client = db.connect(autocommit=False)
    db.ask(ADD, 1, 10, on=client)
    with pytest.raises(LOST):
        client.commit()
    assert db.charges() == [(1, 10)]
    assert db.ask("select transaction from stuntdb.journal() where normalized = 'commit'") == [
        ("committed",)
    ]


def test_a_forwarded_write_lands_though_the_client_gets_an_error(db):
    db.stub(table="charges", kind="insert", forward=True, error="too late", times=1)
    with pytest.raises(Error, match="too late"):
        db.ask(ADD, 1, 10)
    assert db.charges() == [(1, 10)]


def test_a_disconnect_in_a_transaction_takes_a_forwarded_write_back(db):
    db.stub(table="charges", kind="insert", forward=True, disconnect=True)
    with pytest.raises(LOST):
        db.ask(ADD, 1, 10, on=db.connect(autocommit=False))
    assert db.charges() == []


def test_a_forwarded_answer_is_real_and_late(db):
    db.stub(table="charges", forward=True, delay_ms={"min": 30, "max": 40})
    start = time.monotonic()
    assert db.ask(ADD, 1, 10) == 1
    assert db.charges() == [(1, 10)]
    assert time.monotonic() - start >= 0.06
    with pytest.raises(Error, match="(?i)duplicate"):
        db.ask(ADD, 1, 20)


def test_a_fault_comes_after_some_statements(db):
    deadlock = {"sqlstate": "40P01", "message": "deadlock"}
    db.stub(table="charges", kind="update", after=2, times=1, error=deadlock)
    db.ask(ADD, 1, 0)
    update = "update charges set amount = amount + 1"
    assert [db.ask(update), db.ask(update)] == [1, 1]
    with pytest.raises(Error, match="deadlock"):
        db.ask(update)
    assert db.ask(update) == 1
    assert db.charges() == [(1, 3)]


def test_a_chance_of_one_always_comes_and_one_of_zero_never(db):
    db.stub(table="charges", kind="query", chance=0, error="never")
    db.stub(table="charges", kind="insert", chance=1, error="always")
    assert db.charges() == []
    with pytest.raises(Error, match="always"):
        db.ask(ADD, 1, 10)


def test_a_cell_repeats_an_argument_for_each_member_of_a_list(db):
    sql = "select id, amount from charges where id in (%s)"
    db.stub(sql=sql % "$1", rows=[[{"$arg": "id"}, 5]])
    assert db.ask(sql % "%s, %s", 7, 9) == [(7, 5), (9, 5)]


def test_with_matches_a_row_of_a_batch_and_json_by_a_map(db):
    db.stub(table="charges", error="refused", **{"with": {"id": 2, "note": {"a": 1, "b": [2]}}})
    batch = "insert into charges (id, amount, note) values (%s, 0, %s), (%s, 0, %s)"
    note = '{"b":[2],  "a":1}'
    with pytest.raises(Error, match="refused"):
        db.ask(batch, 1, "{}", 2, note)
    assert db.ask(batch, 1, note, 2, "{}") == 2


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("end", ["error", "disconnect"])
def test_some_rows_come_before_the_end(end):
    db = Database(f"rows_before_{end}")
    db.stub(
        sql="select id from charges", rows=[[1], [2]], **{end: True if end != "error" else "cut"}
    )
    rows = db.stream("select id from charges")
    assert [tuple(next(rows)), tuple(next(rows))] == [(1,), (2,)]
    with pytest.raises(Error, match="cut" if end == "error" else "(?i)connection"):
        next(rows)


def test_a_call_gives_several_results(db):
    results = [{"columns": ["a int4"], "rows": [[1]]}, {"rows": [{"b": "x"}, {"b": "y"}]}]
    db.stub(sql="call report()", results=results)
    cursor = db.own.cursor()
    cursor.execute("call report()")
    assert list(cursor.fetchall()) == [(1,)]
    assert cursor.nextset()
    assert (cursor.description[0][0], list(cursor.fetchall())) == ("b", [("x",), ("y",)])


def test_several_results_are_refused_where_they_cannot_go_on_postgres(db):
    db.stub(regex="^call report", results=[{"rows": [{"a": 1}]}, {"rows": [{"b": 2}]}])
    with pytest.raises(Error, match="extended protocol carries only one"):
        db.ask("call report(%s)", 1)


def test_out_parameters_are_a_row_on_postgres(db):
    db.stub(sql="call total($1, $2)", out={"total": 42})
    assert db.ask("call total(%s, null)", 3) == [(42,)]


def test_out_parameters_go_into_variables_on_mysql(db):
    db.stub(regex="^call total", out={"total": 42, "label": "a\\b'c"})
    db.ask("call total(3, @total, @label)")
    assert db.ask("select @total, @label") == [(42, "a\\b'c")]
    with pytest.raises(Error, match="which variable"):
        db.ask("call total(3, @total)")


def test_a_notification_follows_the_commit_on_postgres(db):
    db.stub(table="charges", forward=True, notify={"channel": "charged", "payload": "now"})
    db.ask("listen charged")
    client = db.connect(autocommit=False)
    db.ask(ADD, 1, 10, on=client)
    client.rollback()
    db.stub(sql="call ping()", notify=[{"channel": "charged", "payload": "first"}])
    db.ask("call ping()", on=db.connect())
    db.ask(ADD, 2, 20, on=client)
    client.commit()
    assert [it.payload for it in db.own.notifies(stop_after=2)] == ["first", "now"]


def test_control_calls_take_clauses(db):
    for key in (1, 2, 3):
        db.ask(ADD, key, 10)
    inserts = "from stuntdb.journal() where normalized like %s"
    assert db.ask(f"select count(*) {inserts}", "insert%") == [(3,)]
    latest = db.ask(f"select seq, outcome {inserts} order by seq desc limit 2", "insert%")
    assert [outcome for _, outcome in latest] == ["count 1"] * 2
    assert latest[0][0] > latest[1][0]
    with pytest.raises(Error, match="out of reach"):
        db.ask("select max(seq) from stuntdb.journal()")


def test_stubs_are_listed_and_removed(db):
    for message in ("first", "second"):
        db.stub(table="charges", error=message)
    listed = "select id, pattern from stuntdb.stubs()"
    assert db.ask(listed) == [(1, "table charges"), (2, "table charges")]
    db.ask("call stuntdb.unstub(%s)", 1)
    with pytest.raises(Error, match="second"):
        db.charges()
    with pytest.raises(Error, match="no stub has the id 1"):
        db.ask("call stuntdb.unstub(1)")
    db.ask("call stuntdb.unstub()")
    assert (db.ask(listed), db.charges()) == ([], [])


def test_a_dropped_database_starts_afresh(db):
    db.ask(ADD, 1, 10)
    db.stub(table="charges", error="left over")
    db.ask("call stuntdb.drop()")
    assert Database(db.name).charges() == []
