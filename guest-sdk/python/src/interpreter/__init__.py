"""The plugin that runs a script: the entry point of the interpreter component."""

import gc
import os
import random
import sys

from wit_world import exports
from wit_world.imports import script
from wit_world.imports import types as wit

from stuntdb._call import Call
from stuntdb._dispatch import describe, handle
from stuntdb._plan import Plan
from stuntdb._routes import Registry

from . import progress
from .failure import fail
from .importer import run_script
from .preload import preload

preload()
progress.install()
# A collection that walked the snapshot's objects would copy their pages into every instance.
gc.collect()
gc.freeze()

_plans: dict[int, Plan] = {}


def _load() -> None:
    # Both were set when the snapshot was made.
    os.environ.clear()
    random.seed(os.urandom(16))
    # A scenario may have a module of this name.
    for name in [name for name in sys.modules if name.partition(".")[0] == __name__]:
        del sys.modules[name]

    path = script.path()
    run_script(path)
    Registry.closed = True
    if not Registry.routes and not os.path.basename(path).startswith("_"):
        raise RuntimeError(
            "the script declares no route; use @sql, @regex, @table or @any, "
            "or start its name with _ if it is a helper"
        )


class Handler(exports.Handler):
    def routes(self) -> list[wit.Route]:
        try:
            _load()
        except BaseException as error:
            fail(error)
        return [wit.Route(route.pattern, route.shape, route.place) for route in Registry.routes]

    def prepare(self, slot: int, form: wit.Form) -> None:
        route = Registry.routes[form.route]
        try:
            _plans[slot] = Plan(route, form)
        except BaseException as error:
            fail(error, route.handler, route.place)

    def describe(self, statement: wit.Statement) -> wit.Shape | None:
        plan = _plans[statement.form]
        try:
            progress.resume()
            return describe(plan, statement)
        except BaseException as error:
            fail(error, plan.route.describer or plan.route.handler, plan.route.place)

    def handle(self, statement: wit.Statement) -> wit.Response | None:
        plan = _plans[statement.form]
        try:
            if progress.paused:
                progress.resume()
            values, text_at = plan.unpack(statement.values)
            return handle(Call(plan, statement, values, text_at))
        except BaseException as error:
            fail(error, plan.route.handler, plan.route.place)
