"""A test runner for Django: `TEST_RUNNER = "stuntdb.django.Runner"`."""

import contextlib
import json
import os
import secrets
import sys
import unittest
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch
from urllib.parse import unquote, urlsplit

from django.apps import apps
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command
from django.db import DEFAULT_DB_ALIAS, DatabaseError, connections
from django.test import TestCase
from django.test.runner import DiscoverRunner

from .fixtures import Database, Server, StuntdbError
from .fixtures._client import Client
from .fixtures._server import default_scenario

__all__ = ["Runner", "database"]

VENDORS = ("postgresql", "mysql")
# Drivers let these options win over HOST and PORT, or need them of a real server only.
REAL_SERVER_OPTIONS = (
    *("service", "passfile", "host", "port", "user", "passw", "db", "database", "ssl"),
    *("read_default", "unix_socket", "channel_binding", "assume_role", "target_session_attrs"),
)

_current: dict[str, Database] = {}


def database(alias: str = DEFAULT_DB_ALIAS) -> Database:
    """The running test's private database."""
    if alias not in _current:
        raise StuntdbError(
            f"no test is using the database {alias!r}: set TEST_RUNNER to stuntdb.django.Runner, "
            "and call this in a TestCase or TransactionTestCase whose `databases` has the alias"
        )
    return _current[alias]


@dataclass(frozen=True)
class Source:
    """Where an alias gets its databases. It reaches parallel workers in the alias's settings."""

    postgres_url: str
    mysql_url: str | None
    migrate: bool
    #: A migrated database to copy. MySQL has no templates, so there each database is migrated.
    template: str | None

    def execute(self, sql: str) -> None:
        url = urlsplit(self.postgres_url)._replace(path="/postgres").geturl()
        with contextlib.closing(Client(url)) as client:
            client.query(sql)


class DjangoDatabase(Database):
    """Reads rows on Django's own connection, since a TestCase never commits them."""

    def __init__(self, alias: str, source: Source, name: str, test: str) -> None:
        super().__init__(source.postgres_url, source.mysql_url, name, test)
        self._alias, self._source = alias, source

    def save(self) -> None:
        self._execute("call stuntdb.save()")

    def drop(self) -> None:
        if self._source.template:
            self._client.close()
            self._source.execute(f"drop database {self.name} with (force)")
        else:
            super().drop()

    def _inspect(self, name: str, *arguments: str) -> list[list[Any]]:
        placeholders = ", ".join(["%s"] * len(arguments))
        rows = self._execute(f"select * from stuntdb.{name}({placeholders})", *arguments)
        if self._source.mysql_url:
            # MySQL's drivers leave JSON as text. It is in the last columns.
            first = {"rows": 1, "changes": 3}[name]
            return [[*row[:first], *(it and json.loads(it) for it in row[first:])] for row in rows]
        return rows

    def _execute(self, sql: str, *arguments: str) -> list[list[Any]]:
        connection = connections[self._alias]
        connection.ensure_connection()
        # The driver's own cursor keeps this out of assertNumQueries.
        with contextlib.closing(connection.connection.cursor()) as cursor:
            cursor.execute(sql, arguments or None)
            return [list(row) for row in cursor.fetchall()] if cursor.description else []


def _point(connection: Any, name: str) -> None:
    connection.close()
    if connection.settings_dict["OPTIONS"].get("pool"):
        connection.close_pool()
    connection.settings_dict["NAME"] = name


@contextlib.contextmanager
def _using(alias: str, name: str) -> Iterator[None]:
    """Points an alias and its mirrors at a database for a while."""
    with contextlib.ExitStack() as back:
        for connection in connections.all():
            if alias in (connection.alias, connection.settings_dict["TEST"]["MIRROR"]):
                back.callback(_point, connection, connection.settings_dict["NAME"])
                _point(connection, name)
        yield


def _migrate(alias: str, verbosity: int = 0) -> None:
    # With TEST.MIGRATE off, Django makes the tables straight from the models.
    is_wanted = connections[alias].settings_dict["TEST"]["MIGRATE"]
    skipped = {} if is_wanted else {app.label: None for app in apps.get_app_configs()}
    with patch.dict(settings.MIGRATION_MODULES, skipped):
        options = {"database": alias, "verbosity": verbosity}
        try:
            call_command("migrate", interactive=False, run_syncdb=True, skip_checks=True, **options)
        except DatabaseError as error:
            if "no handler answers" in str(error):
                error.add_note(
                    "Migrations need a real database or a recording of them: set STUNTDB_MODE to "
                    "local or record. To do without them, give the scenario a schema.sql."
                )
            raise
    call_command("createcachetable", database=alias)


@contextlib.contextmanager
def _private_database(alias: str, test: str) -> Iterator[None]:
    source: Source = connections[alias].settings_dict["STUNTDB"]
    name = f"test_{secrets.token_hex(8)}"
    if source.template:
        source.execute(f"create database {name} template {source.template}")
    label = test if alias == DEFAULT_DB_ALIAS else f"{test} ({alias})"
    _current[alias] = DjangoDatabase(alias, source, name, label)
    try:
        with _using(alias, name):
            if source.migrate and not source.template:
                _migrate(alias)
            yield
    finally:
        _current.pop(alias).drop()


def _originals(wanted: Collection[str]) -> set[str]:
    """Resolves a test's `databases`, with each mirror's original in its place."""
    return {
        connections[alias].settings_dict["TEST"]["MIRROR"] or alias
        for alias in connections
        if wanted == "__all__" or alias in wanted
    }


def _keep_rows() -> None:
    """Stands in for Django's flush, which a database that is about to be dropped does not need."""


class Suite(unittest.TestSuite):
    """Sets a class up anew for each of its tests, in that test's private databases.

    unittest has no public hook around a class's set-up, so this extends two private methods.
    """

    _open: contextlib.ExitStack | None = None

    def run(self, result: Any, debug: bool = False) -> Any:
        succeed, fail = result.addSuccess, result.addFailure

        def verify(test: unittest.TestCase) -> None:
            try:
                for it in _current.values():
                    it.verify()
            except (AssertionError, StuntdbError):
                failure = sys.exc_info()
                _add_report(failure, statements_only=True)
                fail(test, failure)
            else:
                succeed(test)

        def reporting(add: Callable[..., None]) -> Callable[..., None]:
            def added(*arguments: Any) -> None:
                _add_report(arguments[-1])
                add(*arguments)

            return added

        names = ("addError", "addFailure", "addSubTest")
        hooks: dict[str, Any] = {name: reporting(getattr(result, name)) for name in names}
        with patch.multiple(result, addSuccess=verify, **hooks):
            return super().run(result, debug)

    def _handleClassSetUp(self, test: Any, result: Any) -> None:
        set_up = super()._handleClassSetUp  # type: ignore[misc]
        aliases = _originals(getattr(test, "databases", ()))
        if not aliases or result._moduleSetUpFailed:
            set_up(test, result)
            return
        result._previousTestClass = None
        self._open = contextlib.ExitStack()
        for alias in sorted(aliases):
            self._open.enter_context(_private_database(alias, test.id()))
        if not isinstance(test, TestCase):
            test._fixture_teardown = _keep_rows
        set_up(test, result)
        if not type(test)._classSetupFailed:
            for it in _current.values():
                it.save()

    def _tearDownPreviousClass(self, test: Any, result: Any) -> None:
        tear_down = super()._tearDownPreviousClass  # type: ignore[misc]
        tear_down(None if self._open else test, result)
        if self._open:
            self._open.close()
            self._open = None


def _add_report(failure: Any, *, statements_only: bool = False) -> None:
    for it in _current.values() if failure else ():
        failure[1].add_note("\n" + (it._statements() if statements_only else it.report()))


class Runner(DiscoverRunner):  # type: ignore[misc]
    """Runs each test in a private database, on a server that the setting STUNTDB describes."""

    test_suite = Suite
    _passed = False

    def setup_databases(self, aliases: Collection[str] | None = None, **_: object) -> Any:
        used = sorted(_originals("__all__" if aliases is None else aliases))
        for alias in used:
            if connections[alias].vendor not in VENDORS:
                raise ImproperlyConfigured(
                    f"stuntdb stands in for PostgreSQL and MySQL, but DATABASES[{alias!r}] is "
                    f"{connections[alias].vendor}: change its ENGINE"
                )
        cleanup = contextlib.ExitStack()
        if used:
            server = _start()
            cleanup.callback(self._stop, server)
        for alias in used:
            source: Source = connections[alias].settings_dict["STUNTDB"]
            if source.template:
                source.execute(f"create database {source.template}")
                cleanup.callback(source.execute, f"drop database {source.template}")
                with _using(alias, source.template):
                    _migrate(alias, max(self.verbosity - 1, 0))
        return cleanup

    def run_suite(self, suite: Any, **kwargs: object) -> Any:
        # Forked workers must not share a connection that the system checks have opened.
        connections.close_all()
        result = super().run_suite(suite, **kwargs)
        self._passed = result.wasSuccessful() and not result.shouldStop
        return result

    def teardown_databases(self, old_config: contextlib.ExitStack, **_: object) -> None:
        old_config.close()

    def _stop(self, server: Server) -> None:
        if log := server.stop(passed=self._passed):
            print(log, file=sys.stderr)


def _start() -> Server:
    """Starts or joins the server, and points every alias that it can serve at it."""
    options = getattr(settings, "STUNTDB", {})
    if unknown := options.keys() - {"scenario", "mode", "flags", "migrate"}:
        raise ImproperlyConfigured(
            f"the setting STUNTDB takes scenario, mode, flags and migrate, not {min(unknown)}"
        )
    project = Path(getattr(settings, "BASE_DIR", "."))
    scenario = project / options["scenario"] if "scenario" in options else default_scenario(project)
    served = [it for it in connections.all() if it.vendor in VENDORS]
    server = Server.start(
        scenario,
        mode=os.environ.get("STUNTDB_MODE") or options.get("mode"),
        mysql=any(it.vendor == "mysql" for it in served),
        flags=options.get("flags", ()),
    )
    migrate = options.get("migrate", not (scenario / "schema.sql").exists())
    for connection in served:
        _redirect(connection, server, migrate)
    return server


def _redirect(connection: Any, server: Server, migrate: bool) -> None:
    """Leaves nothing in an alias's settings that leads to the real database."""
    mysql_url = server.mysql_url if connection.vendor == "mysql" else None
    url, own = urlsplit(mysql_url or server.postgres_url), connection.settings_dict
    _point(connection, unquote(url.path[1:]))
    template = f"test_{secrets.token_hex(8)}" if migrate and not mysql_url else None
    own.update(
        HOST=url.hostname,
        PORT=url.port,
        USER=unquote(url.username or "stuntdb"),
        PASSWORD=unquote(url.password or ""),
        OPTIONS={k: v for k, v in own["OPTIONS"].items() if not k.startswith(REAL_SERVER_OPTIONS)},
        STUNTDB=Source(server.postgres_url, mysql_url, migrate, template),
    )
