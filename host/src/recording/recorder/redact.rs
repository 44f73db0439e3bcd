//! Masks the values of chosen columns, and passwords, before anything is written.

use super::catalog::{Catalog, ColumnName, names_in};
use crate::files::is_text;
use crate::recording::model::{Entry, RecordedShape};
use crate::recording::placeholders::{Placeholder, filled, words};
use crate::recording::request::{Place, Request};
use crate::sql::credentials::{holds_password, sets_credentials};
use crate::sql::types::Base;
use crate::sql::{Column, SqlError, SqlType, Usage, trace_columns};
use crate::stubs::digest;
use foldhash::HashSet;

/// A shorter value is too likely to turn up by chance, so it is masked only in its own column.
const SHORTEST_FOLLOWED: usize = 5;

/// What is to be hidden of one statement.
pub(super) struct Redaction<'a> {
    request: &'a Request<'a>,
    catalog: &'a Catalog,
    rules: &'a [String],
    /// The redacted columns that may concern it and their aliases, in lower case.
    columns: Vec<String>,
    /// It names one of them, also through a view or a routine.
    mentions: bool,
    /// It reads a table that has one of them.
    exposes: bool,
    sets_password: bool,
    /// The values hidden so far.
    pub secrets: Vec<String>,
}

pub(super) fn covers(rule: &str, (table, column): &ColumnName) -> bool {
    match rule.rsplit_once('.') {
        Some((own_table, own)) => own == column && own_table.rsplit('.').next() == Some(table),
        None => rule == column,
    }
}

impl<'a> Redaction<'a> {
    /// Each of `rules` is `column` or `table.column`, in lower case.
    pub(super) fn new(rules: &'a [String], request: &'a Request<'a>, catalog: &'a Catalog) -> Self {
        let sets_password = sets_credentials(request.statement);
        let mut redaction = Self {
            request,
            catalog,
            rules,
            columns: Vec::new(),
            mentions: false,
            exposes: false,
            sets_password,
            secrets: Vec::new(),
        };
        if rules.is_empty() {
            return redaction;
        }
        // The body of a DO block is one of the strings.
        let named = catalog.closure(
            names_in(&request.key).chain(request.strings.iter().flat_map(|it| names_in(it))),
        );
        for rule in rules {
            let (table, column) = rule
                .rsplit_once('.')
                .map_or((None, &**rule), |(table, column)| (table.rsplit('.').next(), column));
            // With no table known, the parser has not understood the statement.
            if table.is_none_or(|it| named.contains(it) || request.statement.tables().is_empty()) {
                redaction.columns.push(column.to_owned());
                redaction.exposes |= !catalog.is_known
                    || named
                        .iter()
                        .any(|it| catalog.columns.contains_key(&(it.clone(), column.to_owned())));
            }
        }
        redaction.mentions = redaction.columns.iter().any(|it| named.contains(it));
        trace_columns(&request.statement.form, &mut redaction.columns);
        redaction
    }

    fn is_redacted(&self, column: &str) -> bool {
        self.columns.iter().any(|redacted| column.eq_ignore_ascii_case(redacted))
    }

    /// Whether an argument must be hidden.
    pub(super) fn hides_argument(&mut self, place: &Place, text: &str) -> bool {
        let is_secret = match &place.column {
            _ if holds_password(text) => true,
            Some(column) => self.is_redacted(column),
            None if matches!(place.usage, Usage::Limit | Usage::Offset) => false,
            None if self.sets_password => true,
            // Nothing says where it goes: `insert into users values (…)`, `lower(email) = lower(…)`.
            None if place.usage == Usage::Assigned => self.exposes || self.mentions,
            None => self.mentions && !crate::recording::generated::is_scalar(text),
        };
        self.secrets.extend(is_secret.then(|| text.to_owned()));
        is_secret
    }

    /// Whether a result's column must be hidden. `origin` is the column that it is a copy of.
    pub(super) fn hides(&self, column: &Column, origin: Option<&ColumnName>) -> bool {
        let is_count =
            column.sql_type.base == Base::Int8 && self.request.key.contains("count(") && {
                let name = column.name.to_lowercase();
                name == "count" || name.starts_with("count(") || name.ends_with("_count")
            };
        match origin.filter(|it| self.catalog.tables.contains_key(&it.0)) {
            Some(origin) => self.rules.iter().any(|rule| covers(rule, origin)),
            None if self.is_redacted(&column.name) => true,
            // A count or a test gives no value away.
            None if is_count || column.sql_type.base == Base::Bool => false,
            // A whole row may have been made into text or JSON.
            None => {
                self.mentions
                    || (self.exposes
                        && (is_text(&column.sql_type)
                            || column.sql_type.array
                            || matches!(
                                column.sql_type.base,
                                Base::Json | Base::Jsonb | Base::Bytea
                            )))
            }
        }
    }

    pub(super) fn diagnostic(&self, diagnostic: &mut SqlError) {
        if self.columns.is_empty() && self.secrets.is_empty() {
            return;
        }
        // These quote stored values, which need not be among the arguments.
        diagnostic.fields.retain(|(name, text)| {
            let mut prose = text.split(|c: char| !c.is_alphanumeric() && c != '_');
            !matches!(name.as_str(), "detail" | "where")
                || !(prose.any(|word| self.is_redacted(word)) || text.starts_with("Failing row"))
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
        // An error about a value quotes it, as in a failed cast of the column.
        if let Some(at) = diagnostic
            .message
            .find(['"', '\''])
            .filter(|_| self.mentions && diagnostic.sqlstate.starts_with("22"))
        {
            diagnostic.message.replace_range(at.., "redacted");
        }
    }
}

/// The values that have been hidden anywhere in a recording.
#[derive(Default)]
pub(super) struct Secrets(HashSet<String>);

impl Secrets {
    pub(super) fn extend(&mut self, values: Vec<String>) {
        self.0.extend(
            values
                .into_iter()
                .filter(|it| it.len() >= SHORTEST_FOLLOWED)
                .map(|it| it.to_lowercase()),
        );
    }

    pub(super) fn are_in(&self, text: &str) -> bool {
        let text = text.to_lowercase();
        self.0.contains(&text)
            || words(&text).any(|word| {
                self.0.contains(word)
                    || self.0.contains(word.trim_matches(['<', '>', '%', '.', ';', ':']))
            })
    }

    /// Masks them wherever else an entry has them.
    pub(super) fn scrub(&self, entry: &mut Entry, shape: &RecordedShape) {
        if self.0.is_empty() {
            return;
        }
        for term in entry.with.iter_mut().flatten().flatten().flatten().filter(|it| self.are_in(it))
        {
            *term = match filled(term, |_| None) {
                Some(text) => Placeholder::Redacted(&digest(&text)).to_string().into(),
                None => self
                    .without(term, |word| Placeholder::Redacted(&digest(word)).to_string())
                    .into(),
            };
        }
        for (cell, column) in
            entry.answer.rows.iter_mut().flatten().zip(shape.columns.iter().cycle())
        {
            if let Some(text) = cell.as_deref().filter(|it| self.are_in(it)) {
                *cell = mask(text, &column.sql_type).map(Into::into);
            }
        }
        for diagnostic in entry.answer.error.iter_mut().chain(&mut entry.answer.warnings) {
            let texts =
                diagnostic.fields.iter_mut().map(|(_, text)| text).chain([&mut diagnostic.message]);
            texts.for_each(|text| *text = self.without(text, |_| "redacted".into()));
        }
    }

    fn without(&self, text: &str, mask: impl Fn(&str) -> String) -> String {
        words(text).map(|word| if self.are_in(word) { mask(word) } else { word.into() }).collect()
    }
}

/// What stands for a redacted cell: a value of its type, so that drivers still read it.
pub(super) fn mask(text: &str, sql_type: &SqlType) -> Option<String> {
    Some(match &sql_type.base {
        _ if sql_type.array => "{}".into(),
        Base::Named(named) => named.labels.as_ref()?.first()?.clone(),
        Base::Char => "x".into(),
        _ if is_text(sql_type) => digest(text),
        Base::Bytea => format!("\\x{}", hex::encode(digest(text))),
        Base::Bool => "false".into(),
        Base::Date | Base::Timestamp | Base::Timestamptz => "1970-01-01".into(),
        Base::Time | Base::Timetz => "00:00:00".into(),
        Base::Uuid => uuid::Uuid::nil().to_string(),
        Base::Json | Base::Jsonb => "{}".into(),
        Base::Inet | Base::Cidr => "0.0.0.0/32".into(),
        _ => "0".into(),
    })
}
