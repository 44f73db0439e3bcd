"""The `stuntdb` fixture. pytest finds this module through the wheel's entry point."""

import os
import shlex
import threading
from collections.abc import Generator, Iterator
from typing import Any

import pytest

from .fixtures import Database, Server, StuntdbError
from .fixtures._server import default_scenario

DATABASE = pytest.StashKey[Database]()
OUTCOMES = pytest.StashKey[set[str]]()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("stuntdb")
    for name, text in {
        "scenario": "The scenario's folder. The default is db.",
        "mode": "What answers ordinary statements: tables, local, record or replay.",
        "flags": "More flags for `stuntdb serve`.",
    }.items():
        group.addoption(f"--stuntdb-{name}", metavar=name.upper(), help=text)
        parser.addini(f"stuntdb_{name}", text)
    text = "Gives tests a MySQL URL."
    group.addoption("--stuntdb-mysql", action="store_true", help=text)
    parser.addini("stuntdb_mysql", text, type="bool", default=False)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "stuntdb(scenario): gives the test this named scenario.")
    config.pluginmanager.register(Run(config), "stuntdb-run")


class Run:
    """The run's one server, which starts when a test first needs it."""

    def __init__(self, config: pytest.Config) -> None:
        self.config = config
        self.lock = threading.Lock()
        self.started: Server | str | None = None
        self.log = ""

    def server(self) -> Server | str:
        """The server, or the reason why there is none."""
        with self.lock:
            if self.started is None:
                try:
                    self.started = self.start()
                except (StuntdbError, ValueError) as error:
                    self.started = str(error)
            return self.started

    def start(self) -> Server:
        config = self.config
        if channel := getattr(config, "workerinput", {}).get("stuntdb"):
            channel.send(None)
            answer = channel.receive()
            if isinstance(answer, str):
                raise StuntdbError(answer)
            return Server(*answer)
        option, ini = config.option, config.getini
        if option.stuntdb_scenario:
            scenario = config.invocation_params.dir / option.stuntdb_scenario
        elif ini("stuntdb_scenario"):
            scenario = config.rootpath / ini("stuntdb_scenario")
        else:
            scenario = config.invocation_params.dir / default_scenario(config.rootpath)
        return Server.start(
            scenario,
            mode=option.stuntdb_mode or os.environ.get("STUNTDB_MODE") or ini("stuntdb_mode"),
            mysql=option.stuntdb_mysql or ini("stuntdb_mysql"),
            flags=shlex.split(option.stuntdb_flags or ini("stuntdb_flags")),
        )

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        """Gives an xdist worker a channel on which to ask for the server."""
        channel = node.workerinput["stuntdb"] = node.gateway.newchannel()

        def answer(_request: None) -> None:
            found = self.server()
            channel.send(found if isinstance(found, str) else (found.postgres_url, found.mysql_url))

        channel.setcallback(answer)

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        if isinstance(self.started, Server):
            try:
                self.log = self.started.stop(passed=exitstatus == pytest.ExitCode.OK)
            except StuntdbError as error:
                self.log = str(error)
                session.exitstatus = exitstatus or pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if self.log:
            terminalreporter.section("stuntdb log")
            terminalreporter.line(self.log)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if DATABASE in item.stash and (report.when == "call" or not report.passed):
        item.stash[OUTCOMES].add(report.outcome)
        if report.failed:
            report.sections.append(("stuntdb", item.stash[DATABASE].report()))
    return report


@pytest.fixture(scope="session")
def stuntdb_server(pytestconfig: pytest.Config) -> Server:
    """The run's server, whose `database()` makes further private databases."""
    run = pytestconfig.pluginmanager.get_plugin("stuntdb-run")
    assert isinstance(run, Run)
    server = run.server()
    if isinstance(server, str):
        pytest.fail(server, pytrace=False)
    return server


@pytest.fixture
def stuntdb(request: pytest.FixtureRequest, stuntdb_server: Server) -> Iterator[Database]:
    """A private database, which is verified and dropped when the test ends."""
    marker, stash = request.node.get_closest_marker("stuntdb"), request.node.stash
    named = (lambda scenario: scenario)(*marker.args, **marker.kwargs) if marker else None
    database = stash[DATABASE] = stuntdb_server.database(request.node.nodeid, scenario=named)
    outcomes = stash[OUTCOMES] = set[str]()
    yield database
    del stash[DATABASE]
    if "passed" not in outcomes or "failed" in outcomes:
        # A failure has shown the faults already. Those of a skip, an expected failure or an
        # interrupted test do not count, but `stuntdb run` would report them.
        if "failed" not in outcomes:
            database.reset()
        database.drop()
        return
    try:
        database.__exit__(None, None, None)
    except AssertionError as failure:
        raise pytest.fail.Exception(str(failure), pytrace=False) from None
