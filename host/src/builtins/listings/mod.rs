//! Plain listings of the catalog. Each query gets tables that are filled from the scenario's schema,
//! and is then answered like any other on tables.

mod columns;
mod mysql_show;
mod rows;

use crate::engine::{Call, Collection, Response, Store, pack_row};
use crate::sql::plain::{TableAction, TablePlan};
use crate::sql::{Column, Dialect, Kind, Schema, Shape, Statement, Value};
use crate::tables::{self, Step, Stop, Tables};
use mysql_show::Rewritten;
use std::sync::{Arc, LazyLock};

/// A row of a listing. A column that it leaves out is not known.
type Fields = Vec<(&'static str, Value)>;

fn catalog(dialect: Dialect) -> &'static Schema {
    static CATALOGS: LazyLock<[Schema; 2]> = LazyLock::new(|| {
        [include_str!("postgres.sql"), include_str!("mysql.sql")]
            .map(|text| Schema::parse(text).expect("the catalog's DDL is ours"))
    });
    &CATALOGS[usize::from(dialect == Dialect::Mysql)]
}

pub(super) enum Listing {
    /// The statement itself is a plain query on the catalog.
    Plain,
    /// Such a query gives its answer.
    Rewritten(Rewritten),
}

impl Listing {
    pub(super) fn of(statement: &Statement) -> Option<Self> {
        let rewritten = Rewritten::of(statement).map(Self::Rewritten);
        rewritten.or_else(|| {
            (is_on_catalog(statement) && obstacle(statement).is_none()).then_some(Self::Plain)
        })
    }

    /// Drivers look types and settings up by name for themselves.
    pub(super) fn is_housekeeping(&self, statement: &Statement) -> bool {
        let text = statement.normalized();
        let by_name = ["typname = $", "typname in ($"].iter().any(|words| text.contains(words))
            || text.contains("pg_settings where name ");
        by_name
            && statement.tables().iter().all(|table| {
                ["pg_type", "pg_namespace", "pg_settings"].iter().any(|it| table.ends_with(it))
            })
    }

    pub(super) fn shape(&self, call: &Call<'_>) -> Option<Shape> {
        let dialect = call.statement.form.dialect;
        match self {
            Self::Plain => catalog(dialect)
                .infer(call.statement)
                .ok()
                .map(|it| Shape { columns: labelled(&it.shape.columns, call), ..it.shape }),
            Self::Rewritten(rewritten) => Some(Shape::new(
                Vec::new(),
                catalog(dialect).infer(&rewritten.statement(call)?).ok()?.shape.columns,
            )),
        }
    }

    pub(super) fn answer(&self, call: &Call<'_>) -> Option<Response> {
        let rewritten = match self {
            Self::Plain => None,
            Self::Rewritten(rewritten) => Some(rewritten.statement(call)?),
        };
        let statement = rewritten.as_ref().unwrap_or(call.statement);
        let (catalog, plan) =
            (catalog(statement.form.dialect), catalog(statement.form.dialect).plan(statement));
        let plan = plan.as_ref().as_ref().ok()?;
        let mut response = Tables::respond(call, |numbers| {
            let mut context = tables::Context::of_call(call, (catalog, statement));
            context.has_gaps = true;
            if let Self::Rewritten(rewritten) = self {
                rewritten.check(call)?;
            }
            tables::answer(plan, &context, &filled(plan, statement, call)?, numbers)
        })?;
        if let (Self::Plain, crate::engine::Outcome::Rows(result)) = (self, &mut response.outcome) {
            result.columns = labelled(&result.columns, call);
        }
        Some(response)
    }
}

/// MySQL 8 names the catalog's columns in capitals, however a query spells them.
fn labelled(columns: &Arc<[Column]>, call: &Call<'_>) -> Arc<[Column]> {
    let (form, has_capitals) = (
        &call.statement.form,
        call.connection.dialect == Dialect::Mysql && !call.connection.settings.is_mariadb(),
    );
    let label = |(column, source): (&Column, &String)| {
        let is_bare = column.name.eq_ignore_ascii_case(source)
            && !source.contains('(')
            && !form.normalized.contains(&format!(" as {source}"));
        Column {
            name: if has_capitals && is_bare {
                column.name.to_uppercase()
            } else {
                column.name.clone()
            },
            ..column.clone()
        }
    };
    columns.iter().zip(&form.selected).map(label).collect()
}

fn is_on_catalog(statement: &Statement) -> bool {
    let is_its = |name: &String| {
        name.to_lowercase().starts_with("information_schema.")
            || statement.form.dialect == Dialect::Postgres && name.starts_with("pg_")
    };
    statement.kind() == Kind::Query
        && !statement.tables().is_empty()
        && statement.tables().iter().all(is_its)
}

/// The part of a query on the catalog that keeps it from being a plain listing.
pub(super) fn obstacle(statement: &Statement) -> Option<String> {
    match &*is_on_catalog(statement).then(|| catalog(statement.form.dialect).plan(statement))? {
        Err(part) => Some(part.replace("the schema lacks", "stuntdb does not list")),
        Ok(TablePlan { has_star: true, .. }) => {
            Some("`*`, since stuntdb lists only some of the catalog's columns".into())
        }
        Ok(TablePlan { action: TableAction::Select(select), .. }) if select.locking.is_none() => {
            None
        }
        Ok(_) => Some("a lock".into()),
    }
}

/// A store with the rows of the tables that the plan names.
fn filled(plan: &TablePlan, statement: &Statement, call: &Call<'_>) -> Step<Store> {
    let collection = |&(table, _): &(usize, bool)| {
        let model = &catalog(statement.form.dialect).models(statement.form.dialect)[table];
        let entry = |(number, mut fields): (usize, Fields)| {
            fields.retain(|(name, _)| model.columns.iter().any(|column| column.name == *name));
            (number.to_string().into(), pack_row(fields.iter().map(|(name, value)| (*name, value))))
        };
        let rows = rows::of(&model.name, statement, call).map_err(Stop::Declined)?;
        Ok((
            model.collection.clone(),
            Arc::new(Collection::seeded(rows.into_iter().enumerate().map(entry).collect())),
        ))
    };
    Ok(Store::detached(plan.tables.iter().map(collection).collect::<Step<_>>()?, 0))
}
