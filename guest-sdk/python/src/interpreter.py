"""The plugin that runs a script: the entry point of the interpreter component."""

import gc
import os
import random
import sys
from types import ModuleType

from wit_world import exports
from wit_world.imports import types as wit

from preload import preload
from stuntdb import SqlError, setting
from stuntdb._failure import fail
from stuntdb._response import to_response
from stuntdb._routes import Registry
from stuntdb._rows import Call
from stuntdb._shape import present_shape
from stuntdb._statement import to_statement

preload()
# A collection that walked the snapshot's objects would copy their pages into every instance.
gc.collect()
gc.freeze()


def _run_script() -> None:
    # Both were set when the snapshot was made.
    os.environ.clear()
    random.seed(os.urandom(16))

    file = setting("stuntdb.script.name") or ""
    source = (setting("stuntdb.script.source") or "").removeprefix("\ufeff")
    # Not named after its file, which could hide a standard module. Dataclasses look it up.
    script = sys.modules["__script__"] = ModuleType("__script__")
    script.__file__ = file
    exec(compile(source, file, "exec", dont_inherit=True), vars(script))
    Registry.closed = True
    if not Registry.routes:
        raise RuntimeError("the script declares no route; use @sql, @regex, @table or @any")


class Handler(exports.Handler):
    def routes(self) -> list[wit.Route]:
        try:
            _run_script()
        except BaseException as error:
            fail(error)
        return [wit.Route(route.pattern, route.shape) for route in Registry.routes]

    def describe(self, route: int, statement: wit.Statement) -> wit.Shape | None:
        found = Registry.routes[route]
        try:
            return found.describe(to_statement(statement, ()), present_shape())
        except BaseException as error:
            fail(error, found.describer or found.handler)

    def handle(self, route: int, statement: wit.Statement) -> wit.Response | None:
        found = Registry.routes[route]
        try:
            shape = present_shape()
            call = Call(found, to_statement(statement, shape.arguments), shape)
            try:
                answer = found.binding(call.statement).call(found.handler, call.statement)
                # A generator runs, and may raise, only while its rows are packed.
                return to_response(answer, call)
            except SqlError as error:
                return to_response(error, call)
        except BaseException as error:
            fail(error, found.handler)
