//! Combines the partial shapes that casts, routes, handlers and the schema give a statement.

use crate::sql::types::Base;
use crate::sql::{Column, Form, Schema, Shape, SqlType, Statement};

/// Gives each argument that is cast in the text the type that it is cast to.
pub(super) fn apply_casts(shape: &mut Shape, form: &Form, schema: &Schema) {
    for (argument, slot) in shape.arguments.iter_mut().zip(&form.slots) {
        let Some(cast) = slot.cast.as_ref().map(|cast| schema.resolve(cast)) else { continue };
        // A name alone says less than a real database's word on it: its OID, or a domain's base.
        if argument.is_unknown() || !matches!(cast.base, Base::Named(_)) {
            *argument = cast;
        }
    }
}

/// Fills what `shape` leaves open from `more`.
pub(super) fn complete(shape: &mut Shape, more: &Shape) {
    for (argument, other) in shape.arguments.iter_mut().zip(&more.arguments) {
        if argument.is_unknown() {
            *argument = other.clone();
        }
    }
    if shape.columns.is_empty() {
        shape.columns = more.columns.clone();
    } else if shape.columns.len() == more.columns.len() {
        let fill = |(own, other): (&Column, &Column)| match own.sql_type.is_unknown() {
            true => Column { sql_type: other.sql_type.clone(), ..own.clone() },
            false => own.clone(),
        };
        shape.columns = shape.columns.iter().zip(&*more.columns).map(fill).collect();
    }
}

/// Whether `columns` is enough to describe the result of a statement of this form.
pub(crate) fn columns_known(columns: &[Column], form: &Form) -> bool {
    (!columns.is_empty() || !form.returns_rows)
        && columns.iter().all(|column| !column.sql_type.is_unknown())
}

/// A route's shape with one argument for each of the statement's.
pub(super) fn unfold(declared: Option<&Shape>, pattern: Option<&Statement>, form: &Form) -> Shape {
    let Some(declared) = declared else {
        return Shape::new(vec![SqlType::default(); form.slots.len()], []);
    };
    let types = &declared.arguments;
    let arguments = form.slots.iter().enumerate().map(|(index, slot)| {
        let found = match pattern.map(|pattern| &pattern.form.slots) {
            _ if types.len() == form.slots.len() => types.get(index),
            Some(own) if own.len() == types.len() => {
                own.iter().position(|own| own.folded == slot.folded).and_then(|at| types.get(at))
            }
            _ => types.get(slot.folded),
        };
        found.cloned().unwrap_or_default()
    });
    Shape::new(arguments.collect(), declared.columns.clone())
}
