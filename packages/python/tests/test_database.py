"""The fixture's methods, used as a test would use them."""

import threading
from datetime import UTC, datetime
from decimal import Decimal

import psycopg
import pytest

from stuntdb.fixtures import StuntdbError


def run(stuntdb, sql, *values):
    with psycopg.connect(stuntdb.url) as connection:
        cursor = connection.execute(sql, values or None)
        return cursor.fetchall() if cursor.description else None


def failure_of(assertion, *arguments):
    with pytest.raises(AssertionError) as failure:
        assertion(*arguments)
    return str(failure.value)


def test_databases_are_private(stuntdb, stuntdb_server):
    run(stuntdb, "delete from books")
    with stuntdb_server.database() as other:
        assert [book["title"] for book in other.rows("books")] == ["Dune", "Emma"]
    assert stuntdb.rows("books") == []


def test_a_stub_carries_awkward_values_unchanged(stuntdb):
    title, price, cover = 'it\'s \\ a "b"\n\U0001f4d6', Decimal("1.10"), b"\0\xff"
    sql = "select title, price, cover from books where id = $1"
    stuntdb.stub(sql=sql, with_={"id": 7}, rows=[[title, price, cover]], times=1)
    assert run(stuntdb, sql.replace("$1", "%s"), 7) == [(title, price, cover)]
    assert stuntdb.count(sql) == 1


def test_a_stub_can_be_listed_and_removed(stuntdb):
    stuntdb.stub("{sql: delete from books, count: 9, times: 1}")
    [(id, pattern)] = stuntdb.stubs()
    assert "delete from books" in pattern
    assert "delete from books" in failure_of(stuntdb.verify)
    stuntdb.unstub(id)
    assert stuntdb.stubs() == []


def test_a_refused_call_names_the_cause_and_leaves_the_connection_usable(stuntdb):
    with pytest.raises(StuntdbError, match="rowz"):
        stuntdb.stub(sql="select 1", rowz=[])
    with pytest.raises(TypeError, match="either YAML text or the keys"):
        stuntdb.stub()
    assert stuntdb.count("commit") == 0


def test_the_journal_is_typed_and_its_order_can_be_verified(stuntdb):
    run(stuntdb, "delete from books where id = %s", 2)
    [entry] = [it for it in stuntdb.journal() if it.sql.startswith("delete")]
    assert (entry.arguments, entry.outcome, entry.transaction) == ([2], "count 1", "committed")
    stuntdb.verify_order("begin", "commit")
    assert "only before that" in failure_of(stuntdb.verify_order, "commit", "begin")


def test_wait_for_sees_another_thread_or_times_out(stuntdb):
    assert "timed out" in failure_of(stuntdb.wait_for, "delete from books", 1, 1)
    thread = threading.Thread(target=run, args=(stuntdb, "delete from books"))
    thread.start()
    stuntdb.wait_for("delete from books", timeout_ms=60_000)
    thread.join()


def test_changes_count_from_the_snapshot(stuntdb):
    run(stuntdb, "delete from books where id = 1")
    stuntdb.save()
    run(stuntdb, "update books set title = 'Ubik'")
    [change] = stuntdb.changes()
    assert (change.change, change.old["title"], change.new["title"]) == ("updated", "Emma", "Ubik")
    stuntdb.assert_updated("books", {"id": 2, "title": "Ubik"})
    stuntdb.restore()
    stuntdb.assert_unchanged()
    stuntdb.reset()
    assert len(stuntdb.rows("books")) == 2


def test_rows_are_compared_by_python_values(stuntdb):
    book = {
        "title": "Ubik",
        "price": Decimal("7.5"),
        "added": datetime(2024, 2, 29, 12, 0, 0, 5, UTC),
        "cover": b"\1",
        "tags": ["a", "b"],
        "sold": 2**53 + 1,
    }
    sql = f"insert into books ({', '.join(book)}) values (%s, %s, %s, %s, %s, %s)"
    run(stuntdb, sql, *(book | {"tags": '["a", "b"]'}).values())
    stuntdb.assert_inserted("books", book)
    others = ["ubik", Decimal("7.51"), book["added"].replace(microsecond=6), b"\2", ["a"], 2**53]
    for column, other in zip(book, others, strict=True):
        said = failure_of(stuntdb.assert_inserted, "books", book | {column: other})
        assert f"    {column}: expected {other!r}, found " in said


def test_rows_pair_up_in_any_order_and_none_may_be_left(stuntdb):
    run(stuntdb, "delete from books")
    stuntdb.assert_deleted("books", {"price": None}, {"title": "Dune"})
    assert "+ {'id': 2, 'title': 'Emma'" in failure_of(stuntdb.assert_deleted, "books", {"id": 1})
    said = failure_of(stuntdb.assert_deleted, "books", {"id": 1}, {"id": 1})
    assert "id: expected 1, found 2" in said


def test_a_misspelt_name_never_passes(stuntdb):
    run(stuntdb, "delete from books where id = 1")
    assert "found no column" in failure_of(stuntdb.assert_deleted, "books", {"titel": None})
    assert "deleted in books" in failure_of(stuntdb.assert_deleted, "boks", {"id": 1})
    assert "deleted in books" in failure_of(stuntdb.assert_unchanged, "public.books")
    with pytest.raises(StuntdbError, match="no table or collection"):
        stuntdb.assert_unchanged("boks")


@pytest.mark.stuntdb("outage")
def test_a_marker_picks_a_named_scenario(stuntdb):
    with pytest.raises(psycopg.OperationalError, match="the database is down"):
        run(stuntdb, "select id from books")


@pytest.mark.parametrize("title", ["Dune"], ids=["long " * 500])
def test_a_long_test_name_is_accepted(stuntdb, title):
    assert stuntdb.rows("books")[0]["title"] == title
