//! The way of a statement through one route.

use crate::arguments::Binding;
use crate::failure::fail;
use crate::layout::{self, Picker};
use crate::outline::Outline;
use crate::response::Outcome;
use crate::rows::{Name, Rows};
use crate::{Column, Error, Kind, Response, Route, Statement, Value, call, error, forward};

/// All that follows from one route and one form of statement.
pub(crate) struct Prepared {
    /// Its values and its text are those of the last call.
    pub statement: Statement,
    binding: Result<Binding, Error>,
    /// The form's fields place the cells of rows by name. They do not if they are unknown, or if
    /// the route declares columns that take the place of the statement's list.
    follows_fields: bool,
    picker: Picker,
}

impl Prepared {
    pub(crate) fn new(route: &Route, statement: Statement) -> Self {
        let declared = route.shape.columns.iter().map(|it| Name::from(it.name.clone()));
        let declared = Vec::from_iter(declared);
        let follows_fields = !statement.form.fields.is_empty()
            && (declared.is_empty() || layout::by_fields(&declared, &statement).is_ok());
        let binding = Binding::new(&statement, &route.parameters);
        Self { statement, binding, follows_fields, picker: Picker::default() }
    }

    pub(crate) fn handle(&mut self, route: &mut Route) -> Response {
        self.try_handle(route).unwrap_or_else(|cause| fail(route.place, cause))
    }

    fn try_handle(&mut self, route: &mut Route) -> Result<Response, Error> {
        let binding = self.binding.as_ref().map_err(Error::clone)?;
        call::begin(&self.statement);
        let mut response = (route.call)(&self.statement, binding)?;
        call::check_reads(&self.statement)?;
        if response.extras.as_ref().is_some_and(|extras| extras.forwards_first) {
            forward();
        }
        self.settle(&mut response, route)?;
        Ok(response)
    }

    /// Gives the handler's answer the meaning that it has for this statement.
    fn settle(&mut self, response: &mut Response, route: &Route) -> Result<(), Error> {
        let (statement, forwarded) = (&self.statement, call::take_forwarded());
        match &mut response.outcome {
            Outcome::Pass if forwarded.is_some() => response.outcome = Outcome::Forwarded,
            Outcome::Pass if response.extras.is_some() => {
                return Err(error(
                    "a pass has no notifications, earlier results or OUT parameters; to notify \
                     and leave the answer to others, use `Response::forward()`",
                ));
            }
            Outcome::Rows(rows) => {
                let unit = matches!(route.row, Outline::Unit) && statement.kind != Kind::Query;
                if let Some(count) = count_in(rows, statement)?.or(unit.then_some(0)) {
                    response.outcome = Outcome::Changed(count, None);
                } else if statement.is_change() {
                    let count = rows.count as u64;
                    response.outcome = Outcome::Changed(count, Some(std::mem::take(rows)));
                }
            }
            _ => {}
        }
        let Response { outcome, extras, columns, in_order, .. } = response;
        let mut partial = None;
        if let Some(extras) = extras {
            let has_results = !extras.earlier.is_empty() || !extras.out.columns.is_empty();
            if has_results && matches!(outcome, Outcome::Forwarded) {
                return Err(error("a forwarded answer takes no earlier results or OUT parameters"));
            }
            extras.type_out(route.shape.columns.iter().chain(&statement.form.columns));
            partial = extras.partial.as_mut();
        }
        if let Some(rows) = outcome.rows_mut().or(partial) {
            *in_order = self.lay_out(rows, columns, route, &forwarded.unwrap_or_default())?;
        }
        Ok(())
    }

    /// Orders the cells, and sets the columns to send with them. Returns whether the cells are now
    /// those that the client expects, so that the host has none to pick.
    fn lay_out(
        &mut self,
        rows: &mut Rows,
        columns: &mut Vec<Column>,
        route: &Route,
        forwarded: &[Column],
    ) -> Result<bool, Error> {
        let statement = &self.statement;
        if columns.is_empty() && !forwarded.is_empty() {
            return layout::under_forwarded(rows, forwarded).map(|()| true);
        }
        if columns.is_empty()
            && route.shape.columns.is_empty()
            && let Some(describe) = &route.describer
        {
            *columns = describe(statement).columns;
        }
        if !columns.is_empty() {
            layout::under(rows, columns)?;
        } else if self.follows_fields && !rows.names.is_empty() {
            self.picker.pick(rows, statement)?;
            let known = &statement.form.columns;
            if known.is_empty() || known.iter().any(|column| column.sql_type.is_empty()) {
                *columns = rows.untyped_columns();
            }
            return Ok(true);
        } else if !route.shape.columns.is_empty() {
            layout::under(rows, &route.shape.columns)?;
        } else if rows.count > 0 && rows.width == statement.form.fields.len() {
            return Ok(true);
        } else {
            *columns = layout::implied(rows, statement, &route.row)?;
        }
        Ok(false)
    }
}

/// The count, if the rows are one bare integer or `bool` in answer to a change.
fn count_in(rows: &Rows, statement: &Statement) -> Result<Option<u64>, Error> {
    if !rows.bare || !statement.is_change() {
        return Ok(None);
    }
    let count = match rows.values()[..] {
        [Value::Boolean(changed)] => changed.into(),
        [Value::Integer(count)] => u64::try_from(count)
            .map_err(|_| error(format_args!("a count cannot be negative, but is {count}")))?,
        _ => return Ok(None),
    };
    if count > 0 && !statement.selected.is_empty() {
        return Err(error(
            "the statement has RETURNING, so return rows, such as `vec![id]`, and not a count",
        ));
    }
    Ok(Some(count))
}
