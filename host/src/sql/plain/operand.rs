//! The values in a plain statement, and the tables whose columns they may name.

use super::{Reach, beyond, expect};
use crate::sql::syntax::{Class, Cursor, Lifted, TokenRun, Tokens, last_name, render};
use crate::sql::types::Base;
use crate::sql::{Dialect, Origin, Schema, SqlType, Table, Value};

/// No ORM nests brackets or NOT this deep, and the readers recurse.
const DEEPEST: usize = 60;

/// One column of one of the statement's tables.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ColumnPlace {
    pub source: usize,
    pub index: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Operand {
    Column(ColumnPlace, Compared),
    Argument(usize),
    /// A literal of the schema, with the type that its spelling gives it.
    Constant(Value, SqlType),
    /// The present time, as a value of this type.
    Now(SqlType),
    RandomUuid,
    CurrentDatabase,
    CurrentSchema,
    Cast(Box<Operand>, Compared),
    /// A column plus a value, or minus it.
    Sum {
        column: Box<Operand>,
        value: Box<Operand>,
        subtracts: bool,
    },
}

/// All that decides how two values compare.
#[derive(Clone, Debug, PartialEq, Hash)]
pub(crate) struct Compared {
    pub sql_type: SqlType,
    pub collation: Collation,
}

#[derive(Clone, Debug, PartialEq, Hash)]
pub(crate) enum Collation {
    /// PostgreSQL's `C`.
    CodePoint,
    /// MySQL's `utf8mb4_bin`, which ignores spaces at the end.
    Padded,
    /// MySQL's `utf8mb4_general_ci`, which ignores case and accents too.
    General,
    /// MySQL's `utf8mb4_0900_ai_ci`, which ignores case and accents but no spaces.
    Unicode,
    /// MySQL's `utf8mb4_unicode_ci`, which is an older one that ignores spaces at the end.
    PaddedUnicode,
    /// `Unicode` on MySQL and `General` on MariaDB.
    ServerDefault,
    Other(String),
}

impl Collation {
    pub(crate) fn usual(dialect: Dialect) -> Self {
        if dialect == Dialect::Mysql { Self::ServerDefault } else { Self::CodePoint }
    }
}

impl Compared {
    pub(super) fn of(table: &Table, index: usize, dialect: Dialect) -> Self {
        let column = &table.columns[index];
        let own = table.rules.columns.get(&column.name).and_then(|it| it.collation.as_ref());
        let collation = match (dialect, own.or(table.rules.collation.as_ref()).map(String::as_str))
        {
            (_, None) => Collation::usual(dialect),
            (Dialect::Mysql, Some(name)) => {
                match name.split_once('_').filter(|it| it.0.starts_with("utf8")) {
                    Some((_, "bin")) => Collation::Padded,
                    Some((_, "0900_bin" | "nopad_bin")) => Collation::CodePoint,
                    Some((_, "general_ci")) => Collation::General,
                    Some((_, "0900_ai_ci")) => Collation::Unicode,
                    Some((_, "unicode_ci" | "unicode_520_ci" | "uca1400_ai_ci")) => {
                        Collation::PaddedUnicode
                    }
                    _ => Collation::Other(name.into()),
                }
            }
            (_, Some("C" | "POSIX" | "default" | "ucs_basic")) => Collation::CodePoint,
            (_, Some(name)) => Collation::Other(name.into()),
        };
        Self { sql_type: column.sql_type.bare(), collation }
    }
}

impl Operand {
    /// How it compares, if it depends on a row.
    pub(crate) fn compared(&self) -> Option<&Compared> {
        match self {
            Self::Column(_, compared) => Some(compared),
            Self::Cast(inner, compared) => inner.compared().map(|_| compared),
            Self::Sum { column, .. } => column.compared(),
            _ => None,
        }
    }
}

/// A table under the name that the statement gives it.
pub(super) struct Source<'s> {
    pub table: &'s Table,
    pub alias: String,
    /// Its columns are found only with the alias before them, as those of `excluded` are.
    pub is_hidden: bool,
}

pub(super) struct PlanReader<'s> {
    pub schema: &'s Schema,
    pub dialect: Dialect,
    pub sources: Vec<Source<'s>>,
    /// The literals of an expression from the schema.
    pub literals: Vec<Lifted>,
    /// The statement's tables as it spells them.
    pub spellings: Vec<String>,
    pub tables: Vec<(usize, bool)>,
    pub databases: Vec<String>,
    pub has_star: bool,
    depth: usize,
}

impl<'s> PlanReader<'s> {
    pub(super) fn new(schema: &'s Schema, dialect: Dialect) -> Self {
        let (sources, literals, spellings, tables, databases) = Default::default();
        Self {
            schema,
            dialect,
            sources,
            literals,
            spellings,
            tables,
            databases,
            has_star: false,
            depth: 0,
        }
    }

    pub(super) fn is_mysql(&self) -> bool {
        self.dialect == Dialect::Mysql
    }

    pub(super) fn is_same(&self, name: &str, other: &str) -> bool {
        name == other
            || ((self.is_mysql() || self.schema.caseless) && name.eq_ignore_ascii_case(other))
    }

    pub(super) fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Reach<T>) -> Reach<T> {
        self.depth += 1;
        let read = if self.depth > DEEPEST {
            Err("brackets that nest this deep".into())
        } else {
            read(self)
        };
        self.depth -= 1;
        read
    }

    /// Reads a table's name and any alias, and brings its columns into sight.
    pub(super) fn source(&mut self, cursor: &mut Cursor<'_>) -> Reach<usize> {
        let before = *cursor;
        let path = cursor.path();
        // The normalized text has lost the case of a name that MySQL got without quotes.
        let name = path.joined();
        let mut spellings = self.spellings.iter().filter(|it| self.is_same(it, &name));
        let spelled = spellings.next().unwrap_or(&name).clone();
        if let Some(other) = spellings.next() {
            return Err(format!(
                "the tables {spelled} and {other}, whose names differ only in case"
            ));
        }
        let find =
            |name: &str| self.schema.find_table(name, self.is_mysql() || self.schema.caseless);
        let mut table = find(&spelled)
            .filter(|it| path.len() == 1 || self.is_same(it.schema_name(), &path.at(0).text));
        if table.is_none() && path.len() == 3 && self.is_mysql() {
            table = spelled.split_once('.').and_then(|(_, name)| find(name));
            self.databases.push(path.at(0).text.to_string());
        }
        let table = table.ok_or_else(|| match path {
            [] => beyond(&before),
            _ => format!("the table {}, which the schema lacks", path.joined()),
        })?;
        if let Some(why) = &table.rules.unreadable {
            return Err(format!("{}, which {why}", table.name));
        }
        let is_alias = cursor.eat(&["as"])
            || (cursor.peek().is_name()
                && !cursor.peek().is_any(&[
                    "set",
                    "values",
                    "value",
                    "overriding",
                    "lock",
                    "restart",
                    "continue",
                    "cascade",
                    "restrict",
                ]));
        let alias = if is_alias { &*cursor.take().text } else { last_name(path) };
        if self.sources.iter().any(|it| it.alias == alias) {
            return Err(format!("two tables that are both called {alias}"));
        }
        self.sources.push(Source { table, alias: alias.to_owned(), is_hidden: false });
        self.tables.push((self.schema.table_index(table), path.len() == 1));
        Ok(self.schema.table_index(table))
    }

    /// The index of the source that `qualifier` names. It may have the table's schema in it.
    pub(super) fn source_named(&self, qualifier: TokenRun<'_>) -> Option<usize> {
        let in_schema = |it: &Source<'_>| {
            qualifier.len() == 1
                || self.is_mysql()
                || qualifier.before(qualifier.len(), 3).text == it.table.schema_name()
        };
        self.sources
            .iter()
            .position(|it| self.is_same(&it.alias, last_name(qualifier)) && in_schema(it))
    }

    pub(super) fn column_at(&self, source: usize, index: usize) -> Operand {
        Operand::Column(
            ColumnPlace { source, index },
            Compared::of(self.sources[source].table, index, self.dialect),
        )
    }

    pub(super) fn column(&self, cursor: &mut Cursor<'_>) -> Reach<ColumnPlace> {
        let before = *cursor;
        let mut end = cursor.rest.path_end(0);
        // After a dot, even a reserved word is a name.
        if cursor.rest.at(end).is(".") && cursor.rest.at(end + 1).class == Class::Keyword {
            end += 2;
        }
        let path = cursor.advance(end);
        if path.is_empty() || cursor.peek().is("(") {
            return Err(beyond(&before));
        }
        let only = (path.len() > 1).then(|| self.source_named(path.span(0, path.len() - 2)));
        let sources = self
            .sources
            .iter()
            .enumerate()
            .filter(|(at, it)| only.map_or(!it.is_hidden, |only| only == Some(*at)));
        let mut found = sources.filter_map(|(source, it)| {
            let index = it
                .table
                .columns
                .iter()
                .position(|column| self.is_same(&column.name, last_name(path)))?;
            Some(ColumnPlace { source, index })
        });
        match (found.next(), found.next()) {
            (Some(place), None) => Ok(place),
            (None, _) if only == Some(None) => Err(format!(
                "the column {}, whose table the statement does not name so",
                path.joined()
            )),
            (None, _) => Err(format!("the column {}, which the schema lacks", path.joined())),
            _ => Err(format!("the column {}, which more than one table has", path.joined())),
        }
    }

    pub(super) fn operand(&mut self, cursor: &mut Cursor<'_>) -> Reach<Operand> {
        let mut operand = self.nested(|reader| reader.primary(cursor))?;
        for _ in 0..3 {
            if cursor.eat(&["::"]) {
                operand = self.cast(operand, cursor)?;
            }
        }
        Ok(operand)
    }

    fn primary(&mut self, cursor: &mut Cursor<'_>) -> Reach<Operand> {
        let (before, first) = (*cursor, cursor.take());
        let is_call = cursor.peek().is("(");
        match (first.class, first.syntax()) {
            (Class::Parameter(index), _) => Ok(Operand::Argument(index as usize)),
            (Class::Argument(index), _) => {
                let Lifted { value, origin: Origin::Literal(own), cast, .. } =
                    &self.literals[index as usize]
                else {
                    return Err(beyond(&before));
                };
                let constant = Operand::Constant(value.clone(), own.clone());
                Ok(cast.iter().fold(constant, |constant, to| self.cast_to(constant, to)))
            }
            (_, "(") => {
                let inner = self.operand(cursor)?;
                expect(cursor, &[")"]).map(|()| inner).map_err(|_| beyond(&before))
            }
            (_, "cast") if cursor.eat(&["("]) => {
                let inner = self.operand(cursor)?;
                expect(cursor, &["as"])?;
                let cast = self.cast(inner, cursor)?;
                expect(cursor, &[")"]).map(|()| cast)
            }
            (_, "current_date") => Ok(Operand::Now(Base::Date.into())),
            (
                _,
                word @ ("current_timestamp" | "localtimestamp" | "now" | "transaction_timestamp"),
            ) if is_call || first.is_value_keyword() => {
                let digits = match cursor.bracket("(").unwrap_or_default() {
                    [] => self.is_mysql().then_some(0),
                    [digits] if digits.class == Class::Number => digits.text.parse().ok(),
                    // In a default of the schema, the precision of `now(3)` is a literal like any other.
                    [digits] => Some(
                        digits
                            .argument()
                            .and_then(|at| self.literals[at].value.as_i64())
                            .ok_or_else(|| beyond(&before))? as i32,
                    ),
                    _ => return Err(beyond(&before)),
                };
                let base = if word == "localtimestamp" || self.is_mysql() {
                    Base::Timestamp
                } else {
                    Base::Timestamptz
                };
                Ok(Operand::Now(SqlType { modifiers: [digits, None], ..base.into() }))
            }
            (_, "gen_random_uuid" | "uuid_generate_v4" | "uuid") if cursor.eat(&["(", ")"]) => {
                Ok(Operand::RandomUuid)
            }
            (_, "public") if cursor.eat(&[".", "uuid_generate_v4", "(", ")"]) => {
                Ok(Operand::RandomUuid)
            }
            (_, "current_database" | "database" | "schema") if cursor.eat(&["(", ")"]) => {
                Ok(Operand::CurrentDatabase)
            }
            (_, "current_schema") => {
                cursor.eat(&["(", ")"]);
                Ok(Operand::CurrentSchema)
            }
            _ => {
                *cursor = before;
                self.column(cursor).map(|place| self.column_at(place.source, place.index))
            }
        }
    }

    fn cast(&self, operand: Operand, cursor: &mut Cursor<'_>) -> Reach<Operand> {
        Ok(self.cast_to(operand, &self.type_name(cursor)?))
    }

    pub(super) fn type_name(&self, cursor: &mut Cursor<'_>) -> Reach<SqlType> {
        SqlType::of_cast(&render(cursor.type_name()), self.dialect).map_err(|error| error.message)
    }

    pub(super) fn cast_to(&self, operand: Operand, to: &SqlType) -> Operand {
        let collation =
            operand.compared().map_or(Collation::usual(self.dialect), |it| it.collation.clone());
        Operand::Cast(Box::new(operand), Compared { sql_type: self.schema.resolve(to), collation })
    }
}
