"""JSON in which no number is rounded."""

import dataclasses
import json
from collections.abc import Mapping
from datetime import date, time
from decimal import Decimal
from enum import Enum
from uuid import UUID


def _number(text: str) -> float | Decimal:
    number = float(text)
    return number if Decimal(repr(number)) == Decimal(text) else Decimal(text)


_DECODER = json.JSONDecoder(parse_float=_number)
_ENCODER = json.JSONEncoder(ensure_ascii=False, allow_nan=False)


def parse_json(text: str) -> object:
    """A number that a float would change becomes a `Decimal`."""
    return _DECODER.decode(text)


def fields_of(value: object) -> Mapping[str, object] | None:
    """The named parts of a mapping, dataclass or named tuple."""
    if isinstance(value, Mapping):
        return value
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return dict(zip(value._fields, value, strict=True))
    return None


def format_json(value: object) -> str:
    """As `json.dumps`, which cannot write a `Decimal` as a number."""
    if isinstance(value, Enum):
        return format_json(value.value)
    if value is None or isinstance(value, (str, int, float)):
        return _ENCODER.encode(value)
    if isinstance(value, Decimal) and value.is_finite():
        return str(value)
    if isinstance(value, (date, time)):
        return f'"{value.isoformat()}"'
    if isinstance(value, UUID):
        return f'"{value}"'
    if (fields := fields_of(value)) is not None:
        pairs = (f"{format_json(str(key))}: {format_json(item)}" for key, item in fields.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, (list, tuple, set, frozenset)):
        return "[" + ", ".join(map(format_json, value)) + "]"
    raise TypeError(f"JSON cannot hold {value!r}")
