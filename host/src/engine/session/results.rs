//! Fitting a handler's result to what the statement selected and the driver was promised.

use super::plan::Plan;
use crate::engine::packed::pack;
use crate::engine::{Cells, Outcome, ResultSet};
use crate::sql::types::Base;
use crate::sql::{Cell, Column, Form, Kind, Pattern, SqlError, SqlType, Statement};
use std::sync::Arc;

/// An item of the select or RETURNING list.
pub(super) struct Wanted {
    pub source: String,
    pub label: String,
    /// The label is the name of another column of the statement's tables: `author as title`.
    pub borrows_name: bool,
}

/// Where each wanted item is among a handler's columns.
pub(super) enum Picked {
    InOrder,
    At(Vec<usize>),
}

impl Picked {
    /// Under the statement's labels.
    pub(super) fn columns(&self, own: &Arc<[Column]>, wanted: &[Wanted]) -> Arc<[Column]> {
        let label = |(column, item): (&Column, &Wanted)| Column {
            name: item.label.clone(),
            ..column.clone()
        };
        match self {
            Self::InOrder
                if own.iter().zip(wanted).all(|(column, item)| column.name == item.label) =>
            {
                own.clone()
            }
            Self::InOrder => own.iter().zip(wanted).map(label).collect(),
            Self::At(indexes) => {
                indexes.iter().map(|&index| &own[index]).zip(wanted).map(label).collect()
            }
        }
    }
}

/// A handler for a whole table names its columns as the table does; any other may use labels.
pub(super) fn pick(
    own: &[Column],
    wanted: &[Wanted],
    form: &Form,
    by_table: bool,
) -> Option<Picked> {
    if wanted.is_empty() {
        return None;
    }
    let in_order = |name: fn(&Wanted) -> &String| {
        own.iter().map(|column| &column.name).eq(wanted.iter().map(name))
    };
    if in_order(|item| &item.source) || (!by_table && in_order(|item| &item.label)) {
        return Some(Picked::InOrder);
    }
    let only = |name: &str| {
        let mut found = own.iter().enumerate().filter(|(_, column)| column.name == name);
        found.next().filter(|_| found.next().is_none()).map(|(index, _)| index)
    };
    let find = |item: &Wanted| {
        // In a join, `a.id` and `b.id` have one source name and are not one column.
        let shared = form.tables.len() > 1
            && wanted.iter().filter(|other| other.source == item.source).count() > 1;
        let unique_label = || wanted.iter().filter(|other| other.label == item.label).count() == 1;
        let misleads = by_table && item.borrows_name && !shared;
        only(&item.source)
            .filter(|_| !shared)
            .or_else(|| only(&item.label).filter(|_| !misleads && unique_label()))
    };
    let by_name = wanted.iter().map(find).collect::<Option<_>>().map(Picked::At);
    by_name.or_else(|| (by_table && lines_up(own, wanted, form)).then_some(Picked::InOrder))
}

/// Whether each column stands where it is wanted, or has no name but the `columnN` of a tuple.
fn lines_up(own: &[Column], wanted: &[Wanted], form: &Form) -> bool {
    own.len() == wanted.len()
        && own.iter().zip(wanted).enumerate().all(|(at, (column, item))| {
            let label = Some(&item.label).filter(|_| !item.borrows_name);
            let mut names =
                [Some(&item.source), label, form.selected.get(at)].into_iter().flatten();
            names.any(|name| name.eq_ignore_ascii_case(&column.name))
                || column.name.is_empty()
                || column.name == format!("column{}", at + 1)
        })
}

/// An INSERT, UPDATE or DELETE without a RETURNING list.
pub(super) fn is_silent_change(form: &Form) -> bool {
    !form.returns_rows && matches!(form.kind, Kind::Insert | Kind::Update | Kind::Delete)
}

fn result_of(outcome: &mut Outcome) -> Option<&mut ResultSet> {
    match outcome {
        Outcome::Rows(result) | Outcome::Changed { returned: Some(result), .. } => Some(result),
        _ => None,
    }
}

pub(super) fn check_size(outcome: &mut Outcome, limit: usize) -> Result<(), SqlError> {
    let size = match result_of(outcome).map(|result| &result.cells) {
        Some(Cells::Packed(bytes)) => bytes.len(),
        Some(Cells::Plain(values)) => values.iter().map(|value| value.heap_size() + 1).sum(),
        None => 0,
    };
    if size <= limit {
        return Ok(());
    }
    let message =
        format!("a result of {size} bytes is over the limit of {}", crate::text::size(limit));
    Err(SqlError::new("54000", message).hint("Return less, or raise --max-result-size."))
}

/// Picks the selected columns out of a route's result. `keys` keeps rows that nobody asked for.
pub(super) fn fit(
    outcome: &mut Outcome,
    statement: &Statement,
    plan: &Plan,
    pattern: &Pattern,
    keys: bool,
) -> Result<(), SqlError> {
    let form = &statement.form;
    if let Some(result) = result_of(outcome).filter(|result| result.columns.is_empty()) {
        result.columns = plan.declared.clone();
    }
    match outcome {
        Outcome::Rows(result) if is_silent_change(form) => {
            let count = result.each_cell(|_, _| Ok(()))?;
            *outcome = Outcome::Changed { count, returned: keys.then(|| result.clone()) };
        }
        Outcome::Changed { returned, .. } if is_silent_change(form) => {
            *returned = returned.take().filter(|result| keys && !result.columns.is_empty());
        }
        Outcome::Changed { count: 0, returned: returned @ None } if form.returns_rows => {
            *returned = Some(ResultSet {
                columns: plan.shape.columns.clone(),
                cells: Cells::Plain(Vec::new()),
            });
        }
        Outcome::Changed { returned: None, .. } if form.returns_rows => {
            return Err(SqlError::new(
                "39000",
                "answered with a count alone, but the statement returns rows",
            )
            .hint("Give the rows of its select or RETURNING list."));
        }
        Outcome::Rows(result) | Outcome::Changed { returned: Some(result), .. } => {
            let by_table = matches!(pattern, Pattern::Table { .. });
            if let Some(name) = form.recomputed.as_ref().filter(|_| by_table) {
                let message = format!(
                    "the statement computes \"{name}\" from the column of that name, and stuntdb evaluates no expression"
                );
                return Err(
                    SqlError::new("39000", message).hint("Add a `sql` route for this statement.")
                );
            }
            if !Arc::ptr_eq(&result.columns, &plan.shape.columns) {
                narrow(result, form, plan, by_table)?;
            }
        }
        _ => {}
    }
    Ok(())
}

fn narrow(
    result: &mut ResultSet,
    form: &Form,
    plan: &Plan,
    by_table: bool,
) -> Result<(), SqlError> {
    let (own, wanted) = (result.columns.clone(), &plan.wanted);
    let Some(picked) = pick(&own, wanted, form, by_table) else {
        let named = by_table && !own.is_empty() && !wanted.is_empty();
        return if named { Err(lacking(&own, wanted)) } else { Ok(()) };
    };
    if let Picked::At(indexes) = &picked {
        let (mut packed, mut row) = (Vec::new(), Vec::with_capacity(own.len()));
        result.each_cell(|_, cell| {
            row.push(cell);
            if row.len() == own.len() {
                indexes.iter().for_each(|&index| pack(row[index], &mut packed));
                row.clear();
            }
            Ok(())
        })?;
        result.cells = Cells::Packed(packed.into());
    }
    result.columns = picked.columns(&own, wanted);
    Ok(())
}

fn lacking(own: &[Column], wanted: &[Wanted]) -> SqlError {
    let has: Vec<_> = own.iter().map(|column| column.name.as_str()).collect();
    let selects: Vec<_> = wanted.iter().map(|item| item.source.as_str()).collect();
    let message = format!(
        "the statement selects ({}), but the result has ({})",
        selects.join(", "),
        has.join(", ")
    );
    SqlError::new("39000", message).hint(
        "Return every selected column under its name, or add a `sql` route for this statement.",
    )
}

/// Whether a result has other columns than were promised.
pub(super) fn differs(outcome: &mut Outcome, promised: &[Column]) -> bool {
    let same = |(own, told): (&Column, &Column)| {
        own.name == told.name && own.sql_type.oid() == told.sql_type.oid()
    };
    result_of(outcome).is_some_and(|result| !result.columns.iter().zip(promised).all(same))
}

/// Gives a result the columns that were promised, or else a type for each of its own.
pub(super) fn finish(
    outcome: &mut Outcome,
    statement: &Statement,
    plan: &Plan,
    promised: Option<&Arc<[Column]>>,
) -> Result<(), SqlError> {
    let Some(result) = result_of(outcome) else { return Ok(()) };
    let promised = promised.filter(|promised| !promised.is_empty());
    if result.columns.is_empty() {
        result.columns = promised.unwrap_or(&plan.declared).clone();
    }
    if result.columns.is_empty() && !plan.wanted.is_empty() {
        result.columns =
            plan.wanted.iter().map(|item| Column::new(&item.label, SqlType::default())).collect();
    }
    match promised {
        Some(promised) if promised.len() == result.columns.len() => {
            result.columns = promised.clone()
        }
        Some(promised) => {
            let (has, told) = (result.columns.len(), promised.len());
            let message =
                format!("the result has {has} columns, but the statement's shape has {told}");
            return Err(
                SqlError::new("39000", message).hint("Make the route's shape and its rows agree.")
            );
        }
        None if result.columns.iter().any(|column| column.sql_type.is_unknown()) => {
            give_types(result, plan)?
        }
        None => {}
    }
    if statement.form.kind == Kind::Query
        && let Outcome::Changed { returned: Some(result), .. } = outcome
    {
        *outcome = Outcome::Rows(result.clone());
    }
    Ok(())
}

/// From the shape where it has them, else from the values.
fn give_types(result: &mut ResultSet, plan: &Plan) -> Result<(), SqlError> {
    let mut columns = result.columns.to_vec();
    if plan.shape.columns.len() == columns.len() {
        for (column, shaped) in columns.iter_mut().zip(&*plan.shape.columns) {
            if column.sql_type.is_unknown() {
                column.sql_type = shaped.sql_type.clone();
            }
        }
    }
    if columns.iter().any(|column| column.sql_type.is_unknown()) {
        let mut seen = vec![Cell::Null; columns.len()];
        result.each_cell(|index, cell| {
            if matches!((seen[index], cell), (Cell::Null, _) | (Cell::Integer(_), Cell::Real(_))) {
                seen[index] = cell;
            }
            Ok(())
        })?;
        for (column, cell) in
            columns.iter_mut().zip(seen).filter(|(column, _)| column.sql_type.is_unknown())
        {
            column.sql_type =
                if cell == Cell::Null { Base::Text.into() } else { SqlType::of(cell) };
        }
    }
    result.columns = columns.into();
    Ok(())
}

/// PostgreSQL's error, with the routine by which drivers know to prepare again.
pub(super) fn changed_result_type() -> SqlError {
    SqlError::new("0A000", "cached plan must not change result type")
        .with("routine", "RevalidateCachedQuery")
}
