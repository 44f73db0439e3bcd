"""Which of a statement's arguments each parameter of a handler takes."""

import inspect
from annotationlib import Format
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from inspect import Parameter
from typing import Any

from ._statement import Statement

#: In place of an argument's position: the statement itself.
_STATEMENT = -1


@dataclass(slots=True)
class Binding:
    """How to call one handler for statements whose arguments have the same columns."""

    #: The position of each argument passed by position, or the parameter's default in a tuple.
    positional: list[int | tuple[object]]
    keywords: dict[str, int]
    #: The parameter that takes each argument, which lends the argument its annotation.
    takers: dict[int, str]
    #: Why the handler cannot be called, if it cannot.
    fault: str | None = None

    def call(self, handler: Callable[..., object], statement: Statement) -> object:
        if self.fault:
            raise TypeError(self.fault)
        values: list[Any] = [argument.value for argument in statement.arguments]
        values.append(statement)
        return handler(
            *[values[at] if isinstance(at, int) else at[0] for at in self.positional],
            **{name: values[at] for name, at in self.keywords.items()},
        )


@lru_cache(maxsize=1024)
def bind(handler: Callable[..., object], columns: tuple[str | None, ...], exact: bool) -> Binding:
    """A parameter takes the argument of the column that it is named after.

    Failing that it takes the next argument left over, but only if it is positional-only or the
    route is `exact`: where statements vary, a position could be any column.
    """
    parameters = inspect.signature(handler, annotation_format=Format.FORWARDREF).parameters
    named = {
        name: columns.index(name)
        for name, parameter in parameters.items()
        if name in columns
        and parameter.kind in (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
    }
    named.pop("statement", None)
    spare = [at for at in range(len(columns)) if at not in named.values()]
    takers = {at: column for at, column in enumerate(columns) if column and column in named}
    binding = Binding([], {}, takers)

    for name, parameter in parameters.items():
        if parameter.kind is Parameter.VAR_POSITIONAL:
            binding.positional += spare
            takers.update(dict.fromkeys(spare, name))
            continue
        if parameter.kind is Parameter.VAR_KEYWORD:
            for position, column in enumerate(columns):
                if column is not None and column not in parameters:
                    binding.keywords.setdefault(column, position)
            continue
        at = _STATEMENT if name == "statement" else named.get(name)
        by_keyword = parameter.kind is Parameter.KEYWORD_ONLY
        by_position = parameter.kind is Parameter.POSITIONAL_ONLY or (exact and not by_keyword)
        if at is None and by_position and spare:
            at = spare.pop(0)
            takers[at] = name
        if at is None and parameter.default is Parameter.empty:
            binding.fault = binding.fault or _missing(name, columns)
        elif not by_keyword:
            binding.positional.append((parameter.default,) if at is None else at)
        elif at is not None:
            binding.keywords[name] = at
    return binding


def _missing(name: str, columns: tuple[str | None, ...]) -> str:
    known = ", ".join(dict.fromkeys(filter(None, columns))) or "none"
    return (
        f"the statement has no argument for the parameter `{name}` (columns with arguments: "
        f"{known}); rename the parameter or give it a default"
    )
