//! The forms that a guest has been given, so that each crosses once.

use super::{GuestRequest, wit};
use crate::engine::field_names;
use crate::plugin::script::type_name;
use crate::sql::{Column, Kind, Shape, Slot, SqlType, Usage, list_places};
use foldhash::HashMap;
use std::sync::Arc;

/// The interface promises this many slots at most.
const SLOTS: u32 = 256;
/// A form above this size, such as that of a bulk insert, is not kept. It passes through slot 0.
const LARGEST_KEPT: usize = 16 << 10;

/// The slot of each route's and form's id, and the shape that it was given with.
#[derive(Default)]
pub(super) struct FormSlots(HashMap<(u32, u64), (u32, Shape)>);

impl FormSlots {
    /// The slot for the request's form, and whether the guest has yet to be given the form there.
    pub(super) fn slot_of(&mut self, request: GuestRequest<'_>) -> (u32, bool) {
        let (form, shape) = (&request.statement.form, request.shape);
        if let Some((slot, known)) = self.0.get_mut(&(request.route, form.id)) {
            let is_same =
                Arc::ptr_eq(&known.columns, &shape.columns) && known.arguments == shape.arguments;
            if !is_same {
                known.clone_from(shape);
            }
            return (*slot, !is_same);
        }
        if form.size() + shape.columns.len() * size_of::<Column>() > LARGEST_KEPT {
            return (0, true);
        }
        if self.0.len() as u32 + 1 == SLOTS {
            self.0.clear();
        }
        let slot = self.0.len() as u32 + 1;
        self.0.insert((request.route, form.id), (slot, shape.clone()));
        (slot, true)
    }
}

pub(super) fn form(request: GuestRequest<'_>) -> wit::Form {
    let (form, shape) = (&request.statement.form, request.shape);
    let places = list_places(form);
    let argument = |(index, slot): (usize, &Slot)| wit::Argument {
        column: slot.column.clone(),
        usage: usage(slot.usage),
        sql_type: type_name(shape.arguments.get(index).unwrap_or(&SqlType::default())),
        place: places[index] as u32,
    };
    wit::Form {
        route: request.route,
        normalized: form.normalized.to_string(),
        kind: KINDS
            .iter()
            .find(|it| it.0 == form.kind)
            .map_or(wit::StatementKind::Other, |it| it.1),
        tables: form.tables.clone(),
        selected: form.selected.clone(),
        arguments: form.slots.iter().enumerate().map(argument).collect(),
        columns: shape.columns.iter().map(column).collect(),
        fields: field_names(&shape.columns, request.wanted, form, request.pattern),
    }
}

pub(super) fn column(column: &Column) -> wit::Column {
    wit::Column {
        name: column.name.clone(),
        sql_type: type_name(&column.sql_type),
        nullable: column.nullable,
    }
}

pub(super) const KINDS: [(Kind, wit::StatementKind); 9] = [
    (Kind::Query, wit::StatementKind::Query),
    (Kind::Insert, wit::StatementKind::Insert),
    (Kind::Update, wit::StatementKind::Update),
    (Kind::Delete, wit::StatementKind::Delete),
    (Kind::Call, wit::StatementKind::Call),
    (Kind::Definition, wit::StatementKind::Definition),
    (Kind::Transaction, wit::StatementKind::Transaction),
    (Kind::Setting, wit::StatementKind::Setting),
    (Kind::Other, wit::StatementKind::Other),
];

fn usage(usage: Usage) -> wit::Usage {
    match usage {
        Usage::Assigned => wit::Usage::Assigned,
        Usage::Equal => wit::Usage::Equal,
        Usage::NotEqual => wit::Usage::NotEqual,
        Usage::Less => wit::Usage::Less,
        Usage::LessEqual => wit::Usage::LessEqual,
        Usage::Greater => wit::Usage::Greater,
        Usage::GreaterEqual => wit::Usage::GreaterEqual,
        Usage::Like => wit::Usage::Like,
        Usage::Limit => wit::Usage::Limit,
        Usage::Offset => wit::Usage::Offset,
        Usage::Other => wit::Usage::Other,
    }
}
