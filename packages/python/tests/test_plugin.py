"""Whole runs of pytest in a user's project."""

import re
import socket
import subprocess
import sys
import time
from urllib.parse import urlsplit

import pytest

HEADER = """
import os, psycopg, pytest

def run(stuntdb, sql):
    with psycopg.connect(stuntdb.url) as connection:
        return connection.execute(sql).fetchone()[0]
"""

UPPER = """
def test_upper(stuntdb):
    assert run(stuntdb, "select upper(title) from books where id = 1") == "DUNE"
    assert run(stuntdb, "insert into books (title) values ('Ubik') returning id") == 3
    assert not os.environ.get("FAIL")
"""


def pytest_in(project, tests, *flags):
    project.makepyfile(test_it=HEADER + tests)
    return project.runpytest_subprocess(*flags)


def is_listening(url):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", urlsplit(url).port)) == 0


def test_failures_show_statements_and_swallowed_errors_count(project):
    tests = """
def test_fails(stuntdb):
    assert run(stuntdb, "select title from books where id = 1") == "Emma"

def test_swallows(stuntdb):
    with pytest.raises(psycopg.Error):
        run(stuntdb, "select upper(title) from books")

def test_skips(stuntdb):
    stuntdb.stub(sql="commit", times=1)
    pytest.skip()

def test_is_interrupted(stuntdb):
    stuntdb.stub(sql="commit", times=1)
    raise KeyboardInterrupt
"""
    result = pytest_in(project, tests)
    result.assert_outcomes(failed=1, passed=1, errors=1, skipped=1)
    assert result.ret == pytest.ExitCode.INTERRUPTED
    result.stdout.fnmatch_lines(
        [
            "*ERROR at teardown of test_swallows*",
            "stuntdb.verify() failed*",
            "*select upper(title) from books  -> unmatched*",
            "*_ test_fails _*",
            "*select title from books where id = 1  [[]1[]]  -> rows, committed",
        ]
    )


def test_parallel_workers_share_one_server_that_ends_with_the_run(project):
    tests = """
@pytest.mark.parametrize("number", range(4))
def test_alone(stuntdb, worker_id, number):
    assert run(stuntdb, "insert into books (title) values ('Ubik') returning id") == 3
    with open(f"{worker_id}.url", "w") as file:
        file.write(stuntdb.url.rpartition("/")[0])
"""
    pytest_in(project, tests, "-n2").assert_outcomes(passed=4)
    first, second = (file.read_text() for file in project.path.glob("*.url"))
    assert first == second
    assert not is_listening(first)


@pytest.mark.parametrize("workers", ["-n0", "-n1"])
def test_a_broken_scenario_fails_only_the_tests_that_need_it(project, workers):
    (project.path / "db/broken.yaml").write_text("sql: select 1\nrowz: []\n")
    result = pytest_in(project, "def test_needs(stuntdb): pass\ndef test_not(): pass", workers)
    result.assert_outcomes(passed=1, errors=1)
    result.stdout.fnmatch_lines(["stuntdb did not start:", "*broken.yaml:2*"])


def test_no_server_starts_unless_a_test_needs_one(project, monkeypatch):
    monkeypatch.setenv("STUNTDB_BIN", "missing")
    pytest_in(project, "def test_not(): pass").assert_outcomes(passed=1)
    pytest_in(project, UPPER).stdout.fnmatch_lines(["cannot run missing: No such file*"])


def test_it_joins_stuntdb_run_with_its_password(project):
    tests = """
def test_joined(stuntdb):
    assert f":{os.environ['PGPORT']}/" in stuntdb.url
    assert run(stuntdb, "select count(*) from books") == 2

@pytest.mark.xfail
def test_expected_to_fail(stuntdb):
    run(stuntdb, "select upper(title) from books")
"""
    project.makepyfile(test_it=HEADER + tests)
    command = ["stuntdb", "run", "db", "--password", "p@ss word", "--", sys.executable]
    result = project.run(*command, "-m", "pytest")
    result.assert_outcomes(passed=1, xfailed=1)
    assert result.ret == 0


def test_settings_choose_the_scenario_and_mysql_from_any_folder(project, monkeypatch):
    project.makeini("[pytest]\nstuntdb_scenario = other\nstuntdb_mysql = true")
    (project.path / "db").rename(project.path / "other")
    tests = """
import pymysql, urllib.parse

def test_mysql(stuntdb):
    url = urllib.parse.urlsplit(stuntdb.url)
    login = {"user": url.username, "password": url.password, "database": stuntdb.name}
    with pymysql.connect(host=url.hostname, port=url.port, autocommit=True, **login) as connection:
        connection.cursor().execute("delete from `books` where id = %s", [1])
    assert stuntdb.count("delete from books where id = $1") == 1
    stuntdb.assert_deleted("books", {"title": "Dune"})
"""
    file = project.makepyfile(test_it=tests)
    monkeypatch.setenv("STUNTDB_PASSWORD", "secret")
    monkeypatch.chdir(project.mkdir("elsewhere"))
    project.runpytest_subprocess(file).assert_outcomes(passed=1)


def test_a_recording_is_replayed_and_survives_a_failed_run(project, monkeypatch):
    def recorded():
        return {it.name: it.read_text() for it in project.path.glob("db/recordings/**/*.yaml")}

    pytest_in(project, UPPER, "--stuntdb-mode=record").assert_outcomes(passed=1)
    first = recorded()
    assert any("test_upper" in name and "DUNE" in text for name, text in first.items())

    monkeypatch.setenv("STUNTDB_MODE", "replay")
    rows = UPPER + "    stuntdb.assert_unchanged()"
    pytest_in(project, UPPER).assert_outcomes(passed=1)
    pytest_in(project, rows).stdout.fnmatch_lines(["*a recording keeps no rows*"])

    monkeypatch.setenv("FAIL", "1")
    changed = UPPER.replace("Ubik", "Solaris")
    pytest_in(project, changed, "--stuntdb-mode=record").assert_outcomes(failed=1)
    assert recorded() == first


def test_the_server_ends_with_a_killed_parent_though_a_fork_lives_on(project):
    script = """
import os, sys
from stuntdb.fixtures import Server
server = Server.start()
if os.fork() == 0:
    print(server.postgres_url, flush=True)
sys.stdin.read()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], text=True, **pipes) as parent:
        url = parent.stdout.readline()
        assert is_listening(url)
        parent.kill()
        deadline = time.monotonic() + 60
        while is_listening(url):
            assert time.monotonic() < deadline
            time.sleep(0.01)


def test_the_wheel_has_the_command_and_the_sdk(project):
    from stuntdb import sql, testing

    assert re.fullmatch(r"stuntdb \d.*", project.run("stuntdb", "--version").stdout.str())
    assert project.run("stuntdb", "--no-such-flag").ret == 2
    handler = sql("select title from books where id = $1")(lambda id: {"title": f"Book {id}"})
    assert testing.ask(handler, where={"id": 1}).rows == [{"title": "Book 1"}]
