//! The names of types, in PostgreSQL's spellings and MySQL's.

use super::{Base, MysqlType, NamedType, SqlType, catalog};
use crate::sql::{Dialect, SqlError, SqlState};
use crate::text::clip;
use std::fmt;
use std::sync::Arc;

/// A type's name taken apart.
#[derive(Default)]
struct Spelling {
    /// The words of the name without its schema. They are in lower case unless they were quoted.
    words: Vec<String>,
    quoted: bool,
    /// What stood between brackets, without quotes.
    arguments: Vec<String>,
    array: bool,
}

impl Spelling {
    fn read(name: &str) -> Option<Self> {
        let mut spelling = Self::default();
        let mut rest = name.trim_start();
        while let Some(first) = rest.chars().next() {
            let after = &rest[first.len_utf8()..];
            rest = match first {
                '"' | '`' => {
                    let (word, rest) = unquote(after, first)?;
                    spelling.words.push(word);
                    spelling.quoted = true;
                    rest
                }
                '.' if !spelling.words.is_empty() => {
                    spelling = Self::default();
                    after
                }
                '(' => spelling.read_arguments(after)?,
                '[' => {
                    spelling.array = true;
                    after
                        .trim_start_matches(|c: char| c.is_ascii_digit() || c == ' ')
                        .strip_prefix(']')?
                }
                _ => {
                    let in_word = |c: char| c.is_alphanumeric() || c == '_' || c == '$';
                    let (word, rest) =
                        rest.split_at(rest.find(|c| !in_word(c)).unwrap_or(rest.len()));
                    match word.to_lowercase() {
                        word if word.is_empty() => return None,
                        word if word == "array" && !spelling.words.is_empty() => {
                            spelling.array = true
                        }
                        word => spelling.words.push(word),
                    }
                    rest
                }
            }
            .trim_start();
        }
        // MySQL's character set and collation belong to the column, not to the type.
        let starts_clause = |i: &usize| match spelling.words[*i].as_str() {
            "character" => spelling.words.get(i + 1).is_some_and(|next| next == "set"),
            word => matches!(word, "charset" | "collate"),
        };
        let end = (1..spelling.words.len()).find(starts_clause).unwrap_or(spelling.words.len());
        spelling.words.truncate(end);
        (end > 0).then_some(spelling)
    }

    fn read_arguments<'a>(&mut self, mut rest: &'a str) -> Option<&'a str> {
        loop {
            let (argument, after) = match rest.trim_start().strip_prefix('\'') {
                Some(quoted) => unquote(quoted, '\'')?,
                None => {
                    let (argument, after) = rest.split_at(rest.find([',', ')'])?);
                    (argument.trim().to_owned(), after)
                }
            };
            self.arguments.push(argument);
            match after.trim_start().strip_prefix(',') {
                Some(more) => rest = more,
                None => return after.trim_start().strip_prefix(')'),
            }
        }
    }

    /// Removes a word such as `unsigned`, and tells whether it was there.
    fn take(&mut self, word: &str) -> bool {
        let found = self.words.iter().skip(1).position(|candidate| candidate == word);
        found.map(|index| self.words.remove(index + 1)).is_some()
    }
}

/// The text up to the closing quote, in which a doubled quote stands for one, and what follows.
pub(crate) fn unquote(mut rest: &str, quote: char) -> Option<(String, &str)> {
    let mut text = String::new();
    loop {
        let (part, after) = rest.split_once(quote)?;
        text.push_str(part);
        let Some(more) = after.strip_prefix(quote) else { return Some((text, after)) };
        text.push(quote);
        rest = more;
    }
}

impl SqlType {
    /// Parses a type's name. One that both databases have gets the meaning it has in `dialect`:
    /// MySQL's `float` has four bytes, and its `timestamp` is a `timestamptz(0)`.
    pub(crate) fn parse(name: &str, dialect: Dialect) -> Result<Self, SqlError> {
        if name.trim().is_empty() {
            return Ok(Self::default());
        }
        let invalid = || {
            SqlError::new(
                SqlState::SYNTAX_ERROR,
                format!("invalid type name \"{}\"", clip(name, 100)),
            )
            .hint("Write a type such as int8, numeric(10,2), timestamptz or text[].")
        };
        let spelling = Spelling::read(name).ok_or_else(invalid)?;
        let array = spelling.array;
        let mut parsed = Self::spelled(spelling, dialect == Dialect::Mysql).ok_or_else(invalid)?;
        parsed.array |= array;
        parsed.check_modifiers(name)
    }

    fn spelled(mut spelling: Spelling, mysql: bool) -> Option<Self> {
        let unsigned = spelling.take("unsigned") | spelling.take("zerofill");
        spelling.take("signed");
        let name = spelling.words.join(" ");
        let numbers: Option<Vec<i32>> =
            spelling.arguments.iter().map(|a| a.replace("- ", "-").parse().ok()).collect();
        let number = |index: usize| numbers.as_ref().and_then(|all| all.get(index).copied());
        let sized = |base: Base, default: Option<i32>| {
            let modifiers = [number(0).or(default), number(1)];
            numbers.is_some().then(|| Self { modifiers, ..base.into() })
        };
        let only_mysql = |of: Self, mysql| Self { mysql: Some(mysql), ..of };
        let whole_seconds = mysql.then_some(0);
        if spelling.quoted && spelling.words.len() == 1 && catalog::by_name(&name).is_none() {
            return Some(Self::named(&name, [number(0), number(1)]));
        }
        Some(match name.as_str() {
            "char" if spelling.quoted => Base::Char.into(),
            "boolean" => Base::Bool.into(),
            "tinyint" if number(0) == Some(1) && !unsigned => {
                only_mysql(Base::Bool.into(), MysqlType::Flag)
            }
            "tinyint" => Self::integer(1, unsigned),
            "smallint" | "int2" | "smallserial" | "serial2" => Self::integer(2, unsigned),
            "mediumint" => Self::integer(3, unsigned),
            "serial" if mysql => Self::integer(8, true),
            "int" | "integer" | "int4" | "serial" | "serial4" => Self::integer(4, unsigned),
            "bigint" | "int8" | "bigserial" | "serial8" => Self::integer(8, unsigned),
            "signed" | "signed integer" | "signed int" => Self::integer(8, false),
            "unsigned" | "unsigned integer" | "unsigned int" => Self::integer(8, true),
            "year" => only_mysql(Base::Int2.into(), MysqlType::Year),
            "float" if number(1).is_some() || number(0).map_or(mysql, |bits| bits <= 24) => {
                Base::Float4.into()
            }
            "real" if !mysql => Base::Float4.into(),
            "float" | "real" | "double" | "double precision" => Base::Float8.into(),
            "numeric" | "decimal" | "dec" => sized(Base::Numeric, mysql.then_some(10))?,
            "varchar"
            | "character varying"
            | "char varying"
            | "nvarchar"
            | "nchar varying"
            | "national character varying"
            | "national char varying" => sized(Base::Varchar, None)?,
            "char" | "character" | "nchar" | "national character" | "national char" => {
                sized(Base::Bpchar, Some(1))?
            }
            "bpchar" => sized(Base::Bpchar, None)?,
            "tinytext" | "mediumtext" | "longtext" => Base::Text.into(),
            "blob" | "tinyblob" | "mediumblob" | "longblob" => Base::Bytea.into(),
            "binary" => only_mysql(sized(Base::Bytea, Some(1))?, MysqlType::Binary),
            "varbinary" => only_mysql(sized(Base::Bytea, None)?, MysqlType::Varbinary),
            "bit" if !mysql => Self::named("bit", [number(0).or(Some(1)), None]),
            "bit" | "bitfield" => only_mysql(sized(Base::Bytea, Some(1))?, MysqlType::Bits),
            "bit varying" => Self::named("varbit", [number(0), None]),
            "time" | "time without time zone" => sized(Base::Time, whole_seconds)?,
            "timetz" | "time with time zone" => sized(Base::Timetz, None)?,
            "datetime" => sized(Base::Timestamp, Some(0))?,
            "timestamp" if mysql => sized(Base::Timestamptz, whole_seconds)?,
            "timestamp" | "timestamp without time zone" => sized(Base::Timestamp, None)?,
            "timestamptz" | "timestamp with time zone" => sized(Base::Timestamptz, None)?,
            _ if name == "interval" || name.starts_with("interval ") => {
                let modifiers = [number(0), super::interval::last_field(&name)];
                Self { modifiers, ..sized(Base::Interval, None)? }
            }
            "set" => only_mysql(Base::Text.into(), MysqlType::Set),
            "enum" if spelling.arguments.is_empty() => {
                only_mysql(Base::Text.into(), MysqlType::Enum)
            }
            "enum" => {
                let quoted =
                    spelling.arguments.iter().map(|l| format!("'{}'", l.replace('\'', "''")));
                let name = format!("enum({})", quoted.collect::<Vec<_>>().join(","));
                let named = NamedType::new(&name, Some(spelling.arguments));
                only_mysql(Base::Named(Arc::new(named)).into(), MysqlType::Enum)
            }
            _ if spelling.words.len() > 1 => return None,
            _ => Self::named(&name, [number(0), number(1)]),
        })
    }

    /// MySQL's integer type of this many bytes.
    pub(crate) fn integer(bytes: u8, unsigned: bool) -> Self {
        let base = match bytes + u8::from(unsigned) {
            ..=2 => Base::Int2,
            3..=4 => Base::Int4,
            5..=8 => Base::Int8,
            _ => Base::Numeric,
        };
        let shared = !unsigned && matches!(bytes, 2 | 4 | 8);
        Self { mysql: (!shared).then_some(MysqlType::Integer { bytes, unsigned }), ..base.into() }
    }

    /// Finds a type by its name in `pg_type`, where `_int4` is an array.
    fn named(name: &str, modifiers: [Option<i32>; 2]) -> Self {
        let element = name.strip_prefix('_').and_then(catalog::by_name);
        let base = match element.or_else(|| catalog::by_name(name)) {
            Some(known) => known.base(),
            None => Base::Named(Arc::new(NamedType::new(name, None))),
        };
        let modifiers = if matches!(base, Base::Named(_)) { modifiers } else { [None; 2] };
        Self { base, array: element.is_some(), modifiers, mysql: None }
    }

    fn check_modifiers(mut self, name: &str) -> Result<Self, SqlError> {
        let [Some(first), second] = self.modifiers else { return Ok(self) };
        let (range, second_fits) = match self.base {
            Base::Named(_) => return Ok(self),
            Base::Numeric => {
                let scale = *self.modifiers[1].get_or_insert(0);
                (1..=1000, (-1000..=1000).contains(&scale))
            }
            Base::Bytea if self.mysql == Some(MysqlType::Bits) => (1..=64, second.is_none()),
            Base::Varchar | Base::Bpchar | Base::Bytea => (1..=10_485_760, second.is_none()),
            _ => {
                self.modifiers[0] = Some(first.min(6));
                (0..=i32::MAX, second.is_none() || self.base == Base::Interval)
            }
        };
        if range.contains(&first) && second_fits {
            return Ok(self);
        }
        Err(SqlError::new(
            SqlState::INVALID_PARAMETER_VALUE,
            format!("invalid type modifier in \"{}\"", clip(name, 100)),
        ))
    }

    /// The name of the type or of its elements, as PostgreSQL's messages spell it.
    pub(crate) fn sql_name(&self) -> &str {
        match (&self.base, self.mysql_name()) {
            (Base::Named(named), _) => &named.name,
            (_, Some(name)) => name,
            (base, None) => catalog::by_base(base).map_or("", |known| known.sql_name),
        }
    }

    fn mysql_name(&self) -> Option<&'static str> {
        Some(match self.mysql? {
            MysqlType::Integer { bytes: 1, unsigned: false } => "tinyint",
            MysqlType::Integer { unsigned: false, .. } => "mediumint",
            MysqlType::Integer { bytes: 1, .. } => "tinyint unsigned",
            MysqlType::Integer { bytes: 2, .. } => "smallint unsigned",
            MysqlType::Integer { bytes: 3, .. } => "mediumint unsigned",
            MysqlType::Integer { bytes: 4, .. } => "int unsigned",
            MysqlType::Integer { .. } => "bigint unsigned",
            MysqlType::Flag => "tinyint(1)",
            MysqlType::Year => "year",
            MysqlType::Bits => "bitfield",
            MysqlType::Binary => "binary",
            MysqlType::Varbinary => "varbinary",
            MysqlType::Enum => "enum",
            MysqlType::Set => "set",
        })
    }
}

/// Takes every spelling that PostgreSQL does, and MySQL's. The empty name is the unknown type.
impl std::str::FromStr for SqlType {
    type Err = SqlError;
    fn from_str(name: &str) -> Result<Self, SqlError> {
        Self::parse(name, Dialect::Postgres)
    }
}

/// The short name, which `from_str` reads back.
impl fmt::Display for SqlType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.base {
            Base::Named(named) if self.mysql.is_none() && !reads_back(&named.name) => {
                write!(f, "\"{}\"", named.name.replace('"', "\"\""))?;
            }
            Base::Named(_) | Base::Char => f.write_str(self.sql_name())?,
            _ if self.mysql.is_some() => f.write_str(self.sql_name())?,
            base => f.write_str(catalog::by_base(base).map_or("", |known| known.name))?,
        }
        match self.modifiers {
            [Some(precision), Some(scale)] if self.base != Base::Interval => {
                write!(f, "({precision},{scale})")?
            }
            [Some(length), _] => write!(f, "({length})")?,
            _ => {}
        }
        f.write_str(if self.array { "[]" } else { "" })
    }
}

/// Whether a user's type can go without quotes: `mood` can, `Mood` and `year` cannot.
fn reads_back(name: &str) -> bool {
    matches!(name.parse(), Ok(SqlType { base: Base::Named(read), .. }) if read.name == name)
}
