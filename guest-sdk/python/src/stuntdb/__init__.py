"""The SDK for stuntdb plugins in Python. The interpreter provides it."""

from . import store
from ._host import log, setting
from ._response import Response, SqlError
from ._routes import any as any
from ._routes import regex, sql, table
from ._shape import Shape
from ._statement import Argument, Kind, Statement, Usage

# Without `any`, so that `import *` does not hide Python's own.
__all__ = [
    "Argument",
    "Kind",
    "Response",
    "Shape",
    "SqlError",
    "Statement",
    "Usage",
    "log",
    "regex",
    "setting",
    "sql",
    "store",
    "table",
]
