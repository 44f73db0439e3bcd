//! Answers to what MySQL's drivers send for themselves.

mod clock_and_locks;
mod select;
mod show;

use crate::engine::{Call, Outcome, Response};
use crate::sql::{Shape, Statement};
pub(super) use clock_and_locks::EverydayCall;
use select::VariableList;
use show::ShowQuery;

/// The answer to a question about the client's own connection. A real database behind it has
/// another id, and has not seen what other handlers answered.
pub(crate) fn about_connection(call: &Call<'_>) -> Option<Response> {
    let plan = MysqlQuery::of(call.statement)?;
    let is_ours = match &plan {
        MysqlQuery::Select(selection) => selection.is_about_connection(),
        MysqlQuery::List(listing) => {
            matches!(listing, ShowQuery::Warnings { .. } | ShowQuery::Count { .. })
        }
        MysqlQuery::Nothing => false,
    };
    is_ours.then(|| plan.answer(call))?
}

/// How the statements of one form are answered.
pub(super) enum MysqlQuery {
    Select(VariableList),
    List(ShowQuery),
    /// Drivers send `DO 1` as a ping.
    Nothing,
}

impl MysqlQuery {
    pub(super) fn of(statement: &Statement) -> Option<Self> {
        match statement.normalized() {
            "do 0" | "do 1" => Some(Self::Nothing),
            text => ShowQuery::read(text)
                .map(Self::List)
                .or_else(|| VariableList::read(&statement.form).map(Self::Select)),
        }
    }

    /// No answer changes anything, so running the statement is the way to learn its columns.
    pub(super) fn describe(&self, call: &Call<'_>) -> Option<Shape> {
        match self.answer(call)?.outcome {
            Outcome::Rows(result) => Some(Shape::new(Vec::new(), result.columns)),
            _ => None,
        }
    }

    pub(super) fn answer(&self, call: &Call<'_>) -> Option<Response> {
        match self {
            Self::Select(selection) => selection.answer(call),
            Self::List(listing) => listing.answer(call),
            Self::Nothing => Some(Response::count(0)),
        }
    }
}
