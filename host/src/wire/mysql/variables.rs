//! MySQL's system and user variables, kept as a connection's settings.

use super::charset::Charset;
use super::errors::numbered;
use super::set_expression::evaluate;
use crate::engine::{Profile, Settings, TransactionRules};
use crate::sql::types::mysql::UNKNOWN;
use crate::sql::{Assignment, Dialect, SqlError, SqlState, Term, Value};
use jiff::tz::{Offset, TimeZone};

pub(super) const VERSION: &str = "8.4.0";

/// Those that drivers and ORMs read, with MySQL 8's defaults. Any other name can be set as well.
const DEFAULTS: &str = "\
auto_increment_increment=1 auto_increment_offset=1 autocommit=ON character_set_client=utf8mb4
character_set_connection=utf8mb4 character_set_database=utf8mb4 character_set_filesystem=binary
character_set_results=utf8mb4 character_set_server=utf8mb4 character_set_system=utf8mb3
collation_connection=utf8mb4_0900_ai_ci collation_database=utf8mb4_0900_ai_ci
collation_server=utf8mb4_0900_ai_ci default_storage_engine=InnoDB div_precision_increment=4
enforce_gtid_consistency=OFF explicit_defaults_for_timestamp=ON foreign_key_checks=ON
group_concat_max_len=1024 gtid_mode=OFF hostname=localhost init_connect=
innodb_lock_wait_timeout=50 innodb_read_only=OFF innodb_strict_mode=ON interactive_timeout=28800
lc_messages=en_US lc_time_names=en_US license=GPL local_infile=OFF lock_wait_timeout=31536000
lower_case_table_names=0 max_allowed_packet=67108864 max_connections=151 max_error_count=1024
max_execution_time=0 max_statement_time=0 net_buffer_length=16384 net_read_timeout=30
net_write_timeout=60 performance_schema=OFF protocol_version=10 query_cache_size=0
query_cache_type=OFF read_only=OFF server_id=1 socket= sql_auto_is_null=OFF sql_log_bin=ON
sql_mode=ONLY_FULL_GROUP_BY,STRICT_TRANS_TABLES,NO_ZERO_IN_DATE,NO_ZERO_DATE,\
ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION
sql_notes=ON sql_quote_show_create=ON sql_safe_updates=OFF sql_select_limit=18446744073709551615
super_read_only=OFF system_time_zone=UTC time_zone=SYSTEM transaction_isolation=REPEATABLE-READ
transaction_read_only=OFF tx_isolation=REPEATABLE-READ tx_read_only=OFF unique_checks=ON
version_comment=stuntdb version_compile_machine=x86_64 version_compile_os=Linux wait_timeout=28800
global.autocommit=ON global.time_zone=SYSTEM global.transaction_isolation=REPEATABLE-READ
global.tx_isolation=REPEATABLE-READ";

/// Names for one setting: MySQL 8's and MariaDB's, or MySQL's and the engine's.
const TWINS: [[&str; 2]; 3] = [
    ["transaction_isolation", "tx_isolation"],
    ["transaction_read_only", "tx_read_only"],
    ["time_zone", "timezone"],
];

const READ_ONLY: [&str; 9] = [
    "client_found_rows",
    "database",
    "dialect",
    "license",
    "lower_case_table_names",
    "max_allowed_packet",
    "user",
    "version",
    "version_comment",
];

/// Modes that change how the text of a statement is read.
const FOREIGN_MODES: [&str; 5] =
    ["ANSI", "ANSI_QUOTES", "NO_BACKSLASH_ESCAPES", "ORACLE", "POSTGRESQL"];

pub(super) struct Mysql;

impl Profile for Mysql {
    fn dialect(&self) -> Dialect {
        Dialect::Mysql
    }

    fn rules(&self) -> TransactionRules {
        TransactionRules { error_aborts: false, implicit_commits: true, settings_roll_back: false }
    }

    fn defaults(&self, version: Option<&str>) -> Vec<(String, String)> {
        let pairs = DEFAULTS.split_ascii_whitespace().filter_map(|pair| pair.split_once('='));
        let pairs = pairs.chain([("version", version.unwrap_or(VERSION))]);
        pairs.map(|(name, value)| (name.to_owned(), value.to_owned())).collect()
    }

    fn check_setting(
        &self,
        name: &str,
        value: &str,
        current: Option<&str>,
    ) -> Result<String, SqlError> {
        let invalid = || {
            let message = format!("Variable '{name}' can't be set to the value of '{value}'");
            numbered(1231, SqlState::SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION, message)
        };
        let upper = || value.to_ascii_uppercase();
        Ok(match name.trim_start_matches("global.") {
            _ if name.starts_with('@') => value.to_owned(),
            "character_set_client" | "character_set_results" => {
                let lower = value.to_ascii_lowercase();
                Charset::named(&lower).map(|_| lower)?
            }
            "transaction_isolation" | "tx_isolation" => {
                let level = upper().replace(' ', "-");
                let levels =
                    ["READ-UNCOMMITTED", "READ-COMMITTED", "REPEATABLE-READ", "SERIALIZABLE"];
                levels.contains(&&*level).then_some(level).ok_or_else(invalid)?
            }
            "time_zone" | "timezone" if self.zone(value).is_none() => {
                let message = format!("Unknown or incorrect time zone: '{value}'");
                return Err(numbered(1298, SqlState::MYSQL_GENERAL_ERROR, message));
            }
            "max_execution_time" | "max_statement_time" => {
                value.parse::<f64>().ok().filter(|time| *time >= 0.0).ok_or_else(invalid)?;
                value.to_owned()
            }
            "sql_mode" => modes(&upper())?,
            _ if matches!(current, Some("ON" | "OFF")) => match &*upper() {
                "1" | "ON" | "TRUE" => "ON".to_owned(),
                "0" | "OFF" | "FALSE" => "OFF".to_owned(),
                UNKNOWN if name != "autocommit" => UNKNOWN.to_owned(),
                _ => return Err(invalid()),
            },
            _ => value.to_owned(),
        })
    }

    fn zone(&self, value: &str) -> Option<TimeZone> {
        let Some((hours, minutes)) =
            value.strip_prefix(['+', '-']).and_then(|it| it.split_once(':'))
        else {
            let is_utc = ["system", "utc"].iter().any(|name| name.eq_ignore_ascii_case(value));
            return if is_utc { Some(TimeZone::UTC) } else { TimeZone::get(value).ok() };
        };
        let minutes = i32::from(minutes.parse::<u8>().ok().filter(|minutes| *minutes < 60)?);
        let seconds = (i32::from(hours.parse::<u8>().ok()?) * 60 + minutes) * 60;
        let east = if value.starts_with('-') { -seconds } else { seconds };
        Offset::from_seconds(east).ok().filter(|_| seconds <= 14 * 3600).map(TimeZone::fixed)
    }

    fn assign(
        &self,
        settings: &mut Settings,
        Assignment { name, terms, local }: &Assignment,
        values: &[Value],
    ) -> Result<(), SqlError> {
        if READ_ONLY.contains(&name.as_str()) {
            return Err(numbered(
                1238,
                SqlState::MYSQL_GENERAL_ERROR,
                format!("Variable '{name}' is a read only variable"),
            ));
        }
        let value = terms.first().map(|term| match term {
            Term::Argument(index) => values.get(*index).cloned(),
            // The words of `ISOLATION LEVEL READ COMMITTED`.
            Term::Word(level) if name.ends_with("_isolation") && level.contains(' ') => {
                Some(level.as_str().into())
            }
            Term::Word(text) => evaluate(text, settings),
        });
        // A user variable has a type, so it is kept as a literal.
        let text = value.map(|value| match value {
            None => UNKNOWN.to_owned(),
            Some(value) if name.starts_with('@') => value.to_string(),
            Some(Value::Text(text)) => text,
            Some(Value::Null) => String::new(),
            Some(other) => other.to_string(),
        });
        settings.set(name, text.as_deref(), *local)?;
        let now = settings.get(name).unwrap_or_default().to_owned();
        let milliseconds =
            |each: f64| ((now.parse().unwrap_or(0.0) * each).ceil() as u64).to_string();
        let (other, value) = match name.as_str() {
            "max_execution_time" => ("statement_timeout", milliseconds(1.0)),
            "max_statement_time" => ("statement_timeout", milliseconds(1000.0)),
            "character_set_connection" => ("collation_connection", default_collation(&now)),
            name => match TWINS.iter().find(|twins| twins.contains(&name)) {
                Some([first, second]) => (if name == *first { *second } else { *first }, now),
                None => return Ok(()),
            },
        };
        settings.set(other, Some(&value), *local)
    }
}

fn default_collation(charset: &str) -> String {
    match charset {
        "utf8mb4" => "utf8mb4_0900_ai_ci".to_owned(),
        "latin1" => "latin1_swedish_ci".to_owned(),
        "binary" => charset.to_owned(),
        _ => format!("{charset}_general_ci"),
    }
}

/// Checks a list of SQL modes, and names each mode once.
fn modes(list: &str) -> Result<String, SqlError> {
    let modes: indexmap::IndexSet<_> =
        list.split(',').map(str::trim).filter(|mode| !mode.is_empty()).collect();
    if let Some(mode) = FOREIGN_MODES.iter().find(|mode| modes.contains(*mode)) {
        return Err(SqlError::new(
            SqlState::FEATURE_NOT_SUPPORTED,
            format!("stuntdb does not support the SQL mode {mode}"),
        )
        .hint("Leave it out: statements are read with MySQL's default quoting."));
    }
    Ok(Vec::from_iter(modes).join(","))
}

/// Refuses a SET after which statements would be misread, even if a real database would take it.
pub(super) fn check_readable(
    assignments: &[Assignment],
    values: &[Value],
    settings: &Settings,
) -> Result<(), SqlError> {
    let names = ["sql_mode", "character_set_client", "character_set_results"];
    let mut risky = assignments.iter().filter(|assignment| names.contains(&&*assignment.name));
    risky.try_for_each(|assignment| Mysql.assign(&mut settings.clone(), assignment, values))
}
