"""The routes that a script declares."""

import builtins
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypedDict, TypeVar, Unpack, overload

from wit_world.imports import types as wit

from ._annotations import columns_of, hints_of, sql_type_of
from ._host import text_of
from ._parameters import Binding, bind
from ._shape import Shape, parse_shape
from ._statement import KINDS, Kind, Statement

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

    def binding(self, statement: Statement) -> Binding:
        columns = tuple([argument.column for argument in statement.arguments])
        return bind(self.handler, columns, self.exact)

    def has_columns(self) -> bool:
        """Whether its options or annotations may name columns."""
        declared = self.shape is not None and bool(self.shape.columns)
        return declared or self.describer is not None or bool(_returned_columns(self.handler))

    def describe(self, statement: Statement, known: wit.Shape) -> wit.Shape | None:
        """Annotations fill only what `known` leaves open: the schema tells `int4` from `int8`."""
        if self.describer:
            return parse_shape(self.describer(statement))
        hints, takers = _hints(self.handler), self.binding(statement).takers
        told = {at for at, sql_type in enumerate(known.arguments) if sql_type}
        arguments = [
            "" if at in told else sql_type_of(hints.get(takers.get(at, "")))
            for at in range(len(statement.arguments))
        ]
        types = _returned_columns(self.handler)
        if not statement.selected and statement.kind in ("insert", "update", "delete"):
            types = {}
        elif self.exact and statement.selected and types.keys() >= set(statement.selected):
            types = {name: types[name] for name in statement.selected}
        typed = {column.name for column in known.columns if column.sql_type}
        if len(statement.selected) == len(known.columns):
            pairs = zip(statement.selected, known.columns, strict=True)
            typed.update(source for source, column in pairs if column.sql_type)
        columns = [wit.Column(name, "" if name in typed else types[name], True) for name in types]
        return wit.Shape(arguments, columns) if columns or builtins.any(arguments) else None


def _hints(handler: Callable[..., object]) -> dict[str, Any]:
    return hints_of(handler) if hasattr(handler, "__annotations__") else {}


@lru_cache(maxsize=1024)
def _returned_columns(handler: Callable[..., object]) -> dict[str, str]:
    return columns_of(_hints(handler).get("return"))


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

    def register(handler: _Handler) -> _Handler:
        if Registry.closed:
            raise RuntimeError("declare routes at the top of the script")
        if not callable(handler):
            raise TypeError(f"a handler must be a function, not {type(handler).__name__}")
        exact = isinstance(pattern, wit.Pattern_Sql)
        Registry.routes.append(Route(pattern, shape, options.get("describe"), handler, exact))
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
def any[F: Callable[..., object]](handler: F, /) -> F: ...
@overload
def any(**options: Unpack[RouteOptions]) -> Callable[[_Handler], _Handler]: ...
def any(handler: Callable[..., object] | None = None, /, **options: Unpack[RouteOptions]) -> object:
    """Answers every statement but housekeeping. With no options, it needs no brackets."""
    register = _declare(wit.Pattern_Any(), options)
    return register if handler is None else register(handler)
