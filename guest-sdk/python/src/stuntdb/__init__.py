"""The SDK for stuntdb plugins in Python. The interpreter provides it."""

from . import store
from ._host import log, setting
from ._response import Response, SqlError
from ._routes import any, regex, sql, table
from ._shape import Shape
from ._statement import Argument, Kind, Statement, Usage

__all__ = [
    "Argument",
    "Kind",
    "Response",
    "Shape",
    "SqlError",
    "Statement",
    "Usage",
    "any",
    "log",
    "regex",
    "setting",
    "sql",
    "store",
    "table",
]
