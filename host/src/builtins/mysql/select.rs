//! Pings, and select lists of variables and of the functions that tell of the connection.

use super::show;
use crate::engine::{Call, Response};
use crate::sql::types::Base;
use crate::sql::types::mysql::variable;
use crate::sql::{Column, Form, Origin, SqlType, Value, placeholder_index};

/// How Django asks whether time zones have names.
const ZONE_PROBE: &str = "convert_tz($1, $2, $3) is not null";

enum VariableTerm {
    Argument(usize),
    /// Sequelize sends `select 1 + 1` as a ping.
    OnePlusOne,
    Variable(String),
    Database,
    User,
    ConnectionId,
    LastKey,
    LastCount,
    Warnings {
        only_errors: bool,
    },
    ZoneProbe,
}

pub(crate) struct VariableList {
    terms: Vec<VariableTerm>,
    limit: Option<usize>,
}

impl VariableList {
    pub(super) fn read(form: &Form) -> Option<Self> {
        let list = form.normalized.strip_prefix("select ").filter(|_| form.command.is_none())?;
        let (list, limit) = match list.rsplit_once(" limit ") {
            Some((list, limit)) => (list, Some(placeholder_index(limit)?)),
            None => (list, None),
        };
        let mut depth = 0;
        let items = list.trim_end_matches(" from dual").split(|c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            c == ',' && depth == 0
        });
        let terms =
            items.map(|item| VariableTerm::read(item.trim())).collect::<Option<Vec<_>>>()?;
        let literals = form
            .slots
            .iter()
            .all(|slot| matches!(slot.origin, Origin::Literal(_)) && slot.cast.is_none());
        let asks =
            terms.len() == 1 || terms.iter().any(|term| !matches!(term, VariableTerm::Argument(_)));
        (literals && asks && terms.len() == form.labels.len()).then_some(Self { terms, limit })
    }

    pub(super) fn is_about_connection(&self) -> bool {
        let is_ours = |term: &VariableTerm| {
            matches!(
                term,
                VariableTerm::ConnectionId
                    | VariableTerm::LastCount
                    | VariableTerm::Warnings { .. }
            )
        };
        self.terms.iter().all(is_ours)
    }

    /// Returns the one row, or `None` if one of its values is not known.
    pub(super) fn answer(&self, call: &Call<'_>) -> Option<Response> {
        let row = self.terms.iter().map(|term| term.value(call)).collect::<Option<Vec<_>>>()?;
        let column = |((term, value), label): ((&VariableTerm, &Value), &String)| {
            let sql_type = match (term, value) {
                (VariableTerm::ConnectionId | VariableTerm::LastKey, _) => {
                    SqlType::integer(8, true)
                }
                (VariableTerm::Argument(index), _)
                    if let Some(own) = fraction_type(call, *index) =>
                {
                    own
                }
                (_, Value::Text(_) | Value::Null) => Base::Varchar.into(),
                (_, Value::Boolean(_)) => Base::Int8.into(),
                _ => SqlType::of(value.cell()),
            };
            Column::new(label, sql_type)
        };
        let labelled = self.terms.iter().zip(&row).zip(&call.statement.form.labels);
        let columns: Vec<_> = labelled.map(column).collect();
        let limit = self.limit.and_then(|index| call.statement.values.get(index)?.as_i64());
        Some(Response::rows(columns, (limit != Some(0)).then_some(row)))
    }
}

/// The type of a literal that is a decimal or a double.
fn fraction_type(call: &Call<'_>, index: usize) -> Option<SqlType> {
    let own = call.statement.form.slots.get(index)?.own_type(&[])?;
    matches!(own.base, Base::Numeric | Base::Float8).then(|| own.clone())
}

impl VariableTerm {
    /// Reads an item of the select list, with or without a label.
    fn read(item: &str) -> Option<Self> {
        Self::bare(item).or_else(|| {
            let (expression, label) = item.rsplit_once(' ')?;
            let is_name = label.starts_with(|c: char| c.is_alphabetic() || "_\"".contains(c));
            Self::bare(expression.strip_suffix(" as").or(is_name.then_some(expression))?)
        })
    }

    fn bare(text: &str) -> Option<Self> {
        let in_name = |c: char| c.is_alphanumeric() || "_@.$\"".contains(c);
        Some(match text.replace(" (", "(").as_str() {
            "version()" => Self::Variable("@@version".to_owned()),
            "database()" | "schema()" => Self::Database,
            "user()" | "current_user()" | "current_user" | "session_user()" | "system_user()" => {
                Self::User
            }
            "connection_id()" => Self::ConnectionId,
            "last_insert_id()" | "@@identity" | "@@last_insert_id" => Self::LastKey,
            "row_count()" => Self::LastCount,
            "@@warning_count" | "@@session.warning_count" => Self::Warnings { only_errors: false },
            "@@error_count" | "@@session.error_count" => Self::Warnings { only_errors: true },
            "$1 + $2" => Self::OnePlusOne,
            ZONE_PROBE => Self::ZoneProbe,
            name if name.starts_with('@') && name.chars().all(in_name) => {
                Self::Variable(name.replace('"', ""))
            }
            other => Self::Argument(placeholder_index(other)?),
        })
    }

    fn value(&self, call: &Call<'_>) -> Option<Value> {
        let (connection, values) = (&*call.connection, &call.statement.values);
        Some(match self {
            Self::Argument(index) => values.get(*index)?.clone(),
            Self::OnePlusOne => (values.get(..2)? == [1.into(), 1.into()]).then_some(2.into())?,
            Self::Variable(name) => variable(name, |key| connection.settings.get(key))?,
            Self::Database => (*connection.database).into(),
            Self::User => format!("{}@localhost", connection.user).into(),
            Self::ConnectionId => (connection.id as i64).into(),
            Self::LastKey => connection.diagnostics.last_key.to_string().into(),
            Self::LastCount => {
                connection.diagnostics.last_count.map_or(-1, |count| count as i64).into()
            }
            Self::Warnings { only_errors } => {
                (show::warnings(connection, *only_errors).count() as i64).into()
            }
            Self::ZoneProbe => {
                (values.get(1..3)? == ["UTC".into(), "UTC".into()]).then_some(1.into())?
            }
        })
    }
}
