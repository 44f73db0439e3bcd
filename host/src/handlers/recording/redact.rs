//! Masks the values of chosen columns, and passwords, before anything is written.

use crate::handlers::data::{is_text, spell};
use crate::handlers::stubs::digest;
use crate::sql::types::Base;
use crate::sql::{Column, Diagnostic, Kind, Slot, SqlType, Statement, Usage, Value};

/// Words of statements such as CREATE ROLE and CREATE SUBSCRIPTION, whose text arguments are secret.
const CREDENTIAL_WORDS: [&str; 4] = ["password", "identified", "connection", "options"];

/// What is to be hidden of one statement.
pub(super) struct Redaction<'a> {
    statement: &'a Statement,
    /// The redacted columns that may concern it, in lower case.
    columns: Vec<&'a str>,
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
        let columns: Vec<_> = columns.collect();
        let is_utility = matches!(statement.kind(), Kind::Definition | Kind::Setting | Kind::Other);
        let mentions = names_any(statement.normalized(), &columns)
            || (is_utility && names_any(statement.normalized(), &CREDENTIAL_WORDS));
        Self { statement, columns, mentions, secrets: Vec::new() }
    }

    fn is_redacted(&self, column: &str) -> bool {
        self.columns.iter().any(|redacted| column.eq_ignore_ascii_case(redacted))
    }

    /// Hides an argument if need be, and says how `with` then spells it.
    pub(super) fn argument(&mut self, slot: &Slot, value: &mut Value) -> Option<String> {
        let is_written = slot.usage == Usage::Assigned;
        let is_secret = match &slot.column {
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
        self.is_redacted(name) || sources.any(|(source, _)| self.is_redacted(source))
    }

    pub(super) fn diagnostic(&self, diagnostic: &mut Diagnostic) {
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

fn names_any(text: &str, names: &[&str]) -> bool {
    let mut words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
    !names.is_empty() && words.any(|word| names.iter().any(|name| word.eq_ignore_ascii_case(name)))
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
