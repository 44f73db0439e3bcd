"""Tells the host why a script failed, in the lines of the scenario's own files."""

import inspect
import sys
import traceback
from collections.abc import Callable
from typing import NoReturn

from wit_world.imports import host, script

from stuntdb._host import text_of

from .importer import compiled_files

_MAX_FRAMES = 8


def fail(
    error: BaseException, handler: Callable[..., object] | None = None, route_place: str = ""
) -> NoReturn:
    """The host ends the call at this message, and discards the instance.

    `handler` takes the blame when no line of the scenario was running, as when its answer is bad.
    """
    frames = [
        (frame.f_code.co_name, f"{frame.f_code.co_filename}:{line}")
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_code.co_filename in compiled_files
    ][: -_MAX_FRAMES - 1 : -1]
    words = str(error)
    if isinstance(error, SyntaxError) and error.filename in compiled_files and error.lineno:
        frames, words = [("", f"{error.filename}:{error.lineno}"), *frames], error.msg
    elif isinstance(error, ImportError) and _is_of_testing(error):
        words = "a script cannot import stuntdb.testing; keep tests outside the scenario"
    elif isinstance(error, ModuleNotFoundError):
        words += f"; {_explain_missing(error.name or '')}"
    code = getattr(inspect.unwrap(handler), "__code__", None) if handler else None
    if not frames and code and code.co_filename in compiled_files:
        frames = [("", f"{code.co_filename}:{code.co_firstlineno}")]

    place = frames[0][1] if frames else route_place or script.path()
    summary = ": ".join(filter(None, [type(error).__name__, words]))
    callers = "".join(f"\n  at {name} ({caller})" for name, caller in frames[1:])
    host.fail(text_of(f"{place}: {summary}{callers}", "a message"))
    raise error


def _is_of_testing(error: ImportError) -> bool:
    return "stuntdb.testing" in (error.name, f"{error.name}.{error.name_from}")


def _explain_missing(module: str) -> str:
    if module.partition(".")[0] in sys.stdlib_module_names:
        return "a script can import only the standard modules that the manual lists"
    return (
        "a script can import stuntdb, the usual standard modules, and pure Python from its own "
        "folder, the scenario's root or the _lib/ of either (pip install --target _lib NAME)"
    )
