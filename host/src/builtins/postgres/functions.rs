//! Pings, and select lists of the functions that tell of the connection or change it.

use super::catalog::Catalog;
use super::clock_and_locks::{EVERYDAY, EVERYDAY_KEYWORDS};
use super::{catalog_columns, settings, statement_words};
use crate::engine::Call;
use crate::sql::types::Base;
use crate::sql::{
    Column, Dialect, Origin, Slot, SqlError, SqlState, SqlType, Value, placeholder_index,
};

type Body = fn(&[Value], &mut Call<'_>) -> Result<Value, SqlError>;

/// Name, the types of its arguments (`?` if optional), the type of its result, and what it does.
pub(super) type Function = (&'static str, &'static [&'static str], &'static str, Body);

const FUNCTIONS: &[Function] = &[
    ("version", &[], "text", version),
    ("current_database", &[], "name", database),
    ("current_schema", &[], "name", schema),
    ("current_schemas", &["bool"], "name[]", schemas),
    ("current_setting", &["text", "bool?"], "text", setting),
    ("set_config", &["text", "text", "bool"], "text", set_config),
    ("pg_backend_pid", &[], "int4", |_, call| Ok((call.connection.id as i32).into())),
    ("pg_is_in_recovery", &[], "bool", |_, _| Ok(false.into())),
    ("pg_client_encoding", &[], "name", |_, call| setting(&["client_encoding".into()], call)),
    ("getdatabaseencoding", &[], "name", |_, call| setting(&["server_encoding".into()], call)),
    ("pg_notify", &["text", "text"], "void", notify),
    ("pg_advisory_unlock_all", &[], "void", |_, call| {
        call.connection.store.unlock_all_advisory();
        Ok("".into())
    }),
    ("to_regtype", &["text"], "regtype", to_regtype),
];

/// The functions that are called without parentheses. Each returns a `name`.
const KEYWORDS: &[(&str, Body)] = &[
    ("current_catalog", database),
    ("current_schema", schema),
    ("current_user", role),
    ("current_role", role),
    ("user", role),
    ("session_user", |_, call| Ok((*call.connection.user).into())),
];

const CASTS: [&str; 16] = [
    "date",
    "timestamp",
    "timestamptz",
    "text",
    "varchar",
    "name",
    "bool",
    "boolean",
    "int",
    "integer",
    "int4",
    "int8",
    "bigint",
    "numeric",
    "oid",
    "regtype",
];

/// Drivers nest a call or two, so this only keeps the stack small.
const LONGEST_ITEM: usize = 64;

pub(super) enum FunctionTerm {
    Argument(usize),
    Call(Body, Vec<FunctionTerm>),
    /// It has the type that it is cast from, and the one that it is cast to.
    Cast(Box<FunctionTerm>, SqlType, SqlType),
    /// The OID of a type that is given as SQL spells it.
    TypeOid(Box<FunctionTerm>),
}

pub(super) enum FunctionList {
    /// It `is_everyday` if it calls what applications do, and not only what drivers do.
    Terms { terms: Vec<FunctionTerm>, is_everyday: bool },
    /// Sequelize sends `select 1+1` as a ping.
    OnePlusOne,
}

impl FunctionList {
    /// Recognizes a select list of known functions, and gives a type to each argument that they
    /// take.
    pub(super) fn read(
        words: &[&str],
        slots: &[Slot],
        arguments: &mut [SqlType],
    ) -> Option<(Self, Vec<Column>)> {
        let literals = slots.iter().all(|slot| matches!(slot.origin, Origin::Literal(_)));
        let list = match words {
            _ if slots.iter().any(|slot| slot.is_raw) => return None,
            ["select", "$1", "+", "$2", rest @ ..]
                if literals && arguments.iter().all(|it| it.base == Base::Int4) =>
            {
                let column =
                    Column::new(statement_words::label(rest, "?column?")?, Base::Int4.into());
                return Some((Self::OnePlusOne, vec![column]));
            }
            ["select", "*", "from", call @ ..] if statement_words::items(call).count() == 1 => call,
            ["select", list @ ..] => list,
            _ => return None,
        };
        let mut reader =
            CallParser { arguments: arguments.to_vec(), calls: false, is_everyday: false };
        let item = |item: &[&str]| {
            if item.len() > LONGEST_ITEM {
                return None;
            }
            let (term, sql_type, name, rest) = reader.term(item, None)?;
            Some((term, Column::new(statement_words::label(rest, name)?, sql_type)))
        };
        let items: Option<Vec<_>> = statement_words::items(list).map(item).collect();
        let (terms, columns): (Vec<_>, _) = items?.into_iter().unzip();
        let is_ping = literals && terms.len() == 1 && words.get(1) != Some(&"*");
        (reader.calls || is_ping).then(|| {
            arguments.clone_from_slice(&reader.arguments);
            (Self::Terms { terms, is_everyday: reader.is_everyday }, columns)
        })
    }

    /// Returns the one row, or `None` for a sum of other numbers than 1 and 1, which is no ping.
    pub(super) fn row(&self, call: &mut Call<'_>) -> Result<Option<Vec<Value>>, SqlError> {
        match self {
            Self::Terms { terms, .. } => values(terms, call).map(Some),
            Self::OnePlusOne => {
                Ok((call.statement.values == [1.into(), 1.into()]).then(|| vec![2.into()]))
            }
        }
    }
}

struct CallParser {
    arguments: Vec<SqlType>,
    /// Whether there was more than plain values.
    calls: bool,
    is_everyday: bool,
}

/// A term with its type, its default label and the words after it.
type ParsedTerm<'a, 'w> = (FunctionTerm, SqlType, &'w str, &'a [&'w str]);

impl CallParser {
    fn term<'a, 'w>(
        &mut self,
        words: &'a [&'w str],
        wanted: Option<&str>,
    ) -> Option<ParsedTerm<'a, 'w>> {
        let mut read = match words {
            ["cast", "(", inside @ ..] => match self.term(inside, None)? {
                (term, from, label, ["as", to, ")", rest @ ..]) => {
                    self.cast((term, from, label, rest), to)?
                }
                _ => return None,
            },
            [name, "(", inside @ ..] => {
                let &(_, takes, gives, body) =
                    FUNCTIONS.iter().chain(EVERYDAY).find(|(known, ..)| known == name)?;
                self.is_everyday |= EVERYDAY.iter().any(|(known, ..)| known == name);
                // An advisory lock's key is one int8 or two int4.
                let is_pair = name.contains("advisory") && inside.get(1) == Some(&",");
                let (terms, rest) =
                    self.terms(inside, if is_pair { &["int4", "int4"] } else { takes })?;
                self.calls = true;
                (FunctionTerm::Call(body, terms), gives.parse().ok()?, *name, rest)
            }
            [word, rest @ ..] => match placeholder_index(word) {
                Some(index) => {
                    let sql_type = self.arguments.get_mut(index)?;
                    if sql_type.is_unknown() {
                        *sql_type = wanted.unwrap_or("text").parse().ok()?;
                    }
                    (FunctionTerm::Argument(index), sql_type.clone(), "?column?", rest)
                }
                None if let Some(&(_, _, gives, body)) =
                    EVERYDAY_KEYWORDS.iter().find(|it| it.0 == *word) =>
                {
                    (self.calls, self.is_everyday) = (true, true);
                    (FunctionTerm::Call(body, Vec::new()), gives.parse().ok()?, *word, rest)
                }
                None => {
                    let &(_, body) = KEYWORDS.iter().find(|(known, _)| known == word)?;
                    self.calls = true;
                    (FunctionTerm::Call(body, Vec::new()), Base::Name.into(), *word, rest)
                }
            },
            [] => return None,
        };
        while let ["::", to, rest @ ..] = read.3 {
            read.3 = rest;
            read = self.cast(read, to)?;
        }
        Some(read)
    }

    /// The arguments of a call, up to its closing parenthesis.
    fn terms<'a, 'w>(
        &mut self,
        mut words: &'a [&'w str],
        takes: &[&str],
    ) -> Option<(Vec<FunctionTerm>, &'a [&'w str])> {
        let mut terms = Vec::new();
        for wanted in takes {
            if wanted.ends_with('?') && words.first() == Some(&")") {
                break;
            }
            if !terms.is_empty() {
                words = words.strip_prefix(&[","])?;
            }
            let (term, _, _, rest) = self.term(words, Some(wanted.trim_end_matches('?')))?;
            terms.push(term);
            words = rest;
        }
        Some((terms, words.strip_prefix(&[")"])?))
    }

    fn cast<'a, 'w>(
        &mut self,
        read: ParsedTerm<'a, 'w>,
        to: &'w str,
    ) -> Option<ParsedTerm<'a, 'w>> {
        let (term, from, label, rest) = read;
        // Only the name of a function outlasts a cast.
        let label = if label == "?column?" || CASTS.contains(&label) { to } else { label };
        let sql_type: SqlType = CASTS.contains(&to).then(|| to.parse().ok())??;
        let term = if to == "oid" && from.to_string() == "regtype" {
            self.calls = true;
            FunctionTerm::TypeOid(Box::new(term))
        } else {
            self.is_everyday |= to.starts_with("date") || to.starts_with("timestamp");
            FunctionTerm::Cast(Box::new(term), from, sql_type.clone())
        };
        Some((term, sql_type, label, rest))
    }
}

fn values(terms: &[FunctionTerm], call: &mut Call<'_>) -> Result<Vec<Value>, SqlError> {
    terms.iter().map(|term| value(term, call)).collect()
}

fn value(term: &FunctionTerm, call: &mut Call<'_>) -> Result<Value, SqlError> {
    match term {
        FunctionTerm::Argument(index) => {
            Ok(call.statement.values.get(*index).cloned().unwrap_or_default())
        }
        FunctionTerm::Call(body, terms) => body(&values(terms, call)?, call),
        FunctionTerm::Cast(term, from, to) => {
            let mut value = value(term, call)?;
            if from.base == Base::Timestamptz {
                let local = if to.base == Base::Timestamptz { to } else { &Base::Timestamp.into() };
                local.localize(&mut value, call.connection.settings.zone())?;
            }
            to.coerce(&mut value, from, Dialect::Postgres);
            to.order_dates(
                &mut value,
                call.connection.settings.date_order(),
                call.connection.settings.zone(),
            )?;
            to.conform(&mut value, call.connection.settings.zone())?;
            Ok(value)
        }
        FunctionTerm::TypeOid(term) => {
            let Value::Text(name) = value(term, call)? else { return Ok(Value::Null) };
            Ok(Catalog::of(call.schema).cast(&name)?.oid.into())
        }
    }
}

fn text(arguments: &[Value], index: usize) -> Option<&str> {
    arguments.get(index)?.as_str()
}

fn flag(arguments: &[Value], index: usize) -> bool {
    arguments.get(index) == Some(&Value::Boolean(true))
}

fn version(_: &[Value], call: &mut Call<'_>) -> Result<Value, SqlError> {
    let version = settings::get(&call.connection.settings, "server_version")?;
    Ok(format!("PostgreSQL {version} on x86_64-pc-linux-gnu, played by stuntdb, 64-bit").into())
}

fn database(_: &[Value], call: &mut Call<'_>) -> Result<Value, SqlError> {
    Ok((*call.connection.database).into())
}

fn role(_: &[Value], call: &mut Call<'_>) -> Result<Value, SqlError> {
    let role = call.connection.settings.get("role").filter(|&role| role != "none");
    Ok(role.unwrap_or(&call.connection.user).into())
}

/// Every schema on the path is taken to exist.
fn schema(_: &[Value], call: &mut Call<'_>) -> Result<Value, SqlError> {
    Ok(call.connection.settings.search_path().next().into())
}

fn schemas(arguments: &[Value], call: &mut Call<'_>) -> Result<Value, SqlError> {
    let mut path: Vec<_> = call.connection.settings.search_path().collect();
    if flag(arguments, 0) && !path.contains(&"pg_catalog") {
        path.insert(0, "pg_catalog");
    }
    Ok(catalog_columns::array_of(&path).into())
}

fn setting(arguments: &[Value], call: &mut Call<'_>) -> Result<Value, SqlError> {
    let Some(name) = text(arguments, 0) else { return Ok(Value::Null) };
    match settings::get(&call.connection.settings, name) {
        Err(_) if flag(arguments, 1) => Ok(Value::Null),
        found => found.map(Value::from),
    }
}

fn set_config(arguments: &[Value], call: &mut Call<'_>) -> Result<Value, SqlError> {
    let name = text(arguments, 0)
        .ok_or_else(|| {
            SqlError::new(SqlState::NULL_VALUE_NOT_ALLOWED, "SET requires parameter name")
        })?
        .to_ascii_lowercase();
    let settings = &mut call.connection.settings;
    settings.set(&name, text(arguments, 1), flag(arguments, 2))?;
    Ok(settings.get(&name).unwrap_or_default().into())
}

fn notify(arguments: &[Value], call: &mut Call<'_>) -> Result<Value, SqlError> {
    let [channel, payload] = [0, 1].map(|index| text(arguments, index).unwrap_or_default());
    let fault = match (channel.len(), payload.len()) {
        (0, _) => "channel name cannot be empty",
        (64.., _) => "channel name too long",
        (_, 8000..) => "payload string too long",
        _ => {
            call.connection.outbox.push((channel.to_owned(), payload.to_owned()));
            return Ok("".into());
        }
    };
    Err(SqlError::new(SqlState::INVALID_PARAMETER_VALUE, fault))
}

fn to_regtype(arguments: &[Value], call: &mut Call<'_>) -> Result<Value, SqlError> {
    let catalog = Catalog::of(call.schema);
    let found = text(arguments, 0).and_then(|spelling| catalog.by_spelling(spelling));
    Ok(found.map(|found| found.spelling.as_str()).into())
}
