"""The shape that a handler's annotations give a form."""

import re

from ._annotations import hints_of, sql_type_of
from ._parameters import Binding
from ._routes import Route
from ._statement import CHANGES
from ._wit import wit


def annotated_shape(route: Route, form: wit.Form, binding: Binding) -> wit.Shape | None:
    """Annotations fill only what the form leaves open: the schema tells `int4` from `int8`."""
    hints = hints_of(route.handler)

    def argument_type(at: int) -> str:
        if at in binding.member_types:
            return binding.member_types[at]
        return sql_type_of(hints.get(binding.takers.get(at, "")))

    arguments = ["" if it.sql_type else argument_type(at) for at, it in enumerate(form.arguments)]
    typed = {column.name for column in form.columns if column.sql_type}
    if len(form.selected) == len(form.columns):
        pairs = zip(form.selected, form.columns, strict=True)
        typed.update(source for source, column in pairs if column.sql_type)
    columns = [
        wit.Column(column.name, "" if column.name in typed else column.sql_type, True)
        for column in annotated_columns(route, form)
    ]
    if columns and route.exact and _lacks_a_table_column(form, columns):
        # They would replace the labels, and so a misspelt field would become a column.
        columns = []
    return wit.Shape(arguments, columns) if columns or any(arguments) else None


def annotated_columns(route: Route, form: wit.Form) -> list[wit.Column]:
    types = route.annotated_columns()
    if not form.selected and form.kind in CHANGES:
        types = {}
    elif route.exact and form.selected and types.keys() >= set(form.selected):
        types = {name: types[name] for name in form.selected}
    return [wit.Column(name, sql_type, True) for name, sql_type in types.items()]


def _lacks_a_table_column(form: wit.Form, offered: list[wit.Column]) -> bool:
    """Whether the statement selects a column of the schema that no offered name fits."""
    if not len(form.selected) == len(form.columns) == len(form.fields):
        return False
    names = {column.name for column in offered}
    for source, column, fields in zip(form.selected, form.columns, form.fields, strict=True):
        if column.sql_type and source in fields and names.isdisjoint(fields):
            # An item such as `count(*)` is named after its function, and a record may rename it.
            bare = rf"(?<![\w:]){re.escape(source)}\b[\"`]?\s*(,|from\b|as\b|$)"
            if re.search(bare, form.normalized, re.IGNORECASE):
                return True
    return False
