"""The statement being handled, and `forward`, which acts on it."""

import sys
from typing import Any

from ._answer import Answer
from ._arguments import Reads
from ._msgpack import unpack
from ._plan import Plan
from ._statement import Statement, make_statement
from ._wit import host, wit


class Call:
    __slots__ = ("forwarded", "plan", "raw", "text_at", "values")

    def __init__(self, plan: Plan, raw: wit.Statement, values: list[Any], text_at: int) -> None:
        self.plan = plan
        self.raw = raw
        self.values = values
        #: Where the statement's text starts in `raw.values`. Few handlers need it decoded.
        self.text_at = text_at
        self.forwarded: Answer | None = None

    def statement(self, reads: Reads | None = None) -> Statement:
        raw = self.raw
        reads = reads or Reads(self.plan.index, self.values)
        sql = unpack(raw.values, self.text_at)
        return make_statement(reads, sql, raw.connection, raw.in_transaction)


#: Holds the call whose handler is running. Assigning to a class's attribute would be slower.
running: list[Call | None] = [None]


def forward() -> Answer:
    """Has the rest of the chain answer this statement, and returns that answer.

    The chain is asked once, however often this is called. What it does has happened, whatever the
    handler then answers.
    """
    call = running[0]
    if call is None:
        if sys.platform == "wasi":
            raise RuntimeError("only a handler can call forward(), while it answers a statement")
        # A test has called the handler as a plain function.
        return Answer(host.forward())
    if call.forwarded is None:
        call.forwarded = Answer(host.forward())
    return call.forwarded
