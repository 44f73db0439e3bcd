//! The errors of constraints, in each database's own words, since ORMs parse them.

use super::context::Context;
use crate::sql::plain::{ForeignKey, KeyColumns, TableModel};
use crate::sql::types::{Base, Datum};
use crate::sql::{Dialect, KeyAction, SqlError, SqlState, Value, quoted};

type Cells<'a> = &'a [Option<Value>];

fn mysql(code: u16, message: String) -> SqlError {
    SqlError::new(SqlState::INTEGRITY_CONSTRAINT_VIOLATION, message).with("code", code.to_string())
}

fn postgres(sqlstate: &str, message: String, detail: String, table: &TableModel) -> SqlError {
    SqlError::new(sqlstate, message)
        .with("detail", detail)
        .with("schema", &table.schema)
        .with("table", &table.name)
}

fn names(table: &TableModel, columns: &[usize], spell: impl Fn(&str) -> String) -> String {
    Vec::from_iter(columns.iter().map(|&index| spell(&table.columns[index].name))).join(", ")
}

pub(super) fn generated_always(column: &str, inserts: bool) -> SqlError {
    let message = match inserts {
        true => format!("cannot insert a non-DEFAULT value into column \"{column}\""),
        false => format!("column \"{column}\" can only be updated to DEFAULT"),
    };
    let error = SqlError::new(SqlState::GENERATED_ALWAYS, message).with(
        "detail",
        format!("Column \"{column}\" is an identity column defined as GENERATED ALWAYS."),
    );
    if inserts { error.hint("Use OVERRIDING SYSTEM VALUE to override.") } else { error }
}

pub(super) fn truncate_cascades(child: &TableModel) -> SqlError {
    SqlError::new("00000", format!("truncate cascades to table \"{}\"", child.name))
        .with("severity", "NOTICE")
}

impl Context<'_> {
    /// A value as the database prints it.
    fn shown(&self, table: &TableModel, cells: Cells<'_>, index: usize) -> String {
        let (sql_type, mut text) = (&table.columns[index].sql_type, Vec::new());
        let Some(value) = cells[index].as_ref().filter(|it| !it.is_null()) else {
            return "null".into();
        };
        match sql_type.read(value.cell(), self.zone()) {
            _ if sql_type.array => text.extend(value.as_str().unwrap_or_default().bytes()),
            Ok(Datum::Bool(flag)) if self.dialect == Dialect::Mysql => {
                text.push(b'0' + u8::from(flag))
            }
            Ok(Datum::Text(padded))
                if self.dialect == Dialect::Mysql && sql_type.base == Base::Bpchar =>
            {
                text.extend(padded.trim_end().bytes())
            }
            Ok(datum) => datum.write(self.zone(), &mut text),
            Err(_) => text.extend(value.to_string().bytes()),
        }
        String::from_utf8_lossy(&text).into_owned()
    }

    fn values(
        &self,
        table: &TableModel,
        cells: Cells<'_>,
        columns: &[usize],
        between: &str,
    ) -> String {
        Vec::from_iter(columns.iter().map(|&index| self.shown(table, cells, index))).join(between)
    }

    fn failing_row(&self, table: &TableModel, cells: Cells<'_>) -> String {
        let cut = |text: String| {
            if text.len() > 64 {
                format!("{}...", &text[..text.floor_char_boundary(64)])
            } else {
                text
            }
        };
        format!(
            "Failing row contains ({}).",
            Vec::from_iter((0..cells.len()).map(|index| cut(self.shown(table, cells, index))))
                .join(", ")
        )
    }

    pub(super) fn null_in(&self, table: &TableModel, index: usize, cells: Cells<'_>) -> SqlError {
        let column = &table.columns[index].name;
        if self.dialect == Dialect::Mysql {
            return mysql(1048, format!("Column '{column}' cannot be null"));
        }
        let message = format!(
            "null value in column \"{column}\" of relation \"{}\" violates not-null constraint",
            table.name
        );
        postgres(SqlState::NOT_NULL_VIOLATION, message, self.failing_row(table, cells), table)
            .with("column", column)
    }

    pub(super) fn failed_check(
        &self,
        table: &TableModel,
        name: &str,
        cells: Cells<'_>,
    ) -> SqlError {
        match self.dialect {
            Dialect::Mysql if self.is_mariadb() => mysql(
                4025,
                format!("CONSTRAINT `{name}` failed for `{}`.`{}`", self.database, table.name),
            ),
            Dialect::Mysql => SqlError::new(
                SqlState::MYSQL_GENERAL_ERROR,
                format!("Check constraint '{name}' is violated."),
            )
            .with("code", "3819"),
            Dialect::Postgres => {
                let message = format!(
                    "new row for relation \"{}\" violates check constraint \"{name}\"",
                    table.name
                );
                postgres(SqlState::CHECK_VIOLATION, message, self.failing_row(table, cells), table)
                    .with("constraint", name)
            }
        }
    }

    pub(super) fn duplicate_in(
        &self,
        table: &TableModel,
        KeyColumns { name, columns }: &KeyColumns,
        cells: Cells<'_>,
    ) -> SqlError {
        if self.dialect == Dialect::Mysql {
            let key =
                if self.is_mariadb() { name.clone() } else { format!("{}.{name}", table.name) };
            return mysql(
                1062,
                format!(
                    "Duplicate entry '{}' for key '{key}'",
                    self.values(table, cells, columns, "-")
                ),
            );
        }
        let detail = format!(
            "Key ({})=({}) already exists.",
            names(table, columns, |name| quoted(name).to_string()),
            self.values(table, cells, columns, ", ")
        );
        postgres(
            SqlState::UNIQUE_VIOLATION,
            format!("duplicate key value violates unique constraint \"{name}\""),
            detail,
            table,
        )
        .with("constraint", name)
    }

    /// A foreign key as MySQL describes it in an error.
    fn definition(&self, child: &TableModel, key: &ForeignKey) -> String {
        let (parent, ticked) = (&self.models[key.parent], |name: &str| format!("`{name}`"));
        let action = |event: &str, action| match action {
            KeyAction::Cascade => format!(" ON {event} CASCADE"),
            KeyAction::SetNull => format!(" ON {event} SET NULL"),
            KeyAction::Restrict if !self.is_mariadb() => format!(" ON {event} RESTRICT"),
            _ => String::new(),
        };
        let (own, referred) = (
            names(child, &key.columns, ticked),
            names(parent, &parent.keys[key.parent_key].columns, ticked),
        );
        let actions = action("DELETE", key.on_delete) + &action("UPDATE", key.on_update);
        format!(
            "a foreign key constraint fails (`{}`.`{}`, CONSTRAINT `{}` FOREIGN KEY ({own}) REFERENCES `{}` ({referred}){actions})",
            self.database, child.name, key.name, parent.name
        )
    }

    pub(super) fn missing_parent(
        &self,
        child: &TableModel,
        key: &ForeignKey,
        cells: Cells<'_>,
    ) -> SqlError {
        if self.dialect == Dialect::Mysql {
            return mysql(
                1452,
                format!("Cannot add or update a child row: {}", self.definition(child, key)),
            );
        }
        let message = format!(
            "insert or update on table \"{}\" violates foreign key constraint \"{}\"",
            child.name, key.name
        );
        let (own, values) = (
            names(child, &key.columns, str::to_owned),
            self.values(child, cells, &key.columns, ", "),
        );
        let detail = format!(
            "Key ({own})=({values}) is not present in table \"{}\".",
            self.models[key.parent].name
        );
        postgres(SqlState::FOREIGN_KEY_VIOLATION, message, detail, child)
            .with("constraint", &key.name)
    }

    /// `cells` are the parent's.
    pub(super) fn remaining_child(
        &self,
        child: &TableModel,
        key: &ForeignKey,
        cells: Cells<'_>,
    ) -> SqlError {
        if self.dialect == Dialect::Mysql {
            return mysql(
                1451,
                format!("Cannot delete or update a parent row: {}", self.definition(child, key)),
            );
        }
        let (parent, columns) =
            (&self.models[key.parent], &self.models[key.parent].keys[key.parent_key].columns);
        let message = format!(
            "update or delete on table \"{}\" violates foreign key constraint \"{}\" on table \"{}\"",
            parent.name, key.name, child.name
        );
        let detail = format!(
            "Key ({})=({}) is still referenced from table \"{}\".",
            names(parent, columns, str::to_owned),
            self.values(parent, cells, columns, ", "),
            child.name
        );
        postgres(SqlState::FOREIGN_KEY_VIOLATION, message, detail, child)
            .with("constraint", &key.name)
    }

    pub(super) fn truncated_parent(&self, child: &TableModel, key: &ForeignKey) -> SqlError {
        if self.dialect == Dialect::Mysql {
            let (parent, ticked) = (&self.models[key.parent], |name: &str| format!("`{name}`"));
            let (own, referred) = (
                names(child, &key.columns, ticked),
                names(parent, &parent.keys[key.parent_key].columns, ticked),
            );
            let more = format!(
                " FOREIGN KEY ({own}) REFERENCES `{}`.`{}` ({referred})",
                self.database, parent.name
            );
            let more = if self.is_mariadb() { &more } else { "" };
            let message = format!(
                "Cannot truncate a table referenced in a foreign key constraint (`{}`.`{}`, CONSTRAINT `{}`{more})",
                self.database, child.name, key.name
            );
            return SqlError::new(SqlState::SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION, message)
                .with("code", "1701");
        }
        SqlError::new(
            SqlState::FEATURE_NOT_SUPPORTED,
            "cannot truncate a table referenced in a foreign key constraint",
        )
        .with(
            "detail",
            format!("Table \"{}\" references \"{}\".", child.name, self.models[key.parent].name),
        )
        .hint(format!(
            "Truncate table \"{}\" at the same time, or use TRUNCATE ... CASCADE.",
            child.name
        ))
    }
}
