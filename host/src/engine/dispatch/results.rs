//! Fitting a handler's result to what the statement selected and the driver was promised.

use crate::Limits;
use crate::engine::plan::{Picked, Plan, Wanted, is_silent_change, pick};
use crate::engine::{Cells, Outcome, Response, ResultSet, pack};
use crate::sql::types::Base;
use crate::sql::{
    Cell, Column, Dialect, Form, Kind, Pattern, SqlError, SqlState, SqlType, Statement,
};
use std::sync::Arc;

/// Refuses a delay or a result that is past its limit.
pub(super) fn check_limits(response: &Response, limits: &Limits) -> Result<(), SqlError> {
    if response.delay > limits.delay {
        let message = format!(
            "asked for a delay of {:?}, but --max-delay is {:?}",
            response.delay, limits.delay
        );
        return Err(SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
            .hint("Ask for less, or raise the limit."));
    }
    let limit = limits.result_size;
    let size_of = |result: &ResultSet| match &result.cells {
        Cells::Packed(bytes) => bytes.len(),
        Cells::Plain(values) => values.iter().map(|value| value.heap_size() + 1).sum(),
        Cells::Encoded(rows) => rows.bytes().len(),
    };
    let size: usize = response.results().map(size_of).sum();
    if size <= limit {
        return Ok(());
    }
    let message =
        format!("a result of {size} bytes is over the limit of {}", crate::text::size(limit));
    Err(SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
        .hint("Return less, or raise --max-result-size."))
}

/// Picks the selected columns out of a route's result, unless they are known to be `in_order`.
pub(super) fn pick_selected_columns(
    outcome: &mut Outcome,
    statement: &Statement,
    plan: &Plan,
    pattern: &Pattern,
    in_order: bool,
) -> Result<(), SqlError> {
    let form = &statement.form;
    // MySQL's protocol reports generated keys, so it needs rows that the statement did not ask for.
    let keys = form.dialect == Dialect::Mysql;
    if let Some(result) = outcome.result_mut().filter(|result| result.columns.is_empty()) {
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
                SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION,
                "answered with a count alone, but the statement returns rows",
            )
            .hint("Give the rows of its select or RETURNING list."));
        }
        Outcome::Rows(result) | Outcome::Changed { returned: Some(result), .. } => {
            let table = pattern.table();
            if let Some(name) = form.recomputed.as_ref().filter(|_| table.is_some()) {
                let message = format!(
                    "the statement computes \"{name}\" from the column of that name, and stuntdb evaluates no expression"
                );
                return Err(SqlError::new(
                    SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION,
                    message,
                )
                .hint("Add a `sql` route for this statement."));
            }
            if !in_order && !Arc::ptr_eq(&result.columns, &plan.shape.columns) {
                narrow(result, form, plan, table)?;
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
    table: Option<&str>,
) -> Result<(), SqlError> {
    let (own, wanted) = (result.columns.clone(), &plan.wanted);
    let Some(picked) = pick(&own, wanted, form, table) else {
        let named = table.is_some() && !own.is_empty() && !wanted.is_empty();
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
    let name = |item: &Wanted| match &item.origin {
        Some(origin) if item.namesakes.len() > 1 => format!("{}.{}", origin.table, item.source),
        _ => item.source.clone(),
    };
    let selects: Vec<_> = wanted.iter().map(name).collect();
    let message = format!(
        "the statement selects ({}), but the result has ({})",
        selects.join(", "),
        has.join(", ")
    );
    SqlError::new(SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION, message).hint(
        "Return every selected column under its name, or add a `sql` route for this statement.",
    )
}

/// Whether a result has other columns than were promised.
pub(super) fn differs(outcome: &mut Outcome, promised: &[Column]) -> bool {
    let same = |(own, told): (&Column, &Column)| {
        own.name == told.name && own.sql_type.oid() == told.sql_type.oid()
    };
    outcome.result_mut().is_some_and(|result| !result.columns.iter().zip(promised).all(same))
}

/// Gives a result the columns that were promised, or else a type for each of its own.
pub(super) fn finish(
    outcome: &mut Outcome,
    statement: &Statement,
    plan: &Plan,
    promised: Option<&Arc<[Column]>>,
) -> Result<(), SqlError> {
    let Some(result) = outcome.result_mut() else { return Ok(()) };
    let promised = promised.filter(|promised| !promised.is_empty());
    if matches!(result.cells, Cells::Encoded(_))
        && promised.is_none_or(|promised| promised.len() == result.columns.len())
    {
        return Ok(());
    }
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
            return Err(SqlError::new(SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION, message)
                .hint("Make the route's shape and its rows agree."));
        }
        None if result.columns.iter().any(|column| column.sql_type.is_unknown()) => {
            give_types(result, &plan.shape.columns)?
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

/// Gives each untyped column a type, from the shape if that has one and otherwise from the values.
pub(crate) fn give_types(result: &mut ResultSet, shaped: &[Column]) -> Result<(), SqlError> {
    let mut columns = result.columns.to_vec();
    if shaped.len() == columns.len() {
        for (column, shaped) in columns.iter_mut().zip(shaped) {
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
    SqlError::new(SqlState::FEATURE_NOT_SUPPORTED, "cached plan must not change result type")
        .with("routine", "RevalidateCachedQuery")
}
