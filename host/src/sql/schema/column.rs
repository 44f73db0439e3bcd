//! The columns and keys in a table's definition.

use super::Table;
use super::reader::{ReadOutcome, SchemaReader, fault, is_among};
use crate::sql::syntax::{Class, Cursor, Token, TokenRun, Tokens, last_name, render, type_end};
use crate::sql::types::Base;
use crate::sql::{Column, Dialect, SqlType};

/// The unreserved words that may follow a column's type.
const OPTIONS: &str = "action after always ascii at auto_increment by cascade character charset \
    column_format comment compressed compression day deferred delete enforced first generated \
    hour identity immediate include index inherit invisible key match minute month no nulls \
    options persistent restrict second serial set signed srid storage stored system tablespace \
    time unicode update value versioning virtual visible without year zone";

/// The words among a column's options that any name may follow.
const BEFORE_NAMES: &str = "after charset collate column_format compression constraint default \
    for match references set storage tablespace update";

/// Both databases refuse a table with more than some thousands.
const MOST_COLUMNS: usize = 4096;

pub(super) struct Definition {
    pub column: Column,
    pub is_key: bool,
}

impl Table {
    /// About how many bytes it takes.
    pub(super) fn weight(&self) -> usize {
        let columns = self.columns.iter().map(|it| size_of::<Column>() + it.name.len());
        size_of::<Self>() + self.name.len() + columns.sum::<usize>() + self.rules.weight()
    }

    pub(super) fn position(&self, name: &str, dialect: Dialect) -> Option<usize> {
        self.columns.iter().position(|column| {
            column.name == name
                || dialect == Dialect::Mysql && column.name.eq_ignore_ascii_case(name)
        })
    }

    pub(super) fn set_key(&mut self, key: Vec<usize>) {
        for index in &key {
            self.columns.get_mut(*index).into_iter().for_each(|column| column.nullable = false);
        }
        self.key = key;
    }

    /// Puts a column at `index`, in place of the one there if there is one.
    pub(super) fn define(&mut self, index: usize, Definition { column, is_key }: Definition) {
        match self.columns.get_mut(index) {
            Some(old) => *old = column,
            None => self.columns.push(column),
        }
        if is_key {
            self.set_key(vec![index]);
        } else if self.key.contains(&index) {
            self.columns[index].nullable = false;
        }
    }

    /// Changes the columns, and keeps the key on those of its own that remain.
    pub(super) fn rearrange(&mut self, change: impl FnOnce(&mut Vec<Column>)) {
        let key = self.key.iter().filter_map(|index| self.columns.get(*index));
        let names: Vec<_> = key.map(|column| column.name.clone()).collect();
        change(&mut self.columns);
        let key = names.iter().map(|name| self.position(name, Dialect::Postgres));
        self.key = key.collect::<Option<_>>().unwrap_or_default();
    }
}

impl SchemaReader<'_> {
    /// Whether an item of a table is a constraint or an index, and not a column.
    pub(super) fn is_constraint(&self, item: TokenRun<'_>) -> bool {
        let first = item.at(0);
        // `key varchar(10)` is a column, and `key name (a)` an index.
        let lists_columns = item.at(1).is_any(&["(", "using", "key", "index"])
            || item.at(2).is("using")
            || item.at(2).is("(") && (item.at(3).is_name() || item.at(3).is("("));
        let quoted = first.end - first.start != first.text.len();
        first.is_any(&["constraint", "primary", "unique", "check", "foreign", "not"])
            || item.has(0, &["period", "for"])
            || !quoted
                && first.is_any(&["key", "index", "fulltext", "spatial", "vector", "exclude"])
                && lists_columns
    }

    /// Takes the key from a constraint that is a PRIMARY KEY.
    pub(super) fn constrain(&self, table: &mut Table, item: TokenRun<'_>) -> ReadOutcome {
        let primary = item.until(0, |at| item.has(at, &["primary", "key"]));
        let open = item.until(primary, |at| item.at(at).is("("));
        if open < item.len() {
            let key = item.inside(open).items().map(|part| self.existing(table, part.at(0)));
            table.set_key(key.collect::<ReadOutcome<_>>()?);
        }
        Ok(())
    }

    pub(super) fn existing(&self, table: &Table, name: &Token<'_>) -> ReadOutcome<usize> {
        table.position(&name.text, self.dialect).ok_or_else(|| {
            fault(name, format!("table \"{}\" has no column \"{}\"", table.name, name.text))
        })
    }

    pub(super) fn check_width(&self, table: &Table, at: &Token<'_>) -> ReadOutcome {
        if table.columns.len() > MOST_COLUMNS {
            let message = format!("table \"{}\" has more than {MOST_COLUMNS} columns", table.name);
            return Err(fault(at, message));
        }
        Ok(())
    }

    /// Reads a column's `name type options`.
    pub(super) fn definition(&mut self, item: TokenRun<'_>) -> ReadOutcome<Definition> {
        let mut cursor = Cursor::new(item);
        let name = cursor.take();
        if !name.is_name() && name.class != Class::Keyword {
            return Err(self.expected("the name of a column", name));
        }
        let serial = cursor.peek().syntax().trim_end_matches(['2', '4', '8']);
        let serial = matches!(serial, "serial" | "smallserial" | "bigserial");
        let sql_type = self.checked_type(&mut cursor)?;
        let options = cursor.rest;
        self.check_options(options)?;
        let has = |words: &[&str]| options.until(0, |at| options.has(at, words)) < options.len();
        let is_key = has(&["primary", "key"]);
        let required = serial || has(&["not", "null"]) || has(&["as", "identity"]);
        let column = Column { nullable: !required, ..Column::new(name.spelled(), sql_type) };
        Ok(Definition { column, is_key })
    }

    /// A forgotten comma would otherwise lose a column without a word.
    fn check_options(&self, options: TokenRun<'_>) -> ReadOutcome {
        let mut index = 0;
        while let Some(token) = options.get(index) {
            let last = options.before(index, 1);
            let free = is_among(BEFORE_NAMES, last.syntax())
                || index > 0 && last.class == Class::Symbol && !last.closes();
            if token.is_name()
                && options.at(index + 1).is_name()
                && !free
                && !is_among(OPTIONS, token.syntax())
            {
                return Err(self.expected("a comma before the next column", token));
            }
            index =
                if token.is("::") { type_end(options, index + 1) } else { options.after(index) };
        }
        Ok(())
    }

    /// The type that must come next. One that the schema never defines gets a warning.
    pub(super) fn checked_type(&mut self, cursor: &mut Cursor<'_>) -> ReadOutcome<SqlType> {
        let (at, sql_type) = (cursor.peek(), self.sql_type(cursor)?);
        self.check_type(&sql_type, at);
        Ok(sql_type)
    }

    /// The type that must come next.
    pub(super) fn sql_type(&self, cursor: &mut Cursor<'_>) -> ReadOutcome<SqlType> {
        let name = cursor.type_name();
        if name.is_empty() {
            return Err(self.expected("a type", cursor.peek()));
        }
        // The schema's own names come first: a domain may be called `year`.
        let own = last_name(name.span(0, name.path_end(0)));
        let declared = self.schema.named(own).map(|named| Base::Named(named.clone()).into());
        if let Some(found) = self.schema.domains.get(own).cloned().or(declared) {
            let array = found.array || name.iter().any(|token| token.is_any(&["[", "array"]));
            return Ok(SqlType { array, ..found });
        }
        SqlType::parse(&render(name), self.dialect)
            .map_err(|error| fault(name.at(0), error.message))
    }
}
