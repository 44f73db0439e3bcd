//! Masks the values of chosen columns, and passwords, before anything is written.

use super::text::pieces;
use crate::handlers::data::{is_text, spell};
use crate::handlers::stubs::digest;
use crate::sql::credentials::{CREDENTIAL_WORDS, holds_password, names_any, sets_credentials};
use crate::sql::types::Base;
use crate::sql::{Column, Kind, Slot, SqlError, SqlType, Statement, Usage, Value};

/// What is to be hidden of one statement.
pub(super) struct Redaction<'a> {
    statement: &'a Statement,
    /// The redacted columns that may concern it, in lower case.
    columns: Vec<&'a str>,
    /// For each item of the select list, whether it is made from one of them.
    derived: Vec<bool>,
    /// It names one of them, or sets a password.
    mentions: bool,
    /// The values hidden so far, which a message may quote.
    secrets: Vec<String>,
}

impl<'a> Redaction<'a> {
    /// Each of `rules` is `column` or `table.column`, in lower case.
    pub(super) fn new(rules: &'a [String], statement: &'a Statement) -> Self {
        let concerns = |table: &str| {
            let mut tables = statement.tables().iter().filter_map(|name| name.rsplit('.').next());
            // With no table known, the parser has not understood the statement.
            statement.tables().is_empty() || tables.any(|name| name.eq_ignore_ascii_case(table))
        };
        let columns = rules.iter().filter_map(|rule| match rule.rsplit_once('.') {
            Some((table, column)) => {
                concerns(table.rsplit('.').next().unwrap_or(table)).then_some(column)
            }
            None => Some(rule.as_str()),
        });
        let mut columns: Vec<_> = columns.collect();
        let derived = if columns.is_empty() { Vec::new() } else { follow(statement, &mut columns) };
        let mentions = names_any(statement.normalized(), &columns) || sets_credentials(statement);
        Self { statement, columns, derived, mentions, secrets: Vec::new() }
    }

    /// A pattern that leaves out the secrets in a definition, whose strings are no arguments.
    pub(super) fn regex(&mut self) -> Option<String> {
        let (credentials, mut after_word) = (sets_credentials(self.statement), false);
        let mut regex = "^".to_owned();
        for piece in pieces(self.statement.normalized()) {
            after_word |= credentials && CREDENTIAL_WORDS.contains(&piece);
            if piece.starts_with('\'') && (after_word || holds_password(piece)) {
                self.secrets.push(piece.trim_matches('\'').replace("''", "'"));
                regex += "'(?:[^']|'')*'";
            } else {
                regex += &regex::escape(piece);
            }
        }
        (!self.secrets.is_empty()).then(|| regex + "$")
    }

    fn is_redacted(&self, column: &str) -> bool {
        self.columns.iter().any(|redacted| column.eq_ignore_ascii_case(redacted))
    }

    /// Hides an argument if need be, and says how `with` then spells it.
    pub(super) fn argument(&mut self, slot: &Slot, value: &mut Value) -> Option<String> {
        let is_written = slot.usage == Usage::Assigned;
        let is_secret = match &slot.column {
            _ if value.as_str().is_some_and(holds_password) => true,
            Some(column) => self.is_redacted(column),
            None if matches!(slot.usage, Usage::Limit | Usage::Offset) => false,
            // Nothing says where it goes: `insert into users values (…)`, `lower(email) = lower(…)`.
            None if is_written => !self.columns.is_empty(),
            None => self.mentions && matches!(value, Value::Text(_) | Value::Binary(_)),
        };
        let text = spell(value.cell()).filter(|_| is_secret)?.into_owned();
        // A digest of a weak password can be guessed, so keep one only where it picks rows.
        let picks = !is_written
            && !matches!(self.statement.kind(), Kind::Definition | Kind::Setting | Kind::Other);
        let mask = if picks { digest(&text) } else { "true".to_owned() };
        self.secrets.push(text);
        let spelled = format!("{{redacted: {mask}}}");
        *value = mask.into();
        Some(spelled)
    }

    /// Whether a result's column is redacted, by its label or by its source.
    pub(super) fn hides(&self, columns: &[Column], index: usize) -> bool {
        let form = &self.statement.form;
        let name = &columns[index].name;
        let mut sources =
            form.selected.iter().zip(&form.labels).filter(|(_, label)| *label == name);
        // A count or a test gives no value away. With `*` in the list, places do not tell.
        let Column { sql_type, .. } = &columns[index];
        let is_harmless = sql_type.base == Base::Bool || name.to_lowercase().starts_with("count");
        let is_derived = match self.derived.len() == columns.len() {
            true => self.derived[index],
            false => form.labels.iter().zip(&self.derived).any(|(label, is)| *is && label == name),
        };
        self.is_redacted(name)
            || sources.any(|(source, _)| self.is_redacted(source))
            || (is_derived && !is_harmless)
    }

    pub(super) fn diagnostic(&self, diagnostic: &mut SqlError) {
        if self.columns.is_empty() && self.secrets.is_empty() {
            return;
        }
        // These quote stored values, which need not be among the arguments.
        diagnostic.fields.retain(|(name, text)| {
            !matches!(name.as_str(), "detail" | "where")
                || !(names_any(text, &self.columns) || text.starts_with("Failing row"))
        });
        let fields = diagnostic
            .fields
            .iter_mut()
            .filter(|(name, _)| matches!(name.as_str(), "detail" | "hint" | "where"));
        for text in fields.map(|(_, text)| text).chain([&mut diagnostic.message]) {
            for secret in self.secrets.iter().filter(|secret| !secret.is_empty()) {
                *text = text.replace(secret, "redacted");
            }
        }
    }
}

/// Adds the aliases of `columns` to them, and tells which items of the outermost select or
/// RETURNING list are made from one or from a whole row.
fn follow<'a>(statement: &'a Statement, columns: &mut Vec<&'a str>) -> Vec<bool> {
    let pieces = pieces(statement.normalized()).filter(|piece| *piece != " ");
    let pieces: Vec<_> = pieces.map(|piece| piece.trim_matches('"')).collect();
    let at = |index: usize| pieces.get(index).copied().unwrap_or_default();
    // For each open bracket, whether the item that is being read is made from a secret.
    let (mut levels, mut derived, mut listing) = (vec![false], Vec::new(), false);
    for index in 0..=pieces.len() {
        let (piece, last) = (at(index), at(index.wrapping_sub(1)));
        let outermost = levels.len() == 1;
        let Some(secret) = levels.last_mut() else { break };
        match piece {
            "(" | "[" => levels.push(false),
            ")" | "]" if !outermost => {
                let inner = levels.pop() == Some(true);
                levels.last_mut().into_iter().for_each(|secret| *secret |= inner);
            }
            "select" | "returning" if outermost && (derived.is_empty() || piece == "returning") => {
                (*secret, derived, listing) = (false, Vec::new(), true);
            }
            "," | "from" | "" if outermost => {
                derived.extend(Some(std::mem::take(secret)).filter(|_| listing));
                listing &= piece == ",";
            }
            _ if last == "as" && *secret && is_alias_of_secret(&pieces[..index - 1], columns) => {
                columns.push(piece);
            }
            _ => {
                let whole_row = last == "("
                    && matches!(at(index + 1), ")" | ".")
                    && matches!((at(index + 1), at(index + 2)), (")", _) | (_, "*"))
                    && at(index.wrapping_sub(2)).contains("json");
                *secret |= whole_row || columns.iter().any(|name| piece.eq_ignore_ascii_case(name));
            }
        }
    }
    derived
}

/// Whether the expression that `before` ends with names one of `columns`, other than to count it.
fn is_alias_of_secret(before: &[&str], columns: &[&str]) -> bool {
    let (mut depth, mut found) = (0, false);
    for piece in before.iter().rev() {
        match *piece {
            ")" | "]" => depth += 1,
            "(" | "[" if depth > 0 => depth -= 1,
            "count" | "exists" | "from" | "join" if depth == 0 => return false,
            "(" | "[" | "," | "select" | "returning" if depth == 0 => break,
            _ => found |= columns.iter().any(|name| piece.eq_ignore_ascii_case(name)),
        }
    }
    found
}

/// What stands for a redacted cell: a value of its type, so that drivers still read it.
pub(super) fn mask(value: &Value, sql_type: &SqlType) -> Value {
    let Some(text) = spell(value.cell()) else { return Value::Null };
    match &sql_type.base {
        _ if sql_type.array => "{}".into(),
        Base::Named(named) => {
            named.labels.as_ref().and_then(|labels| labels.first()).cloned().into()
        }
        Base::Char => "x".into(),
        _ if is_text(sql_type) => digest(&text).into(),
        Base::Bytea => digest(&text).into_bytes().into(),
        Base::Bool => false.into(),
        Base::Date | Base::Timestamp | Base::Timestamptz => "1970-01-01".into(),
        Base::Time | Base::Timetz => "00:00:00".into(),
        Base::Uuid => uuid::Uuid::nil().to_string().into(),
        Base::Json | Base::Jsonb => "{}".into(),
        Base::Inet | Base::Cidr => "0.0.0.0/32".into(),
        _ => "0".into(),
    }
}
