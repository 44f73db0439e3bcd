"""The SDK for stuntdb plugins in Python. The interpreter provides it, and pip does for tests."""

from . import store
from ._answer import Answer
from ._call import forward
from ._host import log, setting
from ._response import Response, Result, SqlError
from ._routes import any as any
from ._routes import regex, sql, table
from ._shape import Column, Shape
from ._statement import Argument, Kind, Statement, Usage

# Without `any`, so that `import *` does not hide Python's own.
__all__ = [
    "Answer",
    "Argument",
    "Column",
    "Kind",
    "Response",
    "Result",
    "Shape",
    "SqlError",
    "Statement",
    "Usage",
    "forward",
    "log",
    "regex",
    "setting",
    "sql",
    "store",
    "table",
]
