//! SHOW, and the one look-up in `information_schema` that needs no schema.

use crate::engine::{Call, Connection, Response};
use crate::sql::types::Base;
use crate::sql::types::mysql::UNKNOWN;
use crate::sql::{Column, SqlError, SqlType, Value, placeholder_index};

/// stuntdb keeps these among the settings, but MySQL has no such variables.
const OURS: [&str; 6] =
    ["client_found_rows", "database", "dialect", "statement_timeout", "timezone", "user"];

/// Connector/J asks this for `getSQLKeywords`, which Hibernate calls as it starts.
const KEYWORDS: &str =
    "select word from information_schema.keywords where reserved = $1 order by word";

pub(crate) enum ShowQuery {
    Warnings { only_errors: bool },
    Count { only_errors: bool },
    Variables { global: bool, filter: Filter },
    Databases,
    Tables,
    ReservedWords,
}

/// What the statement's arguments are to a variable's name.
#[derive(Clone, Copy)]
pub(crate) enum Filter {
    All,
    Like,
    Equal,
}

impl ShowQuery {
    pub(super) fn read(text: &str) -> Option<Self> {
        if text == KEYWORDS {
            return Some(Self::ReservedWords);
        }
        let words = text.strip_prefix("show ")?.split([' ', '(', ')', ',']);
        let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        let global = words.first() == Some(&"global");
        let scoped = global || matches!(words.first(), Some(&("session" | "local")));
        Some(match *words.get(usize::from(scoped)..)? {
            [what @ ("warnings" | "errors")] | [what @ ("warnings" | "errors"), "limit", "$1"] => {
                Self::Warnings { only_errors: what == "errors" }
            }
            ["count", "*", what @ ("warnings" | "errors")] => {
                Self::Count { only_errors: what == "errors" }
            }
            ["databases" | "schemas"] => Self::Databases,
            ["tables"] => Self::Tables,
            ["variables", ref rest @ ..] => Self::Variables { global, filter: Filter::read(rest)? },
            _ => return None,
        })
    }

    /// Returns `None` if the answer is not known.
    pub(super) fn answer(&self, call: &Call<'_>) -> Option<Response> {
        let (connection, values) = (&*call.connection, &call.statement.values);
        let text = |name: &str| Column::new(name, Base::Varchar.into());
        let names = |label: &str, names: Vec<&str>| {
            Response::rows([text(label)], names.into_iter().map(|name| [name.into()]))
        };
        Some(match *self {
            Self::Warnings { only_errors } => {
                let limit = values.first().and_then(|limit| limit.as_i64()?.try_into().ok());
                let row = |warning: &SqlError| {
                    let [level, code] = ["severity", "code"].map(|name| warning.field(name).into());
                    [level, code, warning.message.as_str().into()]
                };
                let rows = warnings(connection, only_errors).take(limit.unwrap_or(usize::MAX));
                let code = Column::new("Code", SqlType::integer(4, true));
                Response::rows([text("Level"), code, text("Message")], rows.map(row))
            }
            Self::Count { only_errors } => {
                let name =
                    format!("@@session.{}_count", if only_errors { "error" } else { "warning" });
                let count = warnings(connection, only_errors).count() as i64;
                Response::rows([Column::new(name, SqlType::integer(8, true))], [[count.into()]])
            }
            Self::Variables { global, filter } => {
                let settings = &connection.settings;
                let mut all = settings.all();
                all.retain(|(name, _)| {
                    !OURS.contains(name)
                        && !name.contains(['@', '.'])
                        && filter.passes(name, values)
                });
                let row = |(name, own)| {
                    let shared = settings.get(&format!("global.{name}")).filter(|_| global);
                    let value = Some(shared.unwrap_or(own)).filter(|value| *value != UNKNOWN)?;
                    Some([Value::from(name), value.into()])
                };
                let rows: Option<Vec<_>> = all.into_iter().map(row).collect();
                Response::rows([text("Variable_name"), text("Value")], rows?)
            }
            Self::Databases => names("Database", vec![&connection.database]),
            Self::Tables if call.schema.tables().is_empty() => return None,
            Self::Tables => {
                let mut tables: Vec<_> =
                    call.schema.tables().into_iter().map(|it| &*it.name).collect();
                tables.sort_unstable();
                names(&format!("Tables_in_{}", connection.database), tables)
            }
            Self::ReservedWords if values.first()?.as_i64() != Some(1) => return None,
            Self::ReservedWords => {
                names("WORD", include_str!("reserved.txt").split_ascii_whitespace().collect())
            }
        })
    }
}

pub(super) fn warnings(
    connection: &Connection,
    only_errors: bool,
) -> impl Iterator<Item = &SqlError> {
    connection
        .diagnostics
        .warnings
        .iter()
        .filter(move |it| !only_errors || it.field("severity") == Some("Error"))
}

impl Filter {
    fn read(words: &[&str]) -> Option<Self> {
        let is_argument = |word: &&str| placeholder_index(word).is_some();
        let is_equality = |term: &[&str]| match term {
            ["variable_name", "=" | "in", values @ ..] => values.iter().all(is_argument),
            _ => false,
        };
        match words {
            [] => Some(Self::All),
            ["like", "$1"] | ["where", "variable_name", "like", "$1"] => Some(Self::Like),
            ["where", terms @ ..] => {
                terms.split(|word| *word == "or").all(is_equality).then_some(Self::Equal)
            }
            _ => None,
        }
    }

    fn passes(self, name: &str, values: &[Value]) -> bool {
        let mut texts = values.iter().filter_map(Value::as_str);
        match self {
            Self::All => true,
            Self::Like => texts.any(|pattern| is_like(name, pattern)),
            Self::Equal => texts.any(|text| text.eq_ignore_ascii_case(name)),
        }
    }
}

fn is_like(name: &str, pattern: &str) -> bool {
    let fold = |character: char| Ok::<_, ()>(character.to_ascii_lowercase());
    crate::tables::LikePattern::new(pattern, Some('\\'))
        .is_some_and(|pattern| pattern.matches(name, fold) == Ok(true))
}
