"""The routes that a script declares."""

import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypedDict, TypeVar, Unpack, overload

from ._annotations import columns_of, hints_of
from ._host import text_of
from ._shape import Shape, parse_shape
from ._statement import KINDS, Kind, Statement
from ._wit import wit

_Handler = TypeVar("_Handler", bound=Callable[..., object])

_REGEX_FLAGS = {re.IGNORECASE: "i", re.MULTILINE: "m", re.DOTALL: "s", re.VERBOSE: "x"}


class RouteOptions(TypedDict, total=False):
    """What these leave out comes from `schema.sql`, then from the handler's annotations."""

    #: A SQL type for each argument: `"int8"`.
    arguments: Sequence[str]
    #: A name and a SQL type for each column: `"id int8"`, `"title text not null"`.
    columns: Sequence[str]
    #: Gives the shape of a statement where that depends on the statement.
    describe: Callable[[Statement], Shape | None]


@dataclass(slots=True)
class Route:
    pattern: wit.Pattern
    shape: wit.Shape | None
    describer: Callable[[Statement], Shape | None] | None
    handler: Callable[..., object]
    #: Whether every statement that it matches has the same arguments and columns.
    exact: bool
    #: Where it is declared, as `FILE:LINE`.
    place: str

    def declared_columns(self) -> list[wit.Column]:
        return self.shape.columns if self.shape else []

    def annotated_columns(self) -> dict[str, str]:
        """The SQL type of each field of the record that the handler says it returns."""
        return _returned_columns(self.handler)

    def has_columns(self) -> bool:
        """Whether its options or annotations may name columns."""
        return bool(self.declared_columns() or self.describer or self.annotated_columns())


@lru_cache(maxsize=1024)
def _returned_columns(handler: Callable[..., object]) -> dict[str, str]:
    return columns_of(hints_of(handler).get("return"))


class Registry:
    """The routes of the one script that this instance runs."""

    routes: list[Route] = []
    closed = False


def _declare(pattern: wit.Pattern, options: RouteOptions) -> Callable[[_Handler], _Handler]:
    known = sorted(RouteOptions.__optional_keys__)
    if unknown := sorted(options.keys() - set(known)):
        raise TypeError(f"there is no option `{unknown[0]}`; there are {', '.join(known)}")
    given = Shape(arguments=options.get("arguments", ()), columns=options.get("columns", ()))
    shape = parse_shape(given)
    # Frame 1 is `sql` or its like, and frame 2 is the script that called it.
    caller = sys._getframe(2)
    place = f"{caller.f_code.co_filename}:{caller.f_lineno}"

    def register(handler: _Handler) -> _Handler:
        if Registry.closed:
            raise RuntimeError(
                "declare routes at the top of the script, or of a module it imports there"
            )
        if not callable(handler):
            raise TypeError(f"a handler must be a function, not {type(handler).__name__}")
        exact = isinstance(pattern, wit.Pattern_Sql)
        describer = options.get("describe")
        Registry.routes.append(Route(pattern, shape, describer, handler, exact, place))
        return handler

    return register


def sql(text: str, /, **options: Unpack[RouteOptions]) -> Callable[[_Handler], _Handler]:
    """Answers statements that normalize as `text` does. A literal in it must be equal."""
    return _declare(wit.Pattern_Sql(text_of(text, "the SQL")), options)


def regex(
    pattern: str | re.Pattern[str], /, **options: Unpack[RouteOptions]
) -> Callable[[_Handler], _Handler]:
    """Answers statements in which the host finds `pattern`, in the syntax of Rust's `regex`."""
    if isinstance(pattern, re.Pattern):
        flags = "".join(letter for flag, letter in _REGEX_FLAGS.items() if pattern.flags & flag)
        pattern = f"(?{flags}){pattern.pattern}" if flags else pattern.pattern
    return _declare(wit.Pattern_Regex(text_of(pattern, "the pattern")), options)


def table(
    name: str, /, *, kind: Kind | None = None, **options: Unpack[RouteOptions]
) -> Callable[[_Handler], _Handler]:
    """Answers statements on a table. With no `kind`, every kind matches."""
    raw_kind = next((raw for raw, word in KINDS.items() if word == kind), None)
    if kind is not None and raw_kind is None:
        raise ValueError(f"there is no kind {kind!r}; there are {', '.join(KINDS.values())}")
    pattern = wit.TablePattern(text_of(name, "the table's name"), raw_kind)
    return _declare(wit.Pattern_Table(pattern), options)


@overload
def any(handler: _Handler, /) -> _Handler: ...
@overload
def any(**options: Unpack[RouteOptions]) -> Callable[[_Handler], _Handler]: ...
def any(handler: Callable[..., object] | None = None, /, **options: Unpack[RouteOptions]) -> object:
    """Answers every statement but housekeeping. With no options, it needs no brackets."""
    register = _declare(wit.Pattern_Any(), options)
    return register if handler is None else register(handler)
