"""Runs handlers under plain pytest, with a store, settings and a log in memory.

A handler is still a plain function, so a test can call it. `ask` also binds its parameters and
reads its answer as stuntdb would. Nothing here reads SQL: a test says what the statement holds.

    reply = testing.ask(book, where={"id": 1})
    assert reply.rows == [{"id": 1, "title": "Dune"}]

The state is shared by the whole process. Call `reset` before each test.
"""

from collections.abc import Callable
from typing import Unpack

from .._arguments import ArgumentIndex, Reads
from .._call import Call
from .._dispatch import handle
from .._msgpack import pack
from .._native_host import host, store
from .._outcome import to_response
from .._plan import Plan
from .._routes import Route
from .._statement import Statement, make_statement
from .._wit import wit
from ._question import In, StatementParts, find_route, make_form
from ._reply import Reply

__all__ = [
    "In",
    "Reply",
    "StatementParts",
    "ask",
    "logged",
    "reset",
    "set_forward",
    "set_setting",
    "statement",
]

_NO_ROUTE = Route(wit.Pattern_Any(), None, None, lambda: None, False, "")


def reset() -> None:
    """Empties the store and the log, and forgets the settings and the answer for `forward()`."""
    store.collections.clear()
    store.sequences.clear()
    host.settings.clear()
    host.logged.clear()
    host.answer = None


def set_setting(name: str, value: str) -> None:
    """Sets what `setting(name)` gives."""
    host.settings[name] = value


def logged() -> list[str]:
    """What has been passed to `log`."""
    return host.logged.copy()


def set_forward(answer: object) -> None:
    """Sets what `forward()` gives: rows, a count, a `SqlError` or a `Response`."""
    form, _ = make_form(_NO_ROUTE, (), {"kind": "other"})
    response = to_response(answer, _call(_NO_ROUTE, form, [], {}))
    if response is None or isinstance(response.outcome, wit.Outcome_Forwarded):
        raise ValueError("the rest of the chain must answer: give rows, a count or an error")
    host.answer = response


def ask(
    handler: Callable[..., object], /, *arguments: object, **parts: Unpack[StatementParts]
) -> Reply:
    """Has a handler answer a statement. What would fail the plugin is raised as it is.

    `arguments` belong to no column, and come after those of `rows` and `where`.
    """
    route = find_route(handler, parts.get("kind"))
    call = _call(route, *make_form(route, arguments, parts), parts)
    return Reply(handle(call), call)


def statement(*arguments: object, **parts: Unpack[StatementParts]) -> Statement:
    """A statement to pass to a handler that the test calls itself."""
    form, values = make_form(_NO_ROUTE, arguments, parts)
    reads = Reads(ArgumentIndex(form), values)
    return make_statement(reads, parts.get("sql", ""), 1, parts.get("in_transaction", False))


def _call(route: Route, form: wit.Form, values: list[object], parts: StatementParts) -> Call:
    text = pack(parts.get("sql", form.normalized))
    raw = wit.Statement(0, 1, parts.get("in_transaction", False), text)
    return Call(Plan(route, form), raw, values, 0)
