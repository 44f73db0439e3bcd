"""Chooses the columns for rows that a handler gives without any."""

from collections.abc import Sequence

from ._call import Call
from ._json import fields_of
from ._layout import Layout, has_names, inferred, under
from ._plan import Plan
from ._shape import parse_shape
from ._wit import wit


def choose_layout(rows: Sequence[object], call: Call) -> Layout:
    if call.forwarded is not None and (columns := call.forwarded.columns):
        labels = [column.name for column in columns]
        names = [[label] if labels.count(label) == 1 else [] for label in labels]
        forwarded = [wit.Column(name, sql_type, True) for name, sql_type in columns]
        return Layout(forwarded, names, sent=[], in_order=True)

    plan = call.plan
    if not rows:
        plan.empty_layout = plan.empty_layout or _by_labels(rows, plan)
        return plan.empty_layout
    row_type = type(rows[0])
    if row_type is dict or (row_type is not tuple and has_names(rows[0])):
        return plan.field_layout or _by_labels(rows, plan)
    if plan.has_columns:
        # Tuples follow the route's own columns, from which the host picks those selected.
        if plan.own_layout:
            return plan.own_layout
        describer = plan.route.describer
        shape = parse_shape(describer(call.statement())) if describer else None
        if shape and shape.columns:
            return under(shape.columns)
    return (plan.form.columns and plan.field_layout) or _by_labels(rows, plan)


def _by_labels(rows: Sequence[object], plan: Plan) -> Layout:
    """For a form that has no `fields`, or whose labels the route's own columns have replaced."""
    route, selected, settled = plan.route, plan.form.selected, plan.form.columns
    if not settled:
        return inferred(rows, selected)
    fields = fields_of(rows[0]) if rows else None
    keys = labels = [column.name for column in settled]
    if selected != labels and len(selected) == len(labels) and "*" not in selected:
        usual, others = (labels, selected) if route.exact else (selected, labels)
        keys = [
            other if fields and name not in fields and other in fields else name
            for name, other in zip(usual, others, strict=True)
        ]
        if len(plan.form.tables) > 1:
            # `a.id` and `b.id` have one source name, and only their labels tell them apart.
            keys = [
                label if selected.count(source) > 1 else key
                for key, source, label in zip(keys, selected, labels, strict=True)
            ]
    # A cell that was found by its label is named to the host, which knows if that misleads.
    plain = (not fields or keys == selected) and all(column.sql_type for column in settled)
    if not (route.exact or keys is labels or plain):
        pairs = zip(keys, settled, strict=True)
        return under([wit.Column(key, column.sql_type, True) for key, column in pairs])
    # Left unsaid, the columns would be taken for the route's own, which may be in another order.
    unsaid = not plan.has_columns or [column.name for column in route.declared_columns()] == keys
    sent = [] if unsaid else [wit.Column(key, "", True) for key in keys]
    return Layout(settled, [[key] for key in keys], sent=sent)
