"""Finds which arguments make up each row of an INSERT."""

import re
from collections import Counter

from ._wit import wit

_TOKEN = re.compile(r""""[^"]*"|`[^`]*`|'[^']*'|\$\d+|[\w$]+|[(),]""")
_QUOTED = re.compile(r""""[^"]*"|`[^`]*`|'[^']*'""")
_UNNEST = re.compile(
    r"(?i)\bselect \* from unnest ?\([^()]*(\([^()]*\)[^()]*)*\)( on | returning |$)"
)
_QUERY = re.compile(r"(?i)\bselect\b.*\b(union\b|where\b|from\b(?! ?\( ?values\b))")
_AFTER_ROWS = re.compile(r"(?i)\b(on conflict|on duplicate key|returning)\b")


def batch_rows(form: wit.Form) -> list[list[int]]:
    """The positions of each row's arguments."""
    return _rows_in_text(form.normalized) or _rows_by_place(form.arguments)


def is_unnested(normalized: str) -> bool:
    """Whether an INSERT gives an array for each column, as Django's `bulk_create` does."""
    return bool(_UNNEST.search(normalized))


def is_from_query(normalized: str) -> bool:
    """Whether only a database could tell an INSERT's rows. SQLAlchemy selects from VALUES."""
    source = _AFTER_ROWS.split(_QUOTED.sub("name", normalized))[0]
    return not _rows_in_text(normalized) and bool(_QUERY.search(source))


def _rows_in_text(normalized: str) -> list[list[int]]:
    """Places cannot say which row lacks a cell, as in `values ($1, default), ($2, $3)`."""
    rows: list[list[int]] = []
    depth, in_values, previous = 0, False, ""
    for token in _TOKEN.findall(normalized):
        if token == "(":
            depth += 1
            if in_values and depth == 1:
                rows.append([])
        elif token == ")":
            depth -= 1
        elif depth:
            if in_values and token[0] == "$" and token[1:].isdigit():
                rows[-1].append(int(token[1:]) - 1)
        elif not in_values:
            word = token.lower()
            # Past these words, `values(…)` is MySQL's function.
            if word in ("select", "set"):
                break
            # MySQL also takes `value`, which after `into` is a table's name.
            in_values = word in ("values", "value") and previous != "into"
            previous = word
        elif token.lower() not in (",", "row"):
            break
    return rows


def _rows_by_place(arguments: list[wit.Argument]) -> list[list[int]]:
    rows: list[list[int]] = [[]]
    seen: Counter[int] = Counter()
    for position, argument in enumerate(arguments):
        if argument.usage is wit.Usage.ASSIGNED:
            if seen[argument.place] == len(rows):
                rows.append([])
            rows[seen[argument.place]].append(position)
            seen[argument.place] += 1
    return rows
