"""Native values, to and from what crosses the sandbox boundary, by SQL type."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum
from functools import lru_cache
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network
from typing import Any
from uuid import UUID

from ._json import fields_of, format_json, parse_json

Cell = None | bool | int | float | str | bytes

INT8_END = 1 << 63
JSON_TYPES = frozenset(["json", "jsonb"])

_MODIFIERS = re.compile(r"\s*\(.*\)")
_ARRAY_TOKEN = re.compile(r'[{}]|"((?:[^"\\]|\\.)*)"|[^{},]+', re.DOTALL)
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_INTERVAL = re.compile(r"(?:([+-]?\d+) days? ?)?(?:([+-]?)(\d+):(\d\d):(\d\d)(?:\.(\d{1,6}))?)?")
_WHOLE_HOURS = re.compile(r"([+-]\d\d):00$")

#: The SQL type of each native type. A subclass comes before its base.
SQL_TYPES: dict[type, str] = {
    bool: "bool",
    int: "int8",
    float: "float8",
    str: "text",
    bytes: "bytea",
    bytearray: "bytea",
    Decimal: "numeric",
    datetime: "timestamptz",
    date: "date",
    time: "time",
    timedelta: "interval",
    UUID: "uuid",
    dict: "jsonb",
}


@lru_cache(maxsize=1024)
def bare_type(sql_type: str) -> str:
    """`numeric(10,2)[]` gives `numeric[]`."""
    return _MODIFIERS.sub("", sql_type).lower()


def _parse_interval(text: str) -> timedelta:
    parts = _INTERVAL.fullmatch(text)
    if not parts:
        raise ValueError(f"a timedelta cannot hold {text}")
    days, sign, hours, minutes, seconds, fraction = parts.groups("0")
    whole = (int(hours) * 60 + int(minutes)) * 60 + int(seconds)
    clock = timedelta(0, whole, int(fraction.ljust(6, "0")))
    return timedelta(int(days)) + (-clock if sign == "-" else clock)


def _parse_time(text: str) -> time:
    if text.startswith("24"):
        raise ValueError(f"a time cannot hold {text}")
    return time.fromisoformat(text)


def _parse_document(text: str) -> object:
    # A scalar stays JSON text: parsed, `null` would pass for NULL and `"1"` for `1`.
    return parse_json(text) if text.lstrip().startswith(("{", "[")) else text


_PARSERS: dict[str, Callable[[str], object]] = {
    "bool": lambda text: text == "t",
    "int2": int,
    "int4": int,
    "int8": int,
    "oid": int,
    "float4": float,
    "float8": float,
    "numeric": Decimal,
    "bytea": lambda text: bytes.fromhex(text[2:]),
    "date": date.fromisoformat,
    "time": _parse_time,
    "timetz": _parse_time,
    "timestamp": datetime.fromisoformat,
    "timestamptz": datetime.fromisoformat,
    "interval": _parse_interval,
    "uuid": UUID,
    "json": _parse_document,
    "jsonb": _parse_document,
}


def is_parsed(sql_type: str) -> bool:
    """Whether `from_cell` turns this type's text into another native type."""
    return sql_type in _PARSERS or sql_type.endswith("[]")


def from_cell(cell: object, sql_type: str) -> Any:
    """What the native type cannot hold (`infinity`, an interval of months) stays text."""
    if not isinstance(cell, str):
        return cell
    if parse := _PARSERS.get(sql_type):
        try:
            return parse(cell)
        except (ValueError, ArithmeticError):
            return cell
    if sql_type.endswith("[]") and cell.startswith("{"):
        return _parse_array(cell, sql_type[:-2])
    return cell


def _parse_array(text: str, element: str) -> object:
    unclosed: list[list[object]] = [[]]
    for found in _ARRAY_TOKEN.finditer(text):
        token, quoted = found[0], found[1]
        if token == "{":
            inner: list[object] = []
            unclosed[-1].append(inner)
            unclosed.append(inner)
        elif token == "}":
            unclosed.pop()
        elif token == "NULL":
            unclosed[-1].append(None)
        else:
            item = token if quoted is None else _ESCAPE.sub(r"\1", quoted)
            unclosed[-1].append(from_cell(item, element))
    return unclosed[0][0]


def to_cell(value: object, sql_type: str) -> Cell:
    """Text is taken as the type's text form, so it passes as it is."""
    if isinstance(value, Enum):
        value = value.value
    if value is None or isinstance(value, str):
        return value
    if sql_type in JSON_TYPES:
        return format_json(value)
    if isinstance(value, int):
        return value if -INT8_END <= value < INT8_END else str(value)
    if isinstance(value, float):
        return value
    if isinstance(value, (bytes, bytearray, memoryview)):
        return bytes(value)
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, (date, time)):
        return _format_moment(value, sql_type)
    if isinstance(value, timedelta):
        return _format_interval(value)
    if isinstance(value, (UUID, IPv4Address, IPv6Address, IPv4Network, IPv6Network)):
        return str(value)
    if sql_type.endswith("[]") and isinstance(value, (list, tuple, set, frozenset)):
        return _format_array(value, sql_type[:-2])
    wanted = f"the type {sql_type}" if sql_type else "any SQL type"
    raise TypeError(f"{type(value).__name__} is not a value of {wanted}")


def _format_moment(value: date | time, sql_type: str) -> str:
    if not isinstance(value, (datetime, time)):
        return value.isoformat()
    if isinstance(value, datetime):
        if value.utcoffset() is not None:
            value = value.astimezone(UTC)
        elif sql_type == "timestamptz":
            value = value.replace(tzinfo=UTC)
    text = str(value)
    if value.microsecond:
        fraction = f".{value.microsecond:06}"
        text = text.replace(fraction, fraction.rstrip("0"))
    return text if value.tzinfo is None else _WHOLE_HOURS.sub(r"\1", text)


def _format_interval(value: timedelta) -> str:
    sign, size = ("-", -value) if value < timedelta() else ("", value)
    minutes, seconds = divmod(size.seconds, 60)
    fraction = f".{size.microseconds:06}".rstrip("0").rstrip(".")
    clock = f"{sign}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}{fraction}"
    if not size.days:
        return clock
    days = f"{sign}{size.days} {'day' if value.days == 1 else 'days'}"
    return f"{days} {clock}" if size.seconds or size.microseconds else days


def _format_array(values: Iterable[object], element: str) -> str:
    def item(value: object) -> str:
        if isinstance(value, (list, tuple)) and not element.startswith("json"):
            return _format_array(value, element)
        cell = to_cell(value, element)
        if cell is None:
            return "NULL"
        text = "\\x" + cell.hex() if isinstance(cell, bytes) else str(cell)
        return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'

    return "{" + ",".join(map(item, values)) + "}"


def type_of_values(values: Sequence[object]) -> str:
    """The type of a column that has only its values to go by; empty if they are all NULL."""
    present = [v.value if isinstance(v, Enum) else v for v in values if v is not None]
    if not present:
        return ""
    first = present[0]
    if isinstance(first, datetime) and first.tzinfo is None:
        return "timestamp"
    if isinstance(first, time) and first.tzinfo is not None:
        return "timetz"
    if type(first) is int:
        if any(isinstance(value, float) for value in present):
            return "float8"
        fits = all(isinstance(value, int) and -INT8_END <= value < INT8_END for value in present)
        return "int8" if fits else "numeric"
    if fields_of(first) is not None:
        return "jsonb"
    if isinstance(first, (list, tuple)):
        items = [item for value in present if isinstance(value, (list, tuple)) for item in value]
        inner = type_of_values(items) or "text"
        return inner if inner == "jsonb" or inner.endswith("[]") else f"{inner}[]"
    return next((name for kind, name in SQL_TYPES.items() if isinstance(first, kind)), "text")
