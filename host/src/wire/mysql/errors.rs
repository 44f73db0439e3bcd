//! Errors as MySQL numbers them.

use crate::sql::{SqlError, SqlState};
use crate::text::clip;

/// This lists, for each SQLSTATE or class of them, the number and SQLSTATE that MySQL gives the
/// same fault.
const NUMBERS: &[(&str, u16, &str)] = &[
    (SqlState::WARNING_STRING_DATA_RIGHT_TRUNCATION, 1265, SqlState::WARNING),
    (SqlState::CLASS_WARNING, 1642, SqlState::WARNING),
    (SqlState::CLASS_NO_DATA, 1329, SqlState::NO_DATA),
    (SqlState::PROTOCOL_VIOLATION, 1835, SqlState::MYSQL_GENERAL_ERROR),
    (SqlState::CLASS_CONNECTION, 1158, SqlState::MYSQL_COMMUNICATION_ERROR),
    (SqlState::FEATURE_NOT_SUPPORTED, 1235, SqlState::SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION),
    (SqlState::CARDINALITY_VIOLATION, 1242, SqlState::CARDINALITY_VIOLATION),
    (SqlState::STRING_DATA_RIGHT_TRUNCATION, 1406, SqlState::STRING_DATA_RIGHT_TRUNCATION),
    (SqlState::NUMERIC_VALUE_OUT_OF_RANGE, 1264, SqlState::NUMERIC_VALUE_OUT_OF_RANGE),
    (SqlState::NULL_VALUE_NOT_ALLOWED, 1048, SqlState::INTEGRITY_CONSTRAINT_VIOLATION),
    (SqlState::INVALID_DATETIME_FORMAT, 1292, SqlState::INVALID_DATETIME_FORMAT),
    (SqlState::DATETIME_FIELD_OVERFLOW, 1292, SqlState::INVALID_DATETIME_FORMAT),
    (SqlState::DIVISION_BY_ZERO, 1365, SqlState::DIVISION_BY_ZERO),
    (SqlState::CHARACTER_NOT_IN_REPERTOIRE, 1300, SqlState::MYSQL_GENERAL_ERROR),
    (SqlState::INVALID_PARAMETER_VALUE, 1210, SqlState::MYSQL_GENERAL_ERROR),
    (SqlState::INVALID_JSON_TEXT, 3140, SqlState::INVALID_JSON_TEXT),
    (SqlState::CLASS_DATA, 1366, SqlState::MYSQL_GENERAL_ERROR),
    (SqlState::RESTRICT_VIOLATION, 1451, SqlState::INTEGRITY_CONSTRAINT_VIOLATION),
    (SqlState::NOT_NULL_VIOLATION, 1048, SqlState::INTEGRITY_CONSTRAINT_VIOLATION),
    (SqlState::FOREIGN_KEY_VIOLATION, 1452, SqlState::INTEGRITY_CONSTRAINT_VIOLATION),
    (SqlState::CHECK_VIOLATION, 3819, SqlState::MYSQL_GENERAL_ERROR),
    (SqlState::CLASS_CONSTRAINT, 1062, SqlState::INTEGRITY_CONSTRAINT_VIOLATION),
    (SqlState::ACTIVE_SQL_TRANSACTION, 1568, SqlState::ACTIVE_SQL_TRANSACTION),
    (SqlState::READ_ONLY_SQL_TRANSACTION, 1792, SqlState::READ_ONLY_SQL_TRANSACTION),
    (SqlState::CLASS_AUTHORIZATION, 1045, SqlState::INVALID_AUTHORIZATION_SPECIFICATION),
    (
        SqlState::INVALID_SAVEPOINT_SPECIFICATION,
        1305,
        SqlState::SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION,
    ),
    (SqlState::INVALID_CATALOG_NAME, 1049, SqlState::SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION),
    (SqlState::INVALID_SCHEMA_NAME, 1049, SqlState::SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION),
    (SqlState::CLASS_ROLLBACK, 1213, SqlState::SERIALIZATION_FAILURE),
    (SqlState::INSUFFICIENT_PRIVILEGE, 1142, SqlState::SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION),
    (SqlState::NAME_TOO_LONG, 1059, SqlState::SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION),
    (SqlState::DUPLICATE_COLUMN, 1060, SqlState::MYSQL_DUPLICATE_COLUMN),
    (SqlState::AMBIGUOUS_COLUMN, 1052, SqlState::INTEGRITY_CONSTRAINT_VIOLATION),
    (SqlState::UNDEFINED_COLUMN, 1054, SqlState::MYSQL_NO_SUCH_COLUMN),
    (SqlState::GROUPING_ERROR, 1055, SqlState::SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION),
    (SqlState::UNDEFINED_FUNCTION, 1305, SqlState::SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION),
    (SqlState::UNDEFINED_TABLE, 1146, SqlState::MYSQL_NO_SUCH_TABLE),
    (SqlState::DUPLICATE_DATABASE, 1007, SqlState::MYSQL_GENERAL_ERROR),
    (SqlState::DUPLICATE_TABLE, 1050, SqlState::MYSQL_TABLE_EXISTS),
    (SqlState::MYSQL_TABLE_EXISTS, 1050, SqlState::MYSQL_TABLE_EXISTS),
    (SqlState::MYSQL_NO_SUCH_TABLE, 1146, SqlState::MYSQL_NO_SUCH_TABLE),
    (SqlState::MYSQL_DUPLICATE_COLUMN, 1060, SqlState::MYSQL_DUPLICATE_COLUMN),
    (SqlState::MYSQL_NO_SUCH_COLUMN, 1054, SqlState::MYSQL_NO_SUCH_COLUMN),
    (SqlState::SYNTAX_ERROR, 1064, SqlState::SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION),
    (
        SqlState::SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION,
        1064,
        SqlState::SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION,
    ),
    (SqlState::DISK_FULL, 1114, SqlState::MYSQL_GENERAL_ERROR),
    (SqlState::OUT_OF_MEMORY, 1037, SqlState::MYSQL_OUT_OF_MEMORY),
    (SqlState::TOO_MANY_CONNECTIONS, 1040, SqlState::SERVER_REJECTED_CONNECTION),
    (SqlState::LOCK_NOT_AVAILABLE, 1205, SqlState::MYSQL_GENERAL_ERROR),
    (SqlState::QUERY_CANCELED, 1317, SqlState::MYSQL_QUERY_INTERRUPTED),
    (SqlState::CLASS_SHUTDOWN, 1053, SqlState::MYSQL_COMMUNICATION_ERROR),
    (SqlState::MYSQL_QUERY_INTERRUPTED, 1317, SqlState::MYSQL_QUERY_INTERRUPTED),
    (SqlState::RAISE_EXCEPTION, 1644, SqlState::MYSQL_UNHANDLED_SIGNAL),
];

/// What SIGNAL gives a custom SQLSTATE. On 1105, the unknown error, HikariCP drops the connection.
const OTHER: u16 = 1644;
/// Characters of a message: short enough to fit one packet whatever a handler wrote.
const LONGEST_MESSAGE: usize = 1 << 16;

/// An error that only MySQL has.
pub(super) fn numbered(number: u16, sqlstate: &str, message: impl Into<String>) -> SqlError {
    SqlError::new(sqlstate, message).with("code", number.to_string())
}

pub(super) fn malformed() -> SqlError {
    numbered(1835, SqlState::MYSQL_GENERAL_ERROR, "Malformed communication packet")
}

/// Gives an error MySQL's SQLSTATE, a `code`, and a message that holds the fields that MySQL has no
/// place for.
pub(super) fn translate(error: &SqlError) -> SqlError {
    // 0xffff would mark a progress report.
    let given = error.field("code").and_then(|code| code.parse().ok());
    let given = given.filter(|number| (1..u16::MAX).contains(number));
    let known = NUMBERS.iter().find(|(start, ..)| error.sqlstate.starts_with(start));
    let is_valid = error.sqlstate.len() == 5 && error.sqlstate.is_ascii();
    let (number, sqlstate) = match (given, known) {
        (None, Some((_, 1317, _))) if error.message.ends_with("timeout") => {
            (3024, SqlState::MYSQL_GENERAL_ERROR)
        }
        (_, Some(&(_, number, sqlstate))) if given.is_none_or(|given| given == number) => {
            (number, sqlstate)
        }
        // Drivers know no class 23 but this one.
        (Some(number), Some((_, _, SqlState::INTEGRITY_CONSTRAINT_VIOLATION)))
            if error.sqlstate.starts_with(SqlState::CLASS_CONSTRAINT) =>
        {
            (number, SqlState::INTEGRITY_CONSTRAINT_VIOLATION)
        }
        _ => (
            given.unwrap_or(OTHER),
            if is_valid { error.sqlstate.as_str() } else { SqlState::MYSQL_GENERAL_ERROR },
        ),
    };
    let mut message = error.message.clone();
    let constraint = error.field("constraint").filter(|name| !message.contains(name));
    let fields = [("constraint", constraint), ("detail", error.field("detail"))];
    for (name, text) in fields.into_iter().chain([("hint", error.field("hint"))]) {
        if let Some(text) = text {
            message.extend(["\n", name, ": ", text]);
        }
    }
    numbered(number, sqlstate, clip(&message, LONGEST_MESSAGE))
}

/// Translates a warning, and gives it the level that SHOW WARNINGS lists it under as its
/// `severity`.
pub(super) fn warning(warning: &SqlError) -> SqlError {
    let is_mild = warning.field("severity").is_some_and(|severity| severity != "WARNING");
    translate(warning).with("severity", if is_mild { "Note" } else { "Warning" })
}
