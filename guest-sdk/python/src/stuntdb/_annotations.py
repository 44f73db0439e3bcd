"""What type annotations say: SQL types, the columns of rows, and how to read a stored value."""

import dataclasses
import inspect
import sys
import typing
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from enum import Enum
from functools import lru_cache
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from ._values import SQL_TYPES, bare_type, from_cell

_UNIONS = (Union, UnionType)
#: What makes the value of a parameter that is annotated with each of these.
_COLLECTIONS: dict[object, Callable[[list[Any]], object]] = {
    **dict.fromkeys([list, Sequence, Collection, Iterable], list),
    **{kind: kind for kind in (set, frozenset, tuple)},
}

if sys.version_info >= (3, 14):
    from annotationlib import Format

    def _evaluate_hints(owner: Any) -> dict[str, Any]:
        return typing.get_type_hints(owner, include_extras=True, format=Format.FORWARDREF)

    def _signature(handler: Callable[..., object]) -> inspect.Signature:
        return inspect.signature(handler, annotation_format=Format.FORWARDREF)

else:

    def _evaluate_hints(owner: Any) -> dict[str, Any]:
        unknown: dict[str, Any] = {}
        while True:
            try:
                return typing.get_type_hints(owner, localns=unknown or None, include_extras=True)
            except NameError as error:
                if not error.name or error.name in unknown:
                    raise
                unknown[error.name] = _Unknown

    class _Unknown:
        def __class_getitem__(cls, parameters: object) -> type:
            return cls

    _signature = inspect.signature


@lru_cache(maxsize=1024)
def hints_of(owner: Any) -> dict[str, Any]:
    """Of a function or class. Names imported only for a type checker say nothing."""
    return _evaluate_hints(owner) if hasattr(owner, "__annotations__") else {}


@lru_cache(maxsize=1024)
def parameters_of(handler: Callable[..., object]) -> Mapping[str, inspect.Parameter]:
    return _signature(handler).parameters


def _without_none(hint: Any) -> Any:
    if get_origin(hint) in _UNIONS:
        options = [option for option in get_args(hint) if option is not NoneType]
        return options[0] if len(options) == 1 else hint
    return hint


def _is_record(hint: Any) -> bool:
    return isinstance(hint, type) and (
        dataclasses.is_dataclass(hint) or typing.is_typeddict(hint) or hasattr(hint, "_fields")
    )


def sql_type_of(hint: Any) -> str:
    """Empty where the annotation does not settle it. `Annotated[int, "int4"]` is exact."""
    hint = _without_none(hint)
    origin, parameters = get_origin(hint), get_args(hint)
    if origin is Annotated:
        named = (extra for extra in parameters[1:] if isinstance(extra, str))
        return next(named, None) or sql_type_of(parameters[0])
    if origin is list and parameters:
        inner = sql_type_of(parameters[0])
        return inner if inner in ("", "jsonb") or inner.endswith("[]") else f"{inner}[]"
    if _is_record(hint):
        return "jsonb"
    return SQL_TYPES.get(origin or hint, "") if isinstance(origin or hint, type) else ""


def collection_of(hint: Any) -> tuple[Callable[[list[Any]], object], str] | None:
    """For an annotation such as `list[int]`: what makes one, and the SQL type of its members."""
    hint, named = _without_none(hint), ""
    if get_origin(hint) is Annotated:
        hint, named = _without_none(get_args(hint)[0]), sql_type_of(hint).removesuffix("[]")
    origin, parameters = get_origin(hint) or hint, get_args(hint)
    if not isinstance(origin, type) or origin not in _COLLECTIONS:
        return None
    if origin is tuple and parameters[1:] != (...,):
        return None
    return _COLLECTIONS[origin], named or (sql_type_of(parameters[0]) if parameters else "")


def columns_of(returned: Any) -> dict[str, str]:
    """The SQL type of each field of the dataclass, named tuple or TypedDict that is returned."""
    if _is_record(returned):
        hints = hints_of(returned)
        if dataclasses.is_dataclass(returned):
            hints = {field.name: hints[field.name] for field in dataclasses.fields(returned)}
        return {name: sql_type_of(hint) for name, hint in hints.items()}
    origin = get_origin(returned)
    many = isinstance(origin, type) and issubclass(origin, Iterable)
    if origin in _UNIONS or (many and origin is not tuple and not issubclass(origin, Mapping)):
        return next(filter(None, map(columns_of, get_args(returned))), {})
    return {}


def convert(value: Any, hint: Any) -> Any:
    """Gives a stored value back the native types that the store keeps as text, maps and lists."""
    if value is None:
        return None
    if isinstance(value, str):
        value = from_cell(value, bare_type(sql_type_of(hint)))
    hint = _without_none(hint)
    if get_origin(hint) is Annotated:
        hint = _without_none(get_args(hint)[0])
    origin, parameters = get_origin(hint), get_args(hint)
    if _is_record(hint) and isinstance(value, dict):
        hints = hints_of(hint)
        if dataclasses.is_dataclass(hint):
            hints = {f.name: hints[f.name] for f in dataclasses.fields(hint) if f.init}
        make: Any = hint
        return make(**{name: convert(value[name], hints[name]) for name in hints if name in value})
    if origin in (list, set, frozenset) and parameters and isinstance(value, list):
        return origin(convert(item, parameters[0]) for item in value)
    if origin is dict and parameters and isinstance(value, dict):
        return {convert(k, parameters[0]): convert(v, parameters[1]) for k, v in value.items()}
    if hint is Decimal and isinstance(value, (int, float)):
        return Decimal(repr(value))
    if isinstance(hint, type) and issubclass(hint, Enum):
        return hint(value)
    return value
