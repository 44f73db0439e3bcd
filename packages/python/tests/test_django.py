"""Whole runs of Django's test command on the project in `shop`."""

import shutil
import sys
from pathlib import Path

import pytest

SCHEMA = "create table books_book (id serial primary key, title varchar(80) not null);"


@pytest.fixture
def manage(pytester, monkeypatch):
    shutil.copytree(Path(__file__).with_name("shop"), pytester.path, dirs_exist_ok=True)
    pytester.mkdir("db")

    def manage(*arguments, schema=None, under=(), **environment):
        if schema:
            (pytester.path / "db/schema.sql").write_text(schema)
            (pytester.path / "db/tables.yaml").write_text("tables: all")
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        command = [sys.executable, "-m", "django", "test", "--settings=settings"]
        return pytester.run(*under, *command, *arguments)

    return manage


def assert_passed(result, tests=5):
    result.stderr.fnmatch_lines([f"Ran {tests} test*", "OK"])
    assert result.ret == 0


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_parallel_workers_run_on_tables(manage, method):
    assert_passed(manage("--parallel=2", schema=SCHEMA, START_METHOD=method))


def test_mysql_runs_on_tables(manage):
    assert_passed(manage(schema=SCHEMA.replace("serial", "int auto_increment"), ENGINE="mysql"))


@pytest.mark.parametrize("engine", ["postgresql", "mysql"])
def test_migrations_run_on_the_local_upstream(manage, engine):
    assert_passed(manage("--parallel=2", STUNTDB_MODE="local", ENGINE=engine))


def test_migrations_and_tests_are_recorded_and_replayed(manage):
    assert_passed(manage("-k", "Committed", STUNTDB_MODE="record"), tests=2)
    assert_passed(manage("-k", "Committed.test_second", STUNTDB_MODE="replay"), tests=1)


def test_it_joins_stuntdb_run(manage):
    result = manage(schema=SCHEMA, under=["stuntdb", "run", "db", "--"])
    assert_passed(result)
    result.stderr.fnmatch_lines(["stuntdb: verification passed, * databases used"])


@pytest.mark.parametrize("workers", ["--parallel=1", "--parallel=2"])
def test_failures_show_statements_and_unmet_stubs(manage, workers):
    result = manage("books.faulty", workers, schema=SCHEMA)
    result.stderr.fnmatch_lines_random(
        [
            "*SELECT COUNT(*) *'Ubik'*-> rows, open",
            "AssertionError: stuntdb.verify() failed*",
            "FAILED (failures=2, skipped=1)",
        ]
    )


def test_migrations_without_a_real_database_name_the_remedy(manage):
    manage().stderr.fnmatch_lines(["*Migrations need a real database*"])


def test_another_engine_is_refused(manage):
    manage(ENGINE="sqlite3").stderr.fnmatch_lines(["*DATABASES[[]'default'[]] is sqlite: change*"])
