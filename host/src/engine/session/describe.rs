//! Telling a driver a statement's types before it runs.

use super::commands::is_own;
use super::dispatch::Lineup;
use super::plan::{Plan, columns_known};
use super::{Session, control};
use crate::engine::journal::{Ending, brief};
use crate::engine::{Fate, JournalEntry};
use crate::sql::types::Base;
use crate::sql::{Column, Command, Origin, Shape, SqlError, SqlType, Statement};
use std::sync::Arc;

/// What a driver is told of a statement before it binds.
#[derive(Clone, Debug)]
pub(crate) struct Description {
    /// One for each of the driver's own placeholders.
    pub parameters: Vec<SqlType>,
    /// Empty if no rows come back.
    pub columns: Arc<[Column]>,
    /// Set if a type above is unknown or the columns are: the error that names the remedies (or
    /// the unmatched error). Give it to `Session::refuse` if the driver cannot do without.
    pub lacking: Option<SqlError>,
}

impl Description {
    fn new(statement: &Statement, declared: &[SqlType], shape: &Shape) -> Self {
        let mut parameters = declared.to_vec();
        parameters.resize(statement.form.parameters.max(declared.len()), SqlType::default());
        for (slot, sql_type) in statement.form.slots.iter().zip(&shape.arguments) {
            if let Origin::Parameter(index) = slot.origin
                && let Some(parameter) =
                    parameters.get_mut(index).filter(|known| known.is_unknown())
            {
                *parameter = SqlType { modifiers: [None; 2], ..sql_type.clone() };
            }
        }
        Self { parameters, columns: shape.columns.clone(), lacking: None }
    }

    /// What is not known, in words.
    fn gap(&self, statement: &Statement) -> Option<String> {
        if let Some(index) = self.parameters.iter().position(SqlType::is_unknown) {
            return Some(format!("the type of ${}", index + 1));
        }
        match self.columns.iter().find(|column| column.sql_type.is_unknown()) {
            Some(column) => Some(format!("the type of column \"{}\"", column.name)),
            None => {
                (!columns_known(&self.columns, &statement.form)).then(|| "the columns".to_owned())
            }
        }
    }
}

impl Session {
    /// `declared` has the parameter types that the driver gave, unknown where it gave none.
    pub(crate) async fn describe(
        &mut self,
        statement: &Statement,
        declared: &[SqlType],
    ) -> Result<Description, SqlError> {
        self.catch_up().await;
        let described = match (self.admit(statement), &statement.form.command) {
            (Err(error), _) => Err(error),
            (_, Some(Command::Control(name))) => control::shape(name, &statement.form)
                .map(|(shape, _)| Description::new(statement, declared, &shape)),
            (_, Some(command)) if is_own(command) => {
                let texts = Shape::new(vec![Base::Text.into(); statement.values.len()], []);
                Ok(Description::new(statement, declared, &texts))
            }
            _ => self.describe_by(&self.lineup(statement), statement, declared).await,
        };
        described.inspect_err(|_| {
            // The upstream may have failed a transaction that no statement has opened here yet.
            self.open();
            self.fail();
        })
    }

    /// The first route that knows every type decides.
    async fn describe_by(
        &mut self,
        lineup: &Lineup,
        statement: &Statement,
        declared: &[SqlType],
    ) -> Result<Description, SqlError> {
        let candidates = lineup.candidates(statement, false);
        let mut best: Option<Arc<Plan>> = None;
        for &candidate in &candidates {
            let plan = if self.is_upstream(candidate) {
                Arc::new(Box::pin(self.make_plan(candidate, statement, lineup)).await?)
            } else {
                let plan = self.plan(candidate, statement, lineup).await;
                plan.map_err(|failure| self.blame(candidate, failure))?
            };
            let description = Description::new(statement, declared, &plan.shape);
            if plan.error.is_none() && description.gap(statement).is_none() {
                return Ok(description);
            }
            if best.as_ref().is_none_or(|best| best.error.is_some()) {
                best = Some(plan);
            }
        }
        if let Some(error) = candidates.iter().find_map(|it| it.handler.refusal(it.index)) {
            return Err(error);
        }
        let plan = best.as_ref().unwrap_or(&lineup.base);
        if let Some(error) = &plan.error {
            return Err(error.clone());
        }
        let mut description = Description::new(statement, declared, &plan.shape);
        description.lacking = description.gap(statement).map(|gap| match candidates.first() {
            None => self.unmatched(statement, lineup, &[]),
            Some(candidate) => {
                let doubt = plan.doubt.as_deref().map(|doubt| format!(" {doubt}")).unwrap_or_default();
                SqlError::new("42P18", format!("cannot tell the driver {gap} of: {}", brief(statement)))
                    .with("detail", format!("{} answers it, but has no shape for it.{doubt}", candidate.place()))
                    .hint("Give the route a shape (`arguments` and `columns`), answer `describe` in the plugin, or add the table to schema.sql.")
            }
        });
        Ok(description)
    }

    /// Whether a driver that prepared the statement now would be told other columns.
    pub(super) async fn columns_changed(
        &mut self,
        statement: &Statement,
        promised: &[Column],
        lineup: &Lineup,
    ) -> bool {
        let declared = self.connection.declared.clone();
        let Ok(now) = self.describe_by(lineup, statement, &declared).await else { return false };
        let told = |column: &Column| (column.name.clone(), column.sql_type.clone());
        columns_known(&now.columns, &statement.form)
            && !now.columns.iter().map(told).eq(promised.iter().map(told))
    }

    /// Notes a statement that cannot be described as unmatched, and fails the transaction.
    pub(crate) fn refuse(&mut self, statement: &Statement, error: SqlError) -> SqlError {
        let lineup = self.lineup(statement);
        self.note_unmatched(statement, &lineup, &error);
        self.record();
        self.open();
        let entry = JournalEntry {
            seq: 0,
            connection: self.connection.id,
            statement: statement.clone(),
            transaction: Fate::Open,
            duration: std::time::Duration::ZERO,
            handler: None,
            ending: Ending::Unmatched,
        };
        self.journal(entry, lineup.housekeeping);
        self.fail();
        error
    }
}
