"""Tells the host which line of the scenario is running, so that a time-out can name it.

A callback on every turn of a loop would make a tight one several times slower. So a loop that has
been marked is left alone for the rest of the call; any loop around it is still watched.
"""

import functools
import sys
import time
from types import CodeType, FrameType

from wit_world.imports import script

#: A number that `sys.monitoring` reserves for no kind of tool.
_TOOL = 4
#: Enough that the short loops of most handlers seldom pay for a mark.
_JUMPS_BETWEEN_MARKS = 200

#: The code in which a loop is no longer watched.
paused: list[CodeType] = []
_watched_files: set[str] = set()
_jumps_left = _JUMPS_BETWEEN_MARKS


def install() -> None:
    sys.monitoring.use_tool_id(_TOOL, "stuntdb")
    sys.monitoring.register_callback(_TOOL, sys.monitoring.events.JUMP, _on_jump)
    sleep = time.sleep

    @functools.wraps(sleep)
    def marked_sleep(seconds: float, /) -> None:
        frame: FrameType | None = sys._getframe(1)
        while frame and frame.f_code.co_filename not in _watched_files:
            frame = frame.f_back
        if frame:
            script.mark(f"{frame.f_code.co_filename}:{frame.f_lineno}")
        sleep(seconds)

    vars(time)["sleep"] = marked_sleep


def watch(code: CodeType) -> None:
    """Watches the loops of a module and of every function in it."""
    _watched_files.add(code.co_filename)
    sys.monitoring.set_local_events(_TOOL, code, sys.monitoring.events.JUMP)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            watch(constant)


def resume() -> None:
    """Watches the loops that an earlier call marked. `restart_events` would touch all code."""
    while paused:
        code = paused.pop()
        sys.monitoring.set_local_events(_TOOL, code, 0)
        sys.monitoring.set_local_events(_TOOL, code, sys.monitoring.events.JUMP)


def _on_jump(code: CodeType, source: int, destination: int) -> object:
    global _jumps_left
    _jumps_left -= 1
    if _jumps_left:
        return None
    _jumps_left = _JUMPS_BETWEEN_MARKS
    lines = (line for start, end, line in code.co_lines() if start <= destination < end)
    script.mark(f"{code.co_filename}:{next(lines, None) or code.co_firstlineno}")
    paused.append(code)
    return sys.monitoring.DISABLE
