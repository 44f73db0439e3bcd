"""The form and values of a statement that a test describes."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from typing import TypedDict

from .._routes import Registry, Route
from .._statement import KINDS, Kind
from .._values import type_of_values
from .._wit import wit

_KINDS: dict[str, wit.StatementKind] = {word: kind for kind, word in KINDS.items()}


class In:
    """The members of an IN list: `where={"id": In(1, 2, 3)}`."""

    def __init__(self, first: object, /, *others: object) -> None:
        self.members = [first, *others]


class StatementParts(TypedDict, total=False):
    #: What each column must equal.
    where: Mapping[str, object]
    #: The VALUES rows of an INSERT, or the one row that an UPDATE sets.
    rows: Sequence[Mapping[str, object]]
    limit: int
    offset: int
    #: By default the route's kind, or the first word of its SQL, or `insert` if there are `rows`.
    kind: Kind
    #: The select or RETURNING list. Rows by name must then have each of these.
    selected: Sequence[str]
    tables: Sequence[str]
    sql: str
    in_transaction: bool


def find_route(handler: Callable[..., object], kind: Kind | None) -> Route:
    inner = inspect.unwrap(handler)
    routes = [route for route in Registry.routes if inspect.unwrap(route.handler) is inner]
    if not routes:
        raise ValueError(f"{handler!r} has no route; decorate it with @sql, @regex, @table or @any")
    return next((it for it in routes if kind and _kind_of(it) is _KINDS[kind]), routes[0])


def _kind_of(route: Route) -> wit.StatementKind | None:
    if isinstance(route.pattern, wit.Pattern_Table):
        return route.pattern.value.kind
    if isinstance(route.pattern, wit.Pattern_Any):
        return None
    word = re.match(r"\W*(\w*)", route.pattern.value.lower())
    return {"select": wit.StatementKind.QUERY, **_KINDS}.get(word[1]) if word else None


def make_form(
    route: Route, positional: Sequence[object], parts: StatementParts
) -> tuple[wit.Form, list[object]]:
    if unknown := sorted(parts.keys() - StatementParts.__optional_keys__):
        known = ", ".join(sorted(StatementParts.__optional_keys__))
        raise TypeError(f"there is no option `{unknown[0]}`; there are {known}")
    usual = wit.StatementKind.INSERT if "rows" in parts else wit.StatementKind.QUERY
    kind = _KINDS[parts["kind"]] if "kind" in parts else _kind_of(route) or usual

    arguments: list[wit.Argument] = []
    values: list[object] = []
    places: dict[object, int] = {}

    def add(column: str | None, usage: wit.Usage, given: object) -> str:
        place = places.setdefault((column, usage) if column else len(values), len(places))
        for value in given.members if isinstance(given, In) else [given]:
            arguments.append(wit.Argument(column, usage, type_of_values([value]) or "text", place))
            values.append(value)
        return f"${len(values)}"

    rows = [
        [add(column, wit.Usage.ASSIGNED, value) for column, value in row.items()]
        for row in parts.get("rows", ())
    ]
    for column, value in parts.get("where", {}).items():
        add(column, wit.Usage.EQUAL, value)
    for value in positional:
        add(None, wit.Usage.OTHER, value)
    if "limit" in parts:
        add(None, wit.Usage.LIMIT, parts["limit"])
    if "offset" in parts:
        add(None, wit.Usage.OFFSET, parts["offset"])

    pattern = route.pattern
    table = [pattern.value.table] if isinstance(pattern, wit.Pattern_Table) else []
    tables, selected = list(parts.get("tables", table)), list(parts.get("selected", ()))
    text = pattern.value if isinstance(pattern, wit.Pattern_Sql) else ""
    if kind is wit.StatementKind.INSERT:
        # The rows of a batch are told apart by the text.
        listed = ", ".join(f"({', '.join(row)})" for row in rows)
        text = f"insert into {tables[0] if tables else 't'} values {listed}" if rows else ""

    columns = route.declared_columns()
    if selected:
        types = route.annotated_columns() | {column.name: column.sql_type for column in columns}
        columns = [wit.Column(name, types.get(name, ""), True) for name in selected]
    fields = [[column.name] for column in columns]
    return wit.Form(0, text, kind, tables, selected, arguments, columns, fields), values
