"""The parts that few responses have: several results, OUT parameters and notifications."""

from collections.abc import Iterable, Sequence

from ._cells import to_result_set
from ._host import text_of
from ._json import fields_of
from ._layout import inferred, under
from ._plan import Plan
from ._response import Response, Result
from ._shape import parse_column, parse_columns
from ._wit import wit


def to_list(rows: Iterable[object]) -> list[object]:
    if isinstance(rows, (str, bytes, dict)):
        raise TypeError("rows must be a list of rows")
    return list(rows)


def own_result(result: Result) -> wit.ResultSet:
    """A result that names its columns, whatever the statement's are."""
    if not isinstance(result, Result):
        raise TypeError(f"each of results must be a Result, not {type(result).__name__}")
    rows = to_list(result.rows)
    if not rows and not result.columns:
        raise ValueError('a result without rows needs columns, such as ["id int8"]')
    layout = under(parse_columns(result.columns)) if result.columns else inferred(rows)
    return to_result_set(rows, layout)


def out_parameters(response: Response, plan: Plan) -> wit.ResultSet | None:
    """A type comes from the key, a declared column of that name, or else the value."""
    fields = fields_of(response.out)
    if fields is None:
        raise TypeError('out must be a dict by name, such as {"total": 3}')
    declared = [*plan.form.columns, *plan.route.declared_columns()]
    if response.rows is None:
        declared += parse_columns(response.columns)
    types = {column.name: column.sql_type for column in declared if column.sql_type}
    columns = [parse_column(key) for key in fields]
    for column in columns:
        column.sql_type = column.sql_type or types.get(column.name, "")
    return to_result_set([tuple(fields.values())], under(columns)) if columns else None


def notifications(pairs: Sequence[tuple[str, str]]) -> list[wit.Notification]:
    if not all(isinstance(pair, (tuple, list)) and len(pair) == 2 for pair in pairs):
        raise TypeError('notify must be a list of pairs, such as [("channel", "payload")]')
    return [
        wit.Notification(text_of(channel, "a channel"), text_of(payload, "a payload"))
        for channel, payload in pairs
    ]
