//! Errors as MySQL numbers them.

use crate::sql::SqlError;
use crate::text::clip;

/// For each SQLSTATE, the number and SQLSTATE that MySQL gives the same fault. A prefix stands for
/// its whole class.
const NUMBERS: &[(&str, u16, &str)] = &[
    ("01004", 1265, "01000"),
    ("01", 1642, "01000"),
    ("02", 1329, "02000"),
    ("08P01", 1835, "HY000"),
    ("08", 1158, "08S01"),
    ("0A000", 1235, "42000"),
    ("21000", 1242, "21000"),
    ("22001", 1406, "22001"),
    ("22003", 1264, "22003"),
    ("22004", 1048, "23000"),
    ("22007", 1292, "22007"),
    ("22008", 1292, "22007"),
    ("22012", 1365, "22012"),
    ("22021", 1300, "HY000"),
    ("22023", 1210, "HY000"),
    ("22032", 3140, "22032"),
    ("22", 1366, "HY000"),
    ("23001", 1451, "23000"),
    ("23502", 1048, "23000"),
    ("23503", 1452, "23000"),
    ("23514", 3819, "HY000"),
    ("23", 1062, "23000"),
    ("25001", 1568, "25001"),
    ("25006", 1792, "25006"),
    ("28", 1045, "28000"),
    ("3B001", 1305, "42000"),
    ("3D000", 1049, "42000"),
    ("3F000", 1049, "42000"),
    ("40", 1213, "40001"),
    ("42501", 1142, "42000"),
    ("42622", 1059, "42000"),
    ("42701", 1060, "42S21"),
    ("42702", 1052, "23000"),
    ("42703", 1054, "42S22"),
    ("42803", 1055, "42000"),
    ("42883", 1305, "42000"),
    ("42P01", 1146, "42S02"),
    ("42P04", 1007, "HY000"),
    ("42P07", 1050, "42S01"),
    ("42S01", 1050, "42S01"),
    ("42S02", 1146, "42S02"),
    ("42S21", 1060, "42S21"),
    ("42S22", 1054, "42S22"),
    ("42601", 1064, "42000"),
    ("42000", 1064, "42000"),
    ("53100", 1114, "HY000"),
    ("53200", 1037, "HY001"),
    ("53300", 1040, "08004"),
    ("55P03", 1205, "HY000"),
    ("57014", 1317, "70100"),
    ("57P0", 1053, "08S01"),
    ("70100", 1317, "70100"),
    ("P0001", 1644, "45000"),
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
    numbered(1835, "HY000", "Malformed communication packet")
}

/// With MySQL's SQLSTATE, a `code`, and a message that holds the fields that MySQL has no place for.
pub(super) fn translate(error: &SqlError) -> SqlError {
    // 0xffff would mark a progress report.
    let given = error.field("code").and_then(|code| code.parse().ok());
    let given = given.filter(|number| (1..u16::MAX).contains(number));
    let known = NUMBERS.iter().find(|(start, ..)| error.sqlstate.starts_with(start));
    let is_valid = error.sqlstate.len() == 5 && error.sqlstate.is_ascii();
    let (number, sqlstate) = match (given, known) {
        (None, Some((_, 1317, _))) if error.message.ends_with("timeout") => (3024, "HY000"),
        (_, Some(&(_, number, sqlstate))) if given.is_none_or(|given| given == number) => {
            (number, sqlstate)
        }
        // Drivers know no class 23 but this one.
        (Some(number), Some((_, _, "23000"))) if error.sqlstate.starts_with("23") => {
            (number, "23000")
        }
        _ => (given.unwrap_or(OTHER), if is_valid { error.sqlstate.as_str() } else { "HY000" }),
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

/// As `translate`, with the level that SHOW WARNINGS lists it under as its `severity`.
pub(super) fn warning(warning: &SqlError) -> SqlError {
    let is_mild = warning.field("severity").is_some_and(|severity| severity != "WARNING");
    translate(warning).with("severity", if is_mild { "Note" } else { "Warning" })
}
