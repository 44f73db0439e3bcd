"""Named collections, private to one database. They follow the connection's transaction.

A key is a `str`, or a value that stands for its text; a tuple is a composite key. Decimals, dates
and UUIDs are kept as text. Name a type, such as a dataclass, to read them back as they were.
"""

from typing import Any, TypeVar, overload

from ._annotations import convert
from ._host import text_of
from ._msgpack import pack, unpack
from ._values import to_cell
from ._wit import store as _raw

__all__ = ["delete", "get", "next_id", "put", "scan"]

_T = TypeVar("_T")


def _name(collection: str) -> str:
    return text_of(collection, "a collection's name")


def _key(key: object) -> str:
    if isinstance(key, tuple):
        return ",".join(map(_key, key))
    cell = to_cell(key, "")
    if cell is None:
        raise TypeError("a key cannot be None")
    if isinstance(cell, bool):
        return str(cell).lower()
    return "\\x" + cell.hex() if isinstance(cell, bytes) else text_of(str(cell), "a key")


def _read(data: bytes, into: type | None) -> Any:
    return unpack(data) if into is None else convert(unpack(data), into)


@overload
def get(collection: str, key: object) -> Any: ...
@overload
def get(collection: str, key: object, into: type[_T]) -> _T | None: ...
def get(collection: str, key: object, into: type | None = None) -> Any:
    """The entry, or None."""
    data = _raw.get(_name(collection), _key(key))
    return None if data is None else _read(data, into)


def put(collection: str, key: object, value: object) -> None:
    """Adds the entry, or replaces it."""
    _raw.put(_name(collection), _key(key), pack(value))


def delete(collection: str, key: object) -> bool:
    """Whether there was such an entry."""
    return _raw.delete(_name(collection), _key(key))


@overload
def scan(collection: str) -> dict[str, Any]: ...
@overload
def scan(collection: str, into: type[_T]) -> dict[str, _T]: ...
def scan(collection: str, into: type | None = None) -> dict[str, Any]:
    """Every entry by its key, in order of first insertion."""
    return {key: _read(data, into) for key, data in _raw.scan(_name(collection))}


def next_id(sequence: str) -> int:
    """Counts from 1 and, like a SQL sequence, is not rolled back."""
    return _raw.next_id(text_of(sequence, "a sequence's name"))
