//! Spells one statement and its answer as a stub.

use super::arguments::{Role, canonical, sort_lists};
use super::probe::folded;
use super::redact::{Redaction, mask};
use super::text;
use crate::engine::{Outcome, Response, ResultSet, round_literal};
use crate::handlers::data::{is_text, spell};
use crate::handlers::stubs::{Header, write};
use crate::sql::types::{Base, NamedType};
use crate::sql::{Column, Origin, Shape, SqlError, SqlType, Statement, Value};
use jiff::tz::TimeZone;
use std::fmt::Write as _;
use std::sync::Arc;

/// A result of more rows goes to a CSV file.
const MOST_INLINE_ROWS: usize = 50;

pub(super) struct Entry {
    /// The form of the statement.
    pub key: Arc<str>,
    /// The arguments that pick rows. None if it holds for any.
    pub picks: Option<String>,
    pub text: String,
    /// A path from the recording's folder, and the content.
    pub csv: Option<(String, String)>,
    pub types: Vec<Arc<NamedType>>,
}

/// What is known of a statement when it is written down.
pub(super) struct Subject<'a> {
    pub statement: &'a Statement,
    /// One argument for each of the statement's.
    pub told: &'a Shape,
    /// What the real database says, with the arguments folded.
    pub probed: Option<&'a Shape>,
    pub zone: &'a TimeZone,
    /// False while parameters have no values.
    pub bound: bool,
}

pub(super) struct Writer<'a> {
    subject: Subject<'a>,
    recording: &'a str,
    redaction: Redaction<'a>,
    entry: Entry,
}

impl<'a> Writer<'a> {
    pub(super) fn new(subject: Subject<'a>, recording: &'a str, redact: &'a [String]) -> Self {
        let statement = subject.statement;
        let mut redaction = Redaction::new(redact, statement);
        let (key, text) = match redaction.regex() {
            Some(regex) => (regex.as_str().into(), format!("  - regex: {}\n", write::line(&regex))),
            None => {
                let sql = write::line(&text::pattern(statement));
                (statement.form.key.clone(), format!("  - sql: {sql}\n"))
            }
        };
        let entry = Entry { key, picks: None, text, csv: None, types: Vec::new() };
        let mut writer = Self { subject, recording, redaction, entry };
        writer.arguments();
        writer
    }

    /// For a statement that was described and not run.
    pub(super) fn shape_only(mut self) -> Entry {
        self.columns(&self.subject.told.columns.clone());
        self.line("shape_only", "true");
        self.entry
    }

    pub(super) fn answer(mut self, response: &Response) -> Result<Entry, SqlError> {
        match &response.outcome {
            Outcome::Rows(result) => self.result(result)?,
            Outcome::Changed { count, returned } => {
                returned.as_ref().map(|result| self.result(result)).transpose()?;
                self.line("count", &count.to_string());
            }
            Outcome::Error(error) => {
                let columns = self.subject.probed.unwrap_or(self.subject.told).columns.clone();
                if columns.iter().all(|column| !column.sql_type.is_unknown()) {
                    self.columns(&columns);
                }
                let error = self.diagnostic(error);
                self.line("error", &error);
            }
            Outcome::Disconnect => self.line("disconnect", "true"),
        }
        if let Some(tag) =
            response.tag.as_ref().filter(|tag| **tag != self.subject.statement.form.tag)
        {
            self.line("tag", &write::line(tag));
        }
        if !response.warnings.is_empty() {
            let warnings =
                response.warnings.iter().map(|warning| self.diagnostic(warning)).collect();
            self.block("warnings", warnings);
        }
        Ok(self.entry)
    }

    fn line(&mut self, key: &str, value: &str) {
        let _ = writeln!(self.entry.text, "    {key}: {value}");
    }

    fn block(&mut self, key: &str, items: Vec<String>) {
        if items.len() < 2 {
            return self.line(key, &write::list(items));
        }
        let _ = writeln!(self.entry.text, "    {key}:");
        for item in items {
            let _ = writeln!(self.entry.text, "      - {item}");
        }
    }

    fn diagnostic(&self, diagnostic: &SqlError) -> String {
        let mut diagnostic = diagnostic.clone();
        self.redaction.diagnostic(&mut diagnostic);
        write::diagnostic(&diagnostic)
    }

    fn note_type(&mut self, sql_type: &SqlType) {
        if let Base::Named(named) = &sql_type.base {
            self.entry.types.push(named.clone());
        }
    }

    fn arguments(&mut self) {
        let Subject { statement, told, probed, zone, bound } = self.subject;
        let slots = &statement.form.slots;
        let type_of = |(index, slot): (usize, &crate::sql::Slot)| {
            let spelled = match &slot.origin {
                Origin::Literal(spelled) => Some(spelled),
                Origin::Parameter(_) => None,
            };
            let real = probed.and_then(|shape| shape.arguments.get(slot.folded));
            let sources = [real, slot.cast.as_ref(), told.arguments.get(index), spelled];
            sources
                .into_iter()
                .flatten()
                .find(|found| !found.is_unknown())
                .cloned()
                .unwrap_or_default()
        };
        let mut types: Vec<SqlType> = folded(statement).into_iter().map(type_of).collect();
        if bound {
            let (mut with, mut picks) = (Vec::with_capacity(slots.len()), String::new());
            let mut values = statement.values.clone();
            sort_lists(slots, &mut values);
            for (slot, mut value) in slots.iter().zip(values) {
                let mut unknown = SqlType::default();
                let sql_type = types.get_mut(slot.folded).unwrap_or(&mut unknown);
                if let Some(cast) = &slot.cast {
                    // As the engine does before it asks a handler.
                    round_literal(slot, &mut value, cast);
                    let _ = cast.conform(&mut value, zone);
                }
                let as_sent = (sql_type.base == Base::Numeric).then(|| value.clone());
                if canonical(&mut value, sql_type, zone).is_err() {
                    *sql_type = SqlType::default();
                }
                let masked = self.redaction.argument(slot, &mut value);
                if Role::of(slot, &value) == Role::Picks {
                    // Padded, so that 9 sorts before 10.
                    let _ = write!(picks, "{:>20}\0", spell(value.cell()).unwrap_or_default());
                }
                with.push(masked.unwrap_or_else(|| {
                    write::cell(as_sent.as_ref().unwrap_or(&value).cell(), sql_type)
                }));
            }
            if !with.is_empty() {
                self.line("with", &write::list(with));
            }
            self.entry.picks = Some(picks);
        }
        if types.iter().any(|sql_type| !sql_type.is_unknown()) {
            self.line("arguments", &write::types(&types));
            types.iter().for_each(|sql_type| self.note_type(sql_type));
        }
    }

    fn columns(&mut self, columns: &[Column]) {
        if !columns.is_empty() {
            self.line("columns", &write::columns(columns));
            columns.iter().for_each(|column| self.note_type(&column.sql_type));
        }
    }

    fn result(&mut self, result: &ResultSet) -> Result<(), SqlError> {
        let mut result = result.clone();
        if result.columns.is_empty() {
            result.columns = self.subject.told.columns.clone();
        }
        let mut columns = result.columns.to_vec();
        let hidden: Vec<bool> =
            (0..columns.len()).map(|index| self.redaction.hides(&columns, index)).collect();
        for (column, _) in columns.iter_mut().zip(&hidden).filter(|(_, hidden)| **hidden) {
            // A mask may be longer than the column allows.
            column.sql_type.modifiers = [None; 2];
        }
        let mut values = Vec::new();
        result.each_cell(|index, cell| {
            let sql_type = &mut columns[index].sql_type;
            let value =
                if hidden[index] { mask(&cell.to_value(), sql_type) } else { cell.to_value() };
            let mut conformed = value.clone();
            // What could not be loaded again, such as MySQL's zero date, is kept as text.
            values.push(match sql_type.conform(&mut conformed, self.subject.zone) {
                Ok(()) => conformed,
                Err(_) => {
                    *sql_type = Base::Text.into();
                    value
                }
            });
            Ok(())
        })?;
        self.columns(&columns);
        let rows = values.chunks(columns.len().max(1));
        if rows.len() > MOST_INLINE_ROWS
            && let Some(content) = csv(&columns, &values)
        {
            let table = self.subject.statement.tables().first().map_or("rows", String::as_str);
            let table: String =
                table.chars().filter(|c| c.is_ascii_alphanumeric() || *c == '_').take(40).collect();
            let hash = blake3::hash(content.as_bytes()).to_hex();
            let path = format!("{}/{}-{hash:.16}.csv", self.recording, table.to_ascii_lowercase());
            self.line("csv", &write::line(&path));
            self.entry.csv = Some((path, content));
            return Ok(());
        }
        let row = |row: &[Value]| {
            write::list(
                row.iter()
                    .zip(&columns)
                    .map(|(value, column)| write::cell(value.cell(), &column.sql_type)),
            )
        };
        self.block("rows", rows.map(row).collect());
        Ok(())
    }
}

/// None if CSV would not carry the rows safely: a row of NULLs looks blank, a spreadsheet runs text
/// that begins like a formula, and only YAML can escape a control character.
fn csv(columns: &[Column], values: &[Value]) -> Option<String> {
    let field = |text: &str, is_text: bool| {
        let is_formula = is_text && text.trim_start().starts_with(['=', '+', '-', '@']);
        let is_bare =
            !text.is_empty() && text.trim() == text && !text.contains([',', '"', ';', '|', '\n']);
        match is_bare {
            _ if is_formula || text.contains(|c| c != '\n' && write::needs_escape(c)) => None,
            true => Some(text.to_owned()),
            false => Some(format!("\"{}\"", text.replace('"', "\"\""))),
        }
    };
    let name = |column: &Column| {
        field(&column.name, true).filter(|name| *name == column.name && !name.starts_with("sep="))
    };
    let mut content = columns.iter().map(name).collect::<Option<Vec<_>>>()?.join(",") + "\n";
    for row in values.chunks(columns.len()) {
        let cell = |(value, Column { sql_type, .. }): (&Value, &Column)| match (
            value,
            spell(value.cell()),
        ) {
            (_, None) => Some(String::new()),
            (Value::Binary(_), _) if sql_type.base != Base::Bytea => None,
            // JSON keeps the spaces around it, and a field of any type but text loses them.
            (_, Some(text)) if !is_text(sql_type) && (text.trim() != text || text.is_empty()) => {
                None
            }
            (_, Some(text)) => field(&text, is_text(sql_type)),
        };
        if row.iter().all(Value::is_null) {
            return None;
        }
        content += &row.iter().zip(columns).map(cell).collect::<Option<Vec<_>>>()?.join(",");
        content.push('\n');
    }
    Some(content)
}

/// The start of a document, up to its first stub.
pub(super) fn header(header: &Header) -> String {
    let mut text = format!("version: {}\n", crate::handlers::stubs::VERSION);
    if !header.servers.is_empty() {
        text.push_str("server:\n");
    }
    for (dialect, version) in &header.servers {
        let _ = writeln!(text, "  {}: {}", dialect.name(), write::line(version));
    }
    if !header.types.is_empty() {
        text.push_str("types:\n");
    }
    for named in &header.types {
        let _ = write!(
            text,
            "  - {{name: {}, oid: {}, array_oid: {}",
            write::text(&named.name),
            named.oid,
            named.array_oid
        );
        if let Some(labels) = &named.labels {
            let _ = write!(
                text,
                ", labels: {}",
                write::list(labels.iter().map(|label| write::text(label)))
            );
        }
        text.push_str("}\n");
    }
    text + "stubs:\n"
}
