"""Runs a route's `describe` or its handler for one statement."""

from ._answer import Disconnected
from ._arguments import Reads
from ._call import Call, running
from ._describe import annotated_shape
from ._msgpack import unpack_cells
from ._outcome import to_response
from ._plan import Plan
from ._response import SqlError
from ._shape import parse_shape
from ._wit import wit


def describe(plan: Plan, raw: wit.Statement) -> wit.Shape | None:
    if describer := plan.route.describer:
        # No type is settled yet, so the values are left as they came.
        values, text_at = unpack_cells(raw.values, len(plan.form.arguments))
        return parse_shape(describer(Call(plan, raw, values, text_at).statement()))
    return annotated_shape(plan.route, plan.form, plan.binding)


def handle(call: Call) -> wit.Response | None:
    binding = call.plan.binding
    reads = statement = None
    if binding.takes_statement:
        reads = Reads(call.plan.index, call.values)
        reads.partly += binding.partly
        reads.wholly += binding.wholly
        statement = call.statement(reads)
    else:
        # It has no way to see the other values, so it is stopped before it has any effect.
        for group in binding.partly:
            group.refuse_one(call.values)

    running[0] = call
    try:
        # A generator runs, and may raise, only while its rows are packed.
        response = to_response(binding.call(call.values, statement), call)
    except (SqlError, Disconnected) as error:
        response = to_response(error, call)
    finally:
        running[0] = None
    if reads is not None:
        reads.check()
    return response
