"""MessagePack, for packed cells and store entries."""

from struct import Struct
from typing import Any

from ._json import fields_of
from ._values import Cell, to_cell

#: A tag and what follows it.
TAGGED_INTEGER = Struct(">Bq").pack
TAGGED_LENGTH = Struct(">BI").pack
TAGGED_REAL = Struct(">Bd").pack
SHORT_TEXT_TAGS = [bytes([0xA0 | length]) for length in range(32)]

_CONSTANTS = {0xC0: None, 0xC2: False, 0xC3: True}
_NUMBERS = {0xCA + index: Struct(f">{code}") for index, code in enumerate("fdBHIQbhiq")}
_LENGTHS = {
    tag: Struct(f">{code}")
    for tag, code in zip(b"\xc4\xc5\xc6\xd9\xda\xdb\xdc\xdd\xde\xdf", "BHIBHIHIHI", strict=True)
}


def _header(short_tag: int, long_tag: int, length: int) -> bytes:
    return bytes([short_tag | length]) if length < 16 else TAGGED_LENGTH(long_tag, length)


def pack_cell(cell: Cell) -> bytes:
    if isinstance(cell, str):
        data = cell.encode()
        length = len(data)
        return (SHORT_TEXT_TAGS[length] if length < 32 else TAGGED_LENGTH(0xDB, length)) + data
    if cell is None:
        return b"\xc0"
    if isinstance(cell, bool):
        return b"\xc3" if cell else b"\xc2"
    if isinstance(cell, int):
        return bytes([cell]) if 0 <= cell < 128 else TAGGED_INTEGER(0xD3, cell)
    if isinstance(cell, float):
        return TAGGED_REAL(0xCB, cell)
    return TAGGED_LENGTH(0xC6, len(cell)) + cell


def pack(value: object) -> bytes:
    if value is None or type(value) in (str, int):
        return pack_cell(to_cell(value, ""))
    if (fields := fields_of(value)) is not None:
        pairs = [pack(key) + pack(item) for key, item in fields.items()]
        return _header(0x80, 0xDF, len(pairs)) + b"".join(pairs)
    if isinstance(value, (list, tuple, set, frozenset)):
        return _header(0x90, 0xDD, len(value)) + b"".join([pack(item) for item in value])
    return pack_cell(to_cell(value, ""))


def unpack(data: bytes, at: int = 0) -> Any:
    return _item(data, at)[0]


def unpack_cells(data: bytes, count: int = -1) -> tuple[list[Any], int]:
    """The first `count` of consecutive items, or else all, and where the next one starts."""
    cells: list[Any] = []
    at, end = 0, len(data)
    while count and at < end:
        count -= 1
        tag = data[at]
        # Small integers and short text are most cells, and are read here to save a call.
        if tag < 0x80:
            cells.append(tag)
            at += 1
        elif 0xA0 <= tag < 0xC0:
            start = at + 1
            at = start + tag - 0xA0
            cells.append(data[start:at].decode())
        else:
            cell, at = _item(data, at)
            cells.append(cell)
    return cells, at


def _item(data: bytes, at: int) -> tuple[Any, int]:
    """The item that starts at `at`, and where the next one starts."""
    tag = data[at]
    at += 1
    if tag < 0x80:
        return tag, at
    if tag >= 0xE0:
        return tag - 256, at
    if tag < 0xC0:
        length = tag & (15 if tag < 0xA0 else 31)
    elif tag in _CONSTANTS:
        return _CONSTANTS[tag], at
    elif layout := _NUMBERS.get(tag):
        return layout.unpack_from(data, at)[0], at + layout.size
    elif layout := _LENGTHS.get(tag):
        length = layout.unpack_from(data, at)[0]
        at += layout.size
    else:
        raise ValueError(f"the store entry holds the MessagePack type {tag:#x}")

    if 0xA0 <= tag < 0xDC:
        end = at + length
        if end > len(data):
            raise ValueError("the store entry is cut short")
        return data[at:end] if 0xC4 <= tag <= 0xC6 else data[at:end].decode(), end
    if tag < 0x90 or tag >= 0xDE:
        entries = {}
        for _ in range(length):
            key, at = _item(data, at)
            entries[tuple(key) if type(key) is list else key], at = _item(data, at)
        return entries, at
    items = []
    for _ in range(length):
        item, at = _item(data, at)
        items.append(item)
    return items, at
