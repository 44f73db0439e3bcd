//! Which statements a route answers.

mod difference;
mod set;
mod sql;
mod untyped_equality;

use super::{Form, Kind, Normalizer, SqlError, Statement};
use crate::sql::SqlState;
pub(crate) use difference::Nearest;
use regex_automata::meta::Regex;
pub(crate) use set::PatternSet;
use sql::{ArgumentBinding, Reading};
use std::fmt;
use std::sync::Arc;

/// Which statements a route answers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Pattern {
    /// This matches any statement that normalizes as the text does. A literal in it must be equal.
    Sql(String),
    /// Searched for in the normalized text and in the text as sent.
    Regex(String),
    /// Statements on a table; of every kind if none is given.
    Table {
        table: String,
        kind: Option<Kind>,
    },
    Any,
}

impl Pattern {
    /// The table, if the pattern is for a whole one.
    pub(crate) fn table(&self) -> Option<&str> {
        match self {
            Self::Table { table, .. } => Some(table),
            _ => None,
        }
    }
}

/// A pattern is shown on one line.
impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sql(sql) => f.write_str(&sql.split_whitespace().collect::<Vec<_>>().join(" ")),
            Self::Regex(regex) => write!(f, "regex {regex}"),
            Self::Table { table, kind: None } => write!(f, "table {table}"),
            Self::Table { table, kind: Some(kind) } => {
                write!(f, "table {table} ({})", kind_name(*kind))
            }
            Self::Any => f.write_str("any"),
        }
    }
}

fn kind_name(kind: Kind) -> String {
    format!("{kind:?}").to_lowercase()
}

/// A compiled pattern. Cheap to clone.
#[derive(Clone, Debug)]
pub(crate) struct Matcher(Arc<(Pattern, Test)>);

#[derive(Debug)]
enum Test {
    Sql(Vec<Reading>),
    Regex(Regex),
    Table(TableTest),
    Any,
}

#[derive(Debug)]
struct TableTest {
    /// The table's name without quotes.
    table: String,
    kind: Option<Kind>,
}

impl TableTest {
    /// A write of the given kind must be to the table; merely reading from it is not enough.
    fn fits(&self, form: &Form) -> bool {
        let writes = matches!(self.kind, Some(Kind::Insert | Kind::Update | Kind::Delete));
        let mut tables = form.tables.iter().take(if writes { 1 } else { usize::MAX });
        self.kind.is_none_or(|kind| kind == form.kind) && tables.any(|table| self.names(table))
    }

    fn names(&self, table: &str) -> bool {
        let ((schema, name), (their_schema, their_name)) =
            (split_table(&self.table), split_table(table));
        name.eq_ignore_ascii_case(their_name)
            && schema
                .is_none_or(|schema| schema.eq_ignore_ascii_case(their_schema.unwrap_or("public")))
    }
}

fn split_table(table: &str) -> (Option<&str>, &str) {
    table.rsplit_once('.').map_or((None, table), |(schema, name)| (Some(schema), name))
}

impl Matcher {
    pub(crate) fn new(
        pattern: Pattern,
        normalizer: &Normalizer,
        regex_size: usize,
    ) -> Result<Self, SqlError> {
        let test = match &pattern {
            Pattern::Sql(sql) => Test::Sql(Reading::all(sql, normalizer)?),
            Pattern::Regex(regex) => Test::Regex(compile_regex(regex, regex_size)?),
            Pattern::Table { table, .. } if table.trim().is_empty() => {
                return Err(SqlError::new(
                    SqlState::INVALID_NAME,
                    "a table pattern needs the name of a table",
                ));
            }
            Pattern::Table { table, kind } => {
                Test::Table(TableTest { table: table.trim().replace(['"', '`'], ""), kind: *kind })
            }
            Pattern::Any => Test::Any,
        };
        Ok(Self(Arc::new((pattern, test))))
    }

    /// Makes a `sql` pattern also match with the values that `change` gives it.
    pub(crate) fn or_with(self, change: impl Fn(&mut Statement)) -> Self {
        let Test::Sql(readings) = self.test() else { return self };
        let own = readings.iter().map(|reading| reading.changed(|_| {}));
        let changed = readings.iter().map(|reading| reading.changed(&change));
        Self(Arc::new((self.pattern().clone(), Test::Sql(own.chain(changed).collect()))))
    }

    pub(crate) fn pattern(&self) -> &Pattern {
        &self.0.0
    }

    fn test(&self) -> &Test {
        &self.0.1
    }

    /// The statement of a `sql` pattern.
    pub(crate) fn statement(&self) -> Option<&Statement> {
        match self.test() {
            Test::Sql(readings) => readings.first().map(|reading| &reading.statement),
            _ => None,
        }
    }

    pub(crate) fn matches(&self, statement: &Statement) -> bool {
        self.fits(statement, ArgumentBinding::Bound)
    }

    /// Whether the statement may match once its parameters are bound. Until then, a literal in the
    /// pattern fits any parameter.
    pub(crate) fn may_match(&self, statement: &Statement) -> bool {
        self.fits(statement, ArgumentBinding::Unbound)
    }

    fn fits(&self, statement: &Statement, binding: ArgumentBinding) -> bool {
        match self.test() {
            Test::Sql(readings) => readings.iter().any(|reading| reading.fits(statement, binding)),
            Test::Regex(regex) => {
                regex.is_match(statement.normalized()) || regex.is_match(statement.sql())
            }
            Test::Table(test) => test.fits(&statement.form),
            Test::Any => true,
        }
    }

    /// Whether this matches every statement that `other` does, as far as can be told.
    pub(crate) fn covers(&self, other: &Self) -> bool {
        match (self.test(), other.test(), other.statement()) {
            _ if self.pattern() == other.pattern() => true,
            // Housekeeping, which has no table or only a catalog's, is never offered to `any`.
            (Test::Any, Test::Table(_), _) => true,
            (Test::Any, _, Some(statement)) => {
                let own = |table: &String| {
                    !table.starts_with("pg_") && !table.starts_with("information_schema.")
                };
                statement.form.command.is_none() && statement.tables().iter().any(own)
            }
            (Test::Table(test), Test::Table(other), _) => {
                test.names(&other.table) && (test.kind.is_none() || test.kind == other.kind)
            }
            (Test::Table(test), _, Some(statement)) => test.fits(&statement.form),
            (Test::Regex(regex), _, Some(statement)) => {
                let lists =
                    [" in (", "values ("].iter().any(|list| statement.normalized().contains(list));
                !lists && regex.is_match(statement.normalized())
            }
            (Test::Sql(readings), _, Some(statement)) => {
                readings.iter().any(|reading| reading.fits(statement, ArgumentBinding::Pattern))
            }
            _ => false,
        }
    }
}

/// Compiles a regular expression to at most `size` bytes, and charges a load in progress for it.
pub(crate) fn compile_regex(regex: &str, size: usize) -> Result<Regex, SqlError> {
    let config = Regex::config().nfa_size_limit(Some(size)).hybrid_cache_capacity(size);
    let compiled = Regex::builder().configure(config).build(regex).map_err(|error| {
        if error.size_limit().is_some() {
            let message =
                format!("regular expression compiles to more than {}", crate::text::size(size));
            return SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
                .hint("Simplify it, or raise --max-regex-size.");
        }
        let text = error.syntax_error().map_or_else(|| error.to_string(), ToString::to_string);
        let cause = text.lines().last().unwrap_or_default().trim_start_matches("error: ");
        let message = format!("invalid regular expression: {cause}");
        SqlError::new(SqlState::INVALID_REGULAR_EXPRESSION, message)
    })?;
    crate::budget::charge(compiled.memory_usage())?;
    Ok(compiled)
}
