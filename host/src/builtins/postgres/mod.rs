//! Answers to what PostgreSQL's drivers send for themselves.
//!
//! The queries on the catalog here compute something, so each is known word for word.

mod catalog;
mod catalog_columns;
mod catalog_lookup;
mod clock_and_locks;
mod driver_queries;
mod functions;
mod known_statement;
mod settings;
mod statement_words;

use crate::engine::{Call, Response};
use crate::sql::SqlState;
use crate::sql::{Command, Kind, Origin, Shape, SqlError, SqlType, Statement};
pub(super) use catalog::Catalog;
use catalog_lookup::Lookup;
use functions::FunctionList;
pub(super) use settings::listed as listed_settings;

/// How the statements of one form are answered.
pub(super) struct PostgresQuery {
    pub shape: Shape,
    pub is_housekeeping: bool,
    answer: Query,
}

enum Query {
    Show(String),
    Select(FunctionList),
    Look(Lookup),
}

impl PostgresQuery {
    pub(super) fn of(statement: &Statement) -> Option<Self> {
        let form = &statement.form;
        // A cast says what type an argument has, and a literal's spelling; else its place does.
        let given = form.slots.iter().map(|slot| match (&slot.cast, &slot.origin) {
            (Some(sql_type), _) | (None, Origin::Literal(sql_type)) => sql_type.clone(),
            (None, Origin::Parameter(_)) => SqlType::default(),
        });
        let mut arguments: Vec<_> = given.collect();
        let (answer, columns) = match &form.command {
            Some(Command::Show(name)) => (Query::Show(name.clone()), settings::columns(name)),
            None if form.kind == Kind::Query => {
                let words = statement_words::split(&form.normalized);
                if let Some((list, columns)) =
                    FunctionList::read(&words, &form.slots, &mut arguments)
                {
                    (Query::Select(list), columns)
                } else {
                    let (lookup, columns) = Lookup::recognize(&words, &mut arguments)?;
                    (Query::Look(lookup), columns)
                }
            }
            _ => return None,
        };
        let is_housekeeping = match &answer {
            Query::Show(_) => true,
            Query::Select(list) => !matches!(list, FunctionList::Terms { is_everyday: true, .. }),
            Query::Look(lookup) => lookup.is_housekeeping,
        };
        Some(Self { shape: Shape::new(arguments, columns), is_housekeeping, answer })
    }

    pub(super) fn answer(&self, call: &mut Call<'_>) -> Result<Option<Response>, SqlError> {
        let rows = match &self.answer {
            Query::Show(name) => settings::show(&call.connection.settings, name).map(Some),
            Query::Select(selection) => selection.row(call).map(|row| row.map(|row| vec![row])),
            Query::Look(lookup) => match lookup.refusal(call) {
                Some(error) => Err(error),
                None => Ok(lookup.rows(call)?),
            },
        };
        Ok(match rows {
            Ok(rows) => rows.map(|rows| Response::rows(self.shape.columns.clone(), rows)),
            Err(error)
                if error.sqlstate == SqlState::FEATURE_NOT_SUPPORTED
                    && error.message.is_empty() =>
            {
                None
            }
            // PostgreSQL would refuse it too, so it is no failure of ours.
            Err(error) => Some(Response::error(error)),
        })
    }
}
