"""The types of `plugin.wit` as componentize-py names them, for use outside the interpreter.

`check` type-checks the SDK against both these and the generated ones, so the two cannot drift.
"""

from dataclasses import dataclass
from enum import Enum


@dataclass
class Column:
    name: str
    sql_type: str
    nullable: bool


class StatementKind(Enum):
    QUERY = 0
    INSERT = 1
    UPDATE = 2
    DELETE = 3
    CALL = 4
    DEFINITION = 5
    TRANSACTION = 6
    SETTING = 7
    OTHER = 8


class Usage(Enum):
    ASSIGNED = 0
    EQUAL = 1
    NOT_EQUAL = 2
    LESS = 3
    LESS_EQUAL = 4
    GREATER = 5
    GREATER_EQUAL = 6
    LIKE = 7
    LIMIT = 8
    OFFSET = 9
    OTHER = 10


@dataclass
class Argument:
    column: str | None
    usage: Usage
    sql_type: str
    place: int


@dataclass
class Form:
    route: int
    normalized: str
    kind: StatementKind
    tables: list[str]
    selected: list[str]
    arguments: list[Argument]
    columns: list[Column]
    fields: list[list[str]]


@dataclass
class Statement:
    form: int
    connection: int
    in_transaction: bool
    values: bytes


@dataclass
class TablePattern:
    table: str
    kind: StatementKind | None


@dataclass
class Pattern_Sql:
    value: str


@dataclass
class Pattern_Regex:
    value: str


@dataclass
class Pattern_Table:
    value: TablePattern


@dataclass
class Pattern_Any:
    pass


Pattern = Pattern_Sql | Pattern_Regex | Pattern_Table | Pattern_Any


@dataclass
class Shape:
    arguments: list[str]
    columns: list[Column]


@dataclass
class Route:
    pattern: Pattern
    shape: Shape | None
    place: str


@dataclass
class Cells_Packed:
    value: bytes


@dataclass
class Cells_Json:
    value: str


Cells = Cells_Packed | Cells_Json


@dataclass
class ResultSet:
    columns: list[Column]
    in_order: bool
    cells: Cells


@dataclass
class Change:
    count: int
    returned: ResultSet | None


@dataclass
class Diagnostic:
    sqlstate: str
    message: str
    fields: list[tuple[str, str]]


@dataclass
class Outcome_Rows:
    value: ResultSet


@dataclass
class Outcome_Changed:
    value: Change


@dataclass
class Outcome_Error:
    value: Diagnostic


@dataclass
class Outcome_Disconnect:
    pass


@dataclass
class Outcome_Forwarded:
    pass


Outcome = Outcome_Rows | Outcome_Changed | Outcome_Error | Outcome_Disconnect | Outcome_Forwarded


@dataclass
class Notification:
    channel: str
    payload: str


@dataclass
class Extras:
    earlier: list[ResultSet]
    partial: ResultSet | None
    out: ResultSet | None
    notifications: list[Notification]


@dataclass
class Response:
    outcome: Outcome
    warnings: list[Diagnostic]
    delay_ms: int
    extras: Extras | None
