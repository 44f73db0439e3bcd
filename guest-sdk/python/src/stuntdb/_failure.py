"""Tells the host why a script failed, in the script's own lines."""

import inspect
import traceback
from collections.abc import Callable
from typing import NoReturn

from ._host import log, setting

_MAX_FRAMES = 8


def fail(error: BaseException, handler: Callable[..., object] | None = None) -> NoReturn:
    """The host ends the call at this message, and discards the instance.

    `handler` takes the blame when no line of the script was running, as when its answer is bad.
    """
    file = setting("stuntdb.script.name")
    frames = [
        (frame.f_code.co_name, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_code.co_filename == file
    ][: -_MAX_FRAMES - 1 : -1]
    words = str(error)
    if isinstance(error, SyntaxError) and error.filename == file and error.lineno:
        frames, words = [("", error.lineno)], error.msg
    elif isinstance(error, ModuleNotFoundError):
        words += "; a script can import only stuntdb and the usual standard modules"
    code = getattr(inspect.unwrap(handler), "__code__", None) if handler else None
    if not frames and code and code.co_filename == file:
        frames = [("", code.co_firstlineno)]

    place = f"{file}:{frames[0][1]}" if frames else file
    summary = ": ".join(filter(None, [type(error).__name__, words]))
    callers = "".join(f"\n  at {name} ({file}:{line})" for name, line in frames[1:])
    log(f"stuntdb.failure: {place}: {summary}{callers}")
    raise error
