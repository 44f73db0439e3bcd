"""What follows from a form, worked out once for all of its statements."""

from functools import cached_property
from typing import Any

from ._arguments import ArgumentIndex
from ._describe import annotated_columns
from ._layout import Layout, under
from ._msgpack import unpack_cells
from ._parameters import Binding
from ._routes import Route
from ._statement import CHANGES
from ._values import from_cell, is_parsed
from ._wit import wit


class Plan:
    def __init__(self, route: Route, form: wit.Form) -> None:
        self.route = route
        self.form = form
        self.is_query = form.kind is wit.StatementKind.QUERY
        self.is_change = form.kind in CHANGES
        self.index = ArgumentIndex(form)
        self.binding = Binding(route, self.index)
        self._count = len(form.arguments)
        self._parsed = [(at, name) for at, name in enumerate(self.index.types) if is_parsed(name)]
        #: The layout of a result without rows, once there has been one.
        self.empty_layout: Layout | None = None

    def unpack(self, packed: bytes) -> tuple[list[Any], int]:
        """The arguments as native values, and where the statement's text starts."""
        values, end = unpack_cells(packed, self._count)
        for at, sql_type in self._parsed:
            if type(values[at]) is str:
                values[at] = from_cell(values[at], sql_type)
        return values, end

    @cached_property
    def has_columns(self) -> bool:
        return self.route.has_columns()

    @cached_property
    def field_layout(self) -> Layout | None:
        """The columns that the client expects, if the form says which field gives each."""
        form = self.form
        if not form.fields:
            return None
        # A route's own columns replace labels that they do not match, except for a whole table.
        if (
            self.has_columns
            and not isinstance(self.route.pattern, wit.Pattern_Table)
            and any(
                it.name not in names for it, names in zip(form.columns, form.fields, strict=False)
            )
        ):
            return None
        columns = form.columns or [
            wit.Column(min(names, key=lambda name: "." in name, default=""), "", True)
            for names in form.fields
        ]
        return Layout(columns, form.fields, sent=[], in_order=True, selected=form.selected)

    @cached_property
    def own_layout(self) -> Layout | None:
        """The route's own columns, where they are the same for every statement of the form."""
        columns = self.route.declared_columns()
        if not columns and not self.route.describer:
            columns = annotated_columns(self.route, self.form)
        return under(columns) if columns else None
