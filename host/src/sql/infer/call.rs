//! Calls of functions and procedures.

use super::coerce::{Typed, compared, element_of};
use super::{Analyzer, Fields, InferredColumn, signature};
use crate::sql::schema::Routine;
use crate::sql::syntax::{Cursor, TokenRun, Tokens, last_name};
use crate::sql::types::Base;
use crate::sql::{Column, SqlType};

/// What stands between the arguments of `substring`, `position`, `trim` and `overlay`.
const SEPARATORS: [&str; 5] = [",", "from", "for", "in", "placing"];

/// A type that is only named may be a composite, which FROM spreads over several columns.
fn may_be_row(sql_type: &SqlType) -> bool {
    match &sql_type.base {
        Base::Named(named) => named.labels.is_none(),
        base => *base == Base::Unknown,
    }
}

impl<'t> Analyzer<'t> {
    /// The cursor is after the arguments, where FILTER and OVER may follow.
    pub(super) fn call(
        &mut self,
        path: TokenRun<'t>,
        arguments: TokenRun<'t>,
        cursor: &mut Cursor<'t>,
    ) -> Option<Typed> {
        let mut inner = Cursor::new(arguments);
        let mut value = match last_name(path) {
            "cast" => {
                let value = self.expression(inner.until(&["as"]));
                inner.eat(&["as"]);
                self.cast(value, inner.type_name())?
            }
            "exists" => {
                self.settled_query(arguments);
                Base::Bool.into()
            }
            "row" => Typed { members: self.values_of(arguments), ..Typed::default() },
            "extract" => {
                self.expression(arguments.tail(2));
                if self.mysql { Base::Int8 } else { Base::Numeric }.into()
            }
            "substring" | "position" | "trim" | "overlay" => {
                inner.skip(&["both", "leading", "trailing", "from"]);
                let mut values = vec![self.expression(inner.until(&SEPARATORS))];
                while inner.eat_any(&SEPARATORS) {
                    values.push(self.expression(inner.until(&SEPARATORS)));
                }
                self.apply(last_name(path), &values)
            }
            name => match self.routine(name, arguments) {
                Some(routine) => self.schema.resolve(&routine.result).into(),
                None => self.built_in(name, inner),
            },
        };
        if cursor.eat(&["within", "group"]) {
            self.window(cursor.bracket("(")?);
        }
        if cursor.eat(&["filter"]) {
            self.condition(cursor.bracket("(")?.tail(1));
        }
        if cursor.eat(&["over"]) && cursor.name().is_none() {
            self.window(cursor.bracket("(")?);
        }
        if self.mysql && cursor.eat(&["against"]) {
            value = cursor.bracket("(").map(|_| Base::Float8.into())?;
        }
        Some(value)
    }

    pub(super) fn values_of(&mut self, list: TokenRun<'t>) -> Vec<Typed> {
        list.items().map(|item| self.expression(item)).collect()
    }

    fn built_in(&mut self, name: &str, mut cursor: Cursor<'t>) -> Typed {
        cursor.skip(&["distinct", "all", "*"]);
        let list = cursor.until(&["order", "separator"]);
        let merges = matches!(name, "coalesce" | "greatest" | "least" | "ifnull" | "if" | "nullif");
        // An unknown function may take words that are no columns: `timestampdiff(day, a, b)`.
        let values = match merges || !signature::overloads(name, self.mysql).is_empty() {
            true => self.values_of(list),
            false => self.leniently(|this| this.values_of(list)),
        };
        if let Some(keys) = cursor.clause(&["order", "by"], &["separator"]) {
            self.sort_keys(keys, &Some(Vec::new()));
        }
        match (name, values.as_slice()) {
            ("nullif", [value, other]) => {
                self.compare(value, other);
                let own =
                    if value.is_open() { other.sql_type.bare() } else { value.sql_type.clone() };
                if own.base == Base::Varchar { compared(&own) } else { own }.into()
            }
            ("if", [_, branches @ ..]) => self.common(branches),
            _ if merges => self.common(&values),
            _ => self.apply(name, &values),
        }
    }

    /// The result of a built-in function or of an aggregate of the schema, whose arguments get the types of its parameters.
    pub(super) fn apply(&mut self, name: &str, values: &[Typed]) -> Typed {
        let own = self.schema.aggregates.get(name).into_iter().flatten();
        let overloads = signature::overloads(name, self.mysql).iter().chain(own);
        let Some(found) = signature::resolve(overloads, values) else {
            return self.unsure(|| format!("The type that {name}() gives here is not known."));
        };
        values.iter().zip(&found.parameters).for_each(|(value, wanted)| self.expect(value, wanted));
        self.schema.resolve(&found.result).into()
    }

    /// The schema's routine that is called, if only one can be meant. Types its arguments.
    fn routine(&mut self, name: &str, list: TokenRun<'t>) -> Option<&'t Routine> {
        let overloads = self.schema.routines(name);
        let count = if overloads.is_empty() { return None } else { list.items().count() };
        let mut fitting =
            overloads.iter().filter(|one| (one.required..=one.parameters.len()).contains(&count));
        let routine = fitting.next().filter(|_| fitting.next().is_none())?;
        for (index, item) in list.items().enumerate() {
            let named = item.at(1).is("=>") || item.at(1).is(":=");
            let parameter = match named {
                true => routine.parameters.iter().find(|known| known.name == item.at(0).text),
                false => routine.parameters.get(index),
            };
            let value = self.expression(item.tail(if named { 2 } else { 0 }));
            if let Some(parameter) = parameter {
                self.expect(&value, &self.schema.resolve(&parameter.sql_type));
            }
        }
        Some(routine)
    }

    fn returned(&self, routine: &Routine) -> Vec<InferredColumn> {
        let field = |column: &Column| {
            InferredColumn::new(&column.name, self.schema.resolve(&column.sql_type).into())
        };
        routine.columns.iter().map(field).collect()
    }

    pub(super) fn procedure(&mut self, mut cursor: Cursor<'t>) -> Fields {
        cursor.take();
        let name = last_name(cursor.path());
        let Some(routine) = self.routine(name, cursor.bracket("(").unwrap_or_default()) else {
            self.unsure(|| {
                format!("No one procedure \"{name}\" in schema.sql takes these arguments.")
            });
            return None;
        };
        Some(self.returned(routine))
    }

    /// The columns of a function in FROM, and whether it gives one value, which takes its alias.
    pub(super) fn table_function(
        &mut self,
        path: TokenRun<'t>,
        arguments: TokenRun<'t>,
    ) -> (Fields, bool) {
        let name = last_name(path);
        let scalar = |sql_type: SqlType| match may_be_row(&sql_type) {
            true => (None, false),
            false => (Some(vec![InferredColumn::new(name, sql_type.into())]), true),
        };
        if let Some(routine) = self.routine(name, arguments) {
            return match routine.columns.is_empty() {
                true => scalar(self.schema.resolve(&routine.result)),
                false => (Some(self.returned(routine)), false),
            };
        }
        if name == "unnest" {
            let arrays = self.values_of(arguments);
            let field =
                |array: &Typed| InferredColumn::new(name, element_of(&array.sql_type).into());
            let known = !arrays.iter().any(|array| may_be_row(&array.sql_type));
            return (known.then(|| arrays.iter().map(field).collect()), arrays.len() == 1);
        }
        let result = self.built_in(name, Cursor::new(arguments)).sql_type;
        match name.split_once('_') {
            Some((json @ ("json" | "jsonb"), rest @ ("each" | "each_text"))) => {
                let value = if rest == "each" {
                    json.parse().unwrap_or_default()
                } else {
                    SqlType::from(Base::Text)
                };
                (
                    Some(vec![
                        InferredColumn::new("key", Base::Text.into()),
                        InferredColumn::new("value", value.into()),
                    ]),
                    false,
                )
            }
            Some(("json" | "jsonb", "array_elements" | "array_elements_text")) => {
                (Some(vec![InferredColumn::new("value", result.into())]), false)
            }
            _ => scalar(result),
        }
    }
}
