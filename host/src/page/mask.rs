//! Keeps passwords, and the columns of `--redact`, out of all that the page is told.

use crate::recording::Recorder;
use crate::sql::credentials::{holds_password, sets_credentials};
use crate::sql::{Dialect, SqlError, SqlState, Statement, Usage, pieces, spell, trace_columns};
use crate::text::{clip, printable};
use serde_json::Value as Json;
use std::sync::Arc;

pub(super) const MASK: &str = "••••••";

/// The most characters that are shown of a value or a message, and of a statement.
const LONGEST_TEXT: usize = 2_000;
const LONGEST_SQL: usize = 20_000;

pub(super) struct Mask {
    /// The columns of `--redact`. Each is masked in every table.
    redacted: Vec<String>,
    /// With `--redact`, it knows the values that it has masked, wherever they turn up later.
    recorder: Option<Arc<Recorder>>,
}

/// Whether a name, or a text with names in it, speaks of a password.
fn names_password(text: &str) -> bool {
    let text = text.to_ascii_lowercase();
    text.contains("password") || text.contains("passwd")
}

impl Mask {
    pub(super) fn new(recorder: Option<Arc<Recorder>>) -> Self {
        let recorder = recorder.filter(|it| !it.redacted_columns().is_empty());
        let rules = recorder.iter().flat_map(|it| it.redacted_columns());
        let redacted =
            rules.filter_map(|rule| rule.rsplit('.').next()).map(str::to_owned).collect();
        Self { redacted, recorder }
    }

    fn hides_column(&self, column: &str) -> bool {
        names_password(column) || self.redacted.contains(&column.to_lowercase())
    }

    fn hides_value(&self, text: &str) -> bool {
        holds_password(text) || self.recorder.as_ref().is_some_and(|it| it.has_redacted(text))
    }

    /// Any text from a client, a plugin or a file, cut short and with its controls spelled out.
    pub(super) fn text(&self, text: &str) -> String {
        let lines = text.lines().map(|line| if self.hides_value(line) { MASK } else { line });
        printable(&clip(&Vec::from_iter(lines).join("\n"), LONGEST_TEXT)).into_owned()
    }

    /// Whether the normalized text can be shown as it is. That of DDL and DO keeps its strings.
    pub(super) fn shows_text(&self, statement: &Statement) -> bool {
        let text = statement.normalized();
        let is_delicate = || {
            !self.redacted.is_empty()
                || names_password(text)
                || holds_password(text)
                || sets_credentials(statement)
        };
        !((text.contains('\'') || statement.form.is_unread()) && is_delicate())
    }

    pub(super) fn sql(&self, statement: &Statement) -> String {
        if statement.form.is_unread() && !self.shows_text(statement) {
            return MASK.to_owned();
        }
        let mut text = statement.normalized().to_owned();
        if !self.shows_text(statement) {
            let pieces = pieces(statement.normalized(), Dialect::Postgres).into_iter();
            text = pieces.map(|piece| if piece.contains('\'') { MASK } else { piece }).collect();
        }
        printable(&clip(&text, LONGEST_SQL)).into_owned()
    }

    /// The text as it was sent, unless something in it has to be masked.
    pub(super) fn sent(&self, statement: &Statement, hidden: &[bool]) -> Option<String> {
        let is_plain = self.redacted.is_empty()
            && !hidden.contains(&true)
            && self.shows_text(statement)
            && !holds_password(statement.sql());
        (is_plain && statement.sql() != statement.normalized())
            .then(|| printable(&clip(statement.sql(), LONGEST_TEXT)).into_owned())
    }

    /// Says of each argument whether it is masked. In doubt, it is.
    pub(super) fn hidden_arguments(&self, statement: &Statement) -> Vec<bool> {
        let mut aliases = self.redacted.clone();
        if !aliases.is_empty() {
            trace_columns(&statement.form, &mut aliases);
        }
        let is_account = sets_credentials(statement);
        let in_doubt = !aliases.is_empty() || names_password(statement.normalized());
        let hidden = statement.arguments().map(|argument| {
            let by_place = match argument.column {
                Some(column) => self.hides_column(column) || aliases.iter().any(|it| it == column),
                None => in_doubt && !matches!(argument.usage, Usage::Limit | Usage::Offset),
            };
            spell(argument.value.cell())
                .is_some_and(|text| is_account || by_place || self.hides_value(&text))
        });
        hidden.collect()
    }

    /// The message, detail and hint of a statement's error.
    pub(super) fn error(
        &self,
        error: &SqlError,
        statement: &Statement,
        hidden: &[bool],
    ) -> [Option<String>; 3] {
        let is_delicate = hidden.contains(&true)
            || !self.shows_text(statement)
            || !self.redacted.is_empty()
            || (error.is_in(&[SqlState::CLASS_DATA]) && names_password(statement.normalized()));
        let mut message = error.message.clone();
        if is_delicate {
            let values = statement.values.iter().zip(hidden).filter(|(_, hidden)| **hidden);
            for secret in values.filter_map(|(it, _)| spell(it.cell())).filter(|it| !it.is_empty())
            {
                message = message.replace(&*secret, MASK);
            }
            // A message may quote a part of a value. Only a constraint's is known to quote names.
            let quotes: &[char] = if error.is_in(&[SqlState::CLASS_CONSTRAINT]) {
                &['\'']
            } else {
                &['\'', '"', '[']
            };
            if let Some(at) = message.find(quotes) {
                message.replace_range(at.., MASK);
            }
        }
        // These quote stored values, which need not be among the arguments.
        let field = |name| {
            let text = error.field(name).filter(|_| !is_delicate)?;
            let quotes_row = text.starts_with("Failing row")
                || (text.starts_with("Key (") && names_password(text));
            (!quotes_row).then(|| self.text(text))
        };
        [Some(self.text(&message)), field("detail"), field("hint")]
    }

    /// A message about any statement. It may quote values, so it ends at a quote if in doubt.
    pub(super) fn message(&self, text: &str) -> String {
        let in_doubt = !self.redacted.is_empty() || names_password(text);
        match text.split_once(['\'', '"']).filter(|_| in_doubt) {
            Some((head, _)) => self.text(head) + MASK,
            None => self.text(text),
        }
    }

    /// Masks the cells of a stored value at any depth.
    pub(super) fn stored(&self, value: &mut Json, column: &str) {
        let is_hidden = match &*value {
            Json::Null => false,
            _ if self.hides_column(column) => true,
            // A real database gives a JSON column as text.
            Json::String(text) => {
                self.hides_value(text) || (text.starts_with(['{', '[']) && names_password(text))
            }
            _ => false,
        };
        match value {
            _ if is_hidden => *value = MASK.into(),
            Json::Object(fields) => fields.iter_mut().for_each(|(name, it)| self.stored(it, name)),
            Json::Array(items) => items.iter_mut().for_each(|it| self.stored(it, column)),
            _ => {}
        }
    }
}
