//! The rows of each table of the catalog.

use super::{Fields, columns};
use crate::builtins::postgres::{Catalog, listed_settings};
use crate::engine::Call;
use crate::sql::plain::{Reach, TableModel};
use crate::sql::{ConstraintRule, Dialect, KeyAction, Statement, Table, Value};
use std::collections::BTreeSet;

const PG_CATALOG: u32 = 11;
const PUBLIC: u32 = 2200;

/// `Err` says why the rows may not be all that the statement asks about.
pub(super) fn of(table: &str, statement: &Statement, call: &Call<'_>) -> Reach<Vec<Fields>> {
    let (schema, dialect) = (call.schema, call.connection.dialect);
    let mut texts = statement.values.iter().filter_map(Value::as_str);
    let tables = schema.tables().into_iter().zip(schema.models(dialect));
    let databases = || call.engine.existing_databases(dialect).into_iter();
    Ok(match table {
        "pg_database" => databases()
            .map(|name| {
                vec![
                    ("datistemplate", name.starts_with("template").into()),
                    ("datallowconn", (name != "template0").into()),
                    ("datname", name.into()),
                ]
            })
            .collect(),
        "schemata" if dialect == Dialect::Mysql => databases()
            .map(|name| vec![("catalog_name", "def".into()), ("schema_name", name.into())])
            .collect(),
        "schemata" | "pg_namespace" => {
            let own = schema
                .tables()
                .into_iter()
                .map(Table::schema_name)
                .chain(schema.namespaces.iter().map(String::as_str));
            let row = |name: &str| {
                let oid = [("pg_catalog", PG_CATALOG), ("public", PUBLIC)]
                    .into_iter()
                    .find(|it| it.0 == name)
                    .map(|it| it.1);
                let oid = oid.unwrap_or_else(|| {
                    crate::sql::types::NamedType::new(&format!("schema {name}"), None).oid
                });
                vec![
                    ("catalog_name", (*call.connection.database).into()),
                    ("schema_name", name.into()),
                    ("nspname", name.into()),
                    ("oid", oid.into()),
                ]
            };
            BTreeSet::from_iter(own.chain([
                "information_schema",
                "pg_catalog",
                "pg_toast",
                "public",
            ]))
            .into_iter()
            .map(row)
            .collect()
        }
        "pg_settings" => {
            let all = listed_settings(&call.connection.settings);
            let is_kept = |text: &str| all.iter().any(|(name, _)| *name == text);
            if statement.values.is_empty() || !texts.all(is_kept) {
                return Err("a setting that stuntdb does not keep".into());
            }
            // pg_settings counts each setting in a unit of its own, which is not known here.
            let has_unit = |value: &str| {
                value.ends_with(char::is_alphabetic)
                    && value.trim_end_matches(char::is_alphabetic).parse::<u32>().is_ok()
            };
            all.iter()
                .map(|&(name, value)| {
                    [("name", name.into())]
                        .into_iter()
                        .chain((!has_unit(value)).then(|| ("setting", value.into())))
                        .collect()
                })
                .collect()
        }
        "pg_type" | "pg_enum" => match texts
            .find(|name| schema.table(name).is_some() || schema.has_domain(name))
        {
            Some(name) => return Err(format!("the type {name}, which is a table's or a domain")),
            None => types(table == "pg_enum", call),
        },
        _ if schema.tables().is_empty() && schema.all_routines().is_empty() => {
            return Err("a listing without a schema.sql".into());
        }
        _ if texts.any(|text| ["information_schema", "pg_catalog"].contains(&text))
            && !["<>", "!=", "not "].iter().any(|it| statement.normalized().contains(it)) =>
        {
            return Err("the catalog's own tables".into());
        }
        "tables" | "pg_tables" => {
            let listed = tables.filter(|(it, _)| table == "tables" || !it.rules.is_view);
            listed
                .map(|(it, model)| {
                    [
                        place(model, call),
                        vec![(
                            "table_type",
                            if it.rules.is_view { "VIEW" } else { "BASE TABLE" }.into(),
                        )],
                    ]
                    .concat()
                })
                .collect()
        }
        "columns" | "described"
            if let Some(place) =
                tables.clone().find_map(|(it, _)| it.rules.unread_change.as_ref()) =>
        {
            return Err(format!("the columns that {place} may have changed"));
        }
        "columns" | "described" => tables
            .flat_map(|(it, model)| {
                (0..it.columns.len()).map(move |index| {
                    [place(model, call), columns::of_table(it, model, index, call)].concat()
                })
            })
            .collect(),
        "routines" | "parameters" | "jdbc_parameters" => routines(table, call),
        _ => {
            if let Some((it, _)) = tables.clone().find(|(it, _)| it.rules.has_unknown_keys) {
                return Err(format!("the keys of {}", it.name));
            }
            tables.flat_map(|(it, model)| constraints(table, it, model, call)).collect()
        }
    })
}

/// The catalog and the schema that a thing of `schema` is in. MySQL's schemas are its databases.
fn home(schema: &str, call: &Call<'_>) -> [Value; 2] {
    let database = &*call.connection.database;
    if call.connection.dialect == Dialect::Mysql { ["def", database] } else { [database, schema] }
        .map(Value::from)
}

fn place(table: &TableModel, call: &Call<'_>) -> Fields {
    let ([catalog, schema], name) = (home(&table.schema, call), Value::from(&*table.name));
    vec![
        ("table_catalog", catalog),
        ("table_schema", schema.clone()),
        ("schemaname", schema),
        ("table_name", name.clone()),
        ("tablename", name),
    ]
}

fn types(are_labels: bool, call: &Call<'_>) -> Vec<Fields> {
    let mut rows = Vec::new();
    for it in Catalog::of(call.schema).types {
        if are_labels {
            rows.extend((1..).zip(&it.labels).map(|(order, label): (i32, _)| {
                vec![
                    ("enumtypid", it.oid.into()),
                    ("enumsortorder", order.into()),
                    ("enumlabel", label.as_str().into()),
                ]
            }));
            continue;
        }
        let letters =
            [("typtype", it.kind()), ("typcategory", it.category), ("typdelim", it.delimiter())]
                .map(|(name, letter)| (name, letter.to_string().into()));
        let namespace = if it.schema == "public" { PUBLIC } else { PG_CATALOG };
        let oids = [
            ("oid", it.oid),
            ("typnamespace", namespace),
            ("typelem", it.element.unwrap_or(0)),
            ("typarray", it.array.unwrap_or(0)),
            ("typrelid", 0),
            ("typbasetype", 0),
        ];
        let rest = [
            ("typname", it.name.into()),
            ("typlen", it.length.into()),
            ("typnotnull", false.into()),
        ];
        rows.push(
            oids.map(|(name, oid)| (name, oid.into()))
                .into_iter()
                .chain(letters)
                .chain(rest)
                .collect(),
        );
    }
    rows
}

/// A table's rows in one of the four listings of constraints.
fn constraints(listing: &str, table: &Table, model: &TableModel, call: &Call<'_>) -> Vec<Fields> {
    let (dialect, mut rows) = (call.connection.dialect, Vec::new());
    let named = |name: &str, of: &TableModel| {
        let [catalog, schema] = home(&model.schema, call);
        [
            place(of, call),
            vec![
                ("constraint_catalog", catalog),
                ("constraint_schema", schema),
                ("constraint_name", name.into()),
            ],
        ]
        .concat()
    };
    // To PostgreSQL a unique index is no constraint.
    let is_index = |name: &str| {
        dialect == Dialect::Postgres && table.rules.unique_indexes.iter().any(|it| it == name)
    };
    let unique = model.keys.iter().filter(|key| !is_index(&key.name)).map(|key| {
        (
            &key.name,
            &key.columns,
            None,
            if key.name == table.key_name(dialect) { "PRIMARY KEY" } else { "UNIQUE" },
        )
    });
    for (name, columns, foreign, kind) in unique.chain(
        model.foreign_keys.iter().map(|key| (&key.name, &key.columns, Some(key), "FOREIGN KEY")),
    ) {
        let parent = foreign.map(|key| (&call.schema.models(dialect)[key.parent], key.parent_key));
        let (referred, referred_columns) =
            parent.map_or((model, columns), |(parent, key)| (parent, &parent.keys[key].columns));
        let column = |of: &TableModel, index: usize| Value::from(&*of.columns[index].name);
        let if_foreign = |value: Value| if foreign.is_some() { value } else { Value::Null };
        let [_, parent_schema] = home(&referred.schema, call);
        let parent_table = vec![
            ("referenced_table_schema", if_foreign(parent_schema.clone())),
            ("referenced_table_name", if_foreign(referred.name.as_str().into())),
        ];
        match (listing, foreign) {
            ("table_constraints", _) => {
                rows.push([named(name, model), vec![("constraint_type", kind.into())]].concat())
            }
            ("constraint_column_usage", _) => rows.extend(referred_columns.iter().map(|&index| {
                [named(name, referred), vec![("column_name", column(referred, index))]].concat()
            })),
            ("key_column_usage", _) => {
                rows.extend((1..).zip(columns.iter().zip(referred_columns)).map(
                    |(position, (&own, &other)): (i32, _)| {
                        let own = vec![
                            ("column_name", column(model, own)),
                            ("ordinal_position", position.into()),
                            ("referenced_column_name", if_foreign(column(referred, other))),
                        ];
                        [named(name, model), parent_table.clone(), own].concat()
                    },
                ))
            }
            (_, Some(key)) => {
                let rules = [("update_rule", key.on_update), ("delete_rule", key.on_delete)]
                    .map(|(name, action)| (name, rule(action, call).into()));
                let unique = vec![
                    ("unique_constraint_schema", parent_schema),
                    ("unique_constraint_name", referred.keys[key.parent_key].name.as_str().into()),
                ];
                rows.push([named(name, model), parent_table, unique, rules.into()].concat());
            }
            (_, None) => {}
        }
    }
    for check in
        table.rules.constraints.iter().filter(|it| matches!(it.rule, ConstraintRule::Check(_)))
    {
        match listing {
            "table_constraints" => rows.push(
                [named(check.name(dialect), model), vec![("constraint_type", "CHECK".into())]]
                    .concat(),
            ),
            "constraint_column_usage" => rows.extend(check.columns.iter().map(|name| {
                [named(check.name(dialect), model), vec![("column_name", name.as_str().into())]]
                    .concat()
            })),
            _ => {}
        }
    }
    // PostgreSQL lists each NOT NULL as a check. Where it puts OIDs into the name, this has names.
    for (number, column) in (1..).zip(&model.columns) {
        if !column.nullable && listing == "table_constraints" && dialect == Dialect::Postgres {
            let name = format!("{}_{}_{number}_not_null", model.schema, model.name);
            rows.push([named(&name, model), vec![("constraint_type", "CHECK".into())]].concat());
        }
    }
    rows
}

fn rule(action: KeyAction, call: &Call<'_>) -> &'static str {
    match action {
        KeyAction::NoAction if !call.connection.settings.is_mariadb() => "NO ACTION",
        KeyAction::NoAction | KeyAction::Restrict => "RESTRICT",
        KeyAction::Cascade => "CASCADE",
        KeyAction::SetNull => "SET NULL",
        KeyAction::SetDefault => "SET DEFAULT",
    }
}

fn routines(listing: &str, call: &Call<'_>) -> Vec<Fields> {
    let mut rows = Vec::new();
    for (name, routine) in call.schema.all_routines() {
        let ([catalog, schema], kind) = (
            home(&routine.schema, call),
            if routine.is_procedure { "PROCEDURE" } else { "FUNCTION" },
        );
        let places = [
            ("routine_catalog", "specific_catalog", catalog),
            ("routine_schema", "specific_schema", schema),
            ("routine_name", "specific_name", name.into()),
        ];
        let own: Fields = places
            .into_iter()
            .flat_map(|(one, other, value)| [(one, value.clone()), (other, value)])
            .chain([("routine_type", kind.into())])
            .collect();
        if listing == "routines" {
            rows.push(own);
            continue;
        }
        for (position, parameter) in (i64::from(routine.is_procedure)..).zip(&routine.declared) {
            let fields = columns::of_parameter(
                parameter,
                routine.is_procedure,
                listing == "jdbc_parameters",
            );
            rows.push([own.clone(), vec![("ordinal_position", position.into())], fields].concat());
        }
    }
    rows
}
