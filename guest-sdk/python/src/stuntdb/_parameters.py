"""Which of a statement's arguments each parameter of a handler takes."""

import re
from collections.abc import Callable
from inspect import Parameter
from typing import Any

from ._annotations import collection_of, hints_of, parameters_of
from ._arguments import ArgumentIndex, Group
from ._routes import Route
from ._statement import Statement
from ._wit import wit

_NAMED = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
_PLACEHOLDER = re.compile(r"\$\d+|\?")


class Binding:
    """How to call one handler for the statements of one form.

    A parameter takes the argument of the column that it is named after. Failing that it takes the
    next argument left over, but only if it is positional-only or the route is exact: where
    statements vary, a position could be any column.

    A *source* is an index into the arguments' values, followed by the statement and `_constants`.
    """

    def __init__(self, route: Route, index: ArgumentIndex) -> None:
        self._handler = route.handler
        self._index = index
        self._count = len(index.types)
        self._positional: list[int] = []
        self._keywords: dict[str, int] = {}
        #: Defaults, and a gap for each of `_lists`.
        self._constants: list[object] = []
        #: For each parameter annotated as a list: its source, its maker and its members.
        self._lists: list[tuple[int, Callable[[list[Any]], object], list[int]]] = []
        #: Why the handler cannot be called, if it cannot.
        self._fault: str | None = None
        #: The parameter that takes each argument, which lends the argument its annotation.
        self.takers: dict[int, str] = {}
        #: The SQL type that a list's annotation gives each of its members.
        self.member_types: dict[int, str] = {}

        self._assign(route)
        sources = [*self._positional, *self._keywords.values()]
        taken = {*sources, *self.member_types}
        self.takes_statement = self._count in taken
        #: The groups of which the parameters take every value, and those of which they take some.
        self.wholly: list[Group] = []
        self.partly: list[Group] = []
        for group in index.groups_of(sorted(taken)):
            whole = taken.issuperset(group.positions) and (
                len(group.positions) >= group.rows or group.positions[0] in self.member_types
            )
            (self.wholly if whole else self.partly).append(group)
        self._as_given = (
            self._positional == list(range(self._count)) and not self._keywords and not self._fault
        )

    def call(self, values: list[Any], statement: Statement | None) -> object:
        if self._as_given:
            return self._handler(*values)
        if self._fault:
            raise TypeError(self._fault)
        sources = [*values, statement, *self._constants]
        for source, make, members in self._lists:
            sources[source] = make([values[at] for at in members])
        return self._handler(
            *[sources[at] for at in self._positional],
            **{name: sources[at] for name, at in self._keywords.items()},
        )

    def _assign(self, route: Route) -> None:
        index, parameters = self._index, parameters_of(route.handler)
        sources = {
            name: self._take(name, index.by_name[name])
            for name, parameter in parameters.items()
            if name in index.by_name and name != "statement" and parameter.kind in _NAMED
        }
        if "statement" in parameters:
            sources["statement"] = self._count
        unnamed = [
            name
            for name, parameter in parameters.items()
            if name not in sources
            and (
                parameter.kind is Parameter.POSITIONAL_ONLY
                or (route.exact and parameter.kind is Parameter.POSITIONAL_OR_KEYWORD)
            )
        ]
        used = {*sources.values(), *self.member_types}
        spare = [at for at in range(self._count) if at not in used]
        # A list that is longer than the handler expects must not push later arguments aside.
        one_by_one = (
            any(parameter.kind is Parameter.VAR_POSITIONAL for parameter in parameters.values())
            or len(unnamed) >= len(spare)
            or _count_placeholders(route.pattern) == self._count
        )
        for name in unnamed:
            if not one_by_one:
                spare = [at for at in spare if self._leads(at)]
            if spare:
                group = index.groups.get(spare[0])
                members = [at for at in group.positions if at >= spare[0]] if group else [spare[0]]
                sources[name] = self._take(name, members)
                used = {sources[name], *self.member_types}
                spare = [at for at in spare if at not in used]

        for name, parameter in parameters.items():
            if parameter.kind is Parameter.VAR_POSITIONAL:
                self._positional += spare
                self.takers.update(dict.fromkeys(spare, name))
            elif parameter.kind is Parameter.VAR_KEYWORD:
                for column, positions in index.by_column.items():
                    if column not in parameters:
                        self._keywords[column] = positions[0]
            elif name not in sources and parameter.default is Parameter.empty:
                self._fault = self._fault or _missing(name, index)
            elif parameter.kind is not Parameter.KEYWORD_ONLY:
                source = sources[name] if name in sources else self._add(parameter.default)
                self._positional.append(source)
            elif name in sources:
                self._keywords[name] = sources[name]

    def _leads(self, at: int) -> bool:
        group = self._index.groups.get(at)
        return group is None or group.positions[0] == at

    def _add(self, constant: object) -> int:
        self._constants.append(constant)
        return self._count + len(self._constants)

    def _take(self, name: str, positions: list[int]) -> int:
        """Gives a parameter the first of these arguments, or all if it is annotated as a list."""
        self.takers.update(dict.fromkeys(positions, name))
        collection = collection_of(_hint(self._handler, name))
        if not (collection and self._index.is_member(positions[0])):
            return positions[0]
        make, member_type = collection
        self.member_types.update(dict.fromkeys(positions, member_type))
        source = self._add(None)
        self._lists.append((source, make, positions))
        return source


def _hint(handler: Callable[..., object], name: str) -> object:
    try:
        return hints_of(handler).get(name)
    except (SyntaxError, TypeError, AttributeError):
        # An annotation that is no type is an error only where a SQL type is needed from it.
        return None


def _count_placeholders(pattern: wit.Pattern) -> int | None:
    return (
        len(_PLACEHOLDER.findall(pattern.value)) if isinstance(pattern, wit.Pattern_Sql) else None
    )


def _missing(name: str, index: ArgumentIndex) -> str:
    known = ", ".join(index.by_column | index.by_name) or "none"
    return (
        f"the statement has no argument for the parameter `{name}` (columns with arguments: "
        f"{known}); rename the parameter or give it a default"
    )
