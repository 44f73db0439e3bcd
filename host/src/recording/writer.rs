//! Spells the items of a recording as YAML.

use super::generated::is_scalar;
use super::model::{Ending, Entry, Fact, Gap, Names, Reads, RecordedShape};
use super::placeholders::{Id, Placeholder, Term};
use crate::engine::ServerInfo;
use crate::files::is_text;
use crate::sql::types::Base;
use crate::sql::{Column, SqlType};
use crate::stubs::yaml_writer::{self, list};
use std::fmt::Write as _;

/// A result of more rows goes to a CSV file.
const MOST_INLINE_ROWS: usize = 50;

/// One item of the list under `stubs`.
#[derive(Default)]
struct Item(String);

impl Item {
    fn line(&mut self, key: &str, value: impl std::fmt::Display) {
        let _ =
            writeln!(self.0, "{}{key}: {value}", if self.0.is_empty() { "  - " } else { "    " });
    }

    fn maybe(&mut self, key: &str, value: Option<impl std::fmt::Display>) {
        value.inspect(|value| self.line(key, value));
    }

    fn list(&mut self, key: &str, items: impl IntoIterator<Item = String>) {
        self.maybe(key, Some(list(items)).filter(|it| it != "[]"));
    }

    fn block(&mut self, key: &str, items: Vec<String>) {
        if items.len() < 2 {
            return self.line(key, list(items));
        }
        let _ = writeln!(self.0, "    {key}:");
        items.iter().for_each(|item| _ = writeln!(self.0, "      - {item}"));
    }
}

fn quoted(id: Id) -> String {
    format!("\"{id}\"")
}

fn term(term: &Term, sql_type: Option<&SqlType>) -> String {
    let is_plain = |text: &str| {
        let digits = text.trim_start_matches('-');
        let is_decimal = is_scalar(text)
            && digits.bytes().all(|it| it.is_ascii_digit() || it == b'.')
            && digits.len() < 16;
        let is_padded = digits.len() > 1 && digits.starts_with('0') && !digits.starts_with("0.");
        matches!(text, "true" | "false") || (is_decimal && !is_padded)
    };
    match term.as_deref() {
        None => "null".into(),
        Some(text)
            if is_plain(text) && sql_type.is_none_or(|it| it.is_unknown() || !is_text(it)) =>
        {
            text.into()
        }
        Some(text) => yaml_writer::text(text),
    }
}

pub(super) fn fact(fact: &Fact) -> String {
    match fact {
        Fact::Test(name) => format!("  - test: {}\n", yaml_writer::line(name)),
        Fact::Exact => "  - exact: true\n".into(),
        Fact::Redact(rule) => format!("  - redact: {}\n", yaml_writer::line(rule)),
        Fact::Sequence(table, start) => {
            format!("  - {{sequence: {}, starts: {start}}}\n", yaml_writer::text(table))
        }
        Fact::Shares(name, with) => {
            format!(
                "  - {{shares: {}, with: {}}}\n",
                yaml_writer::text(name),
                yaml_writer::text(with)
            )
        }
        Fact::Returns(state, to) => {
            format!("  - {{state: {}, equals: {}}}\n", quoted(*state), quoted(*to))
        }
    }
}

pub(super) fn shape(shape: &RecordedShape) -> String {
    let (mut item, reach) = (Item::default(), &shape.reach);
    let names = |names: &Names| Vec::from_iter(names.iter().map(|it| yaml_writer::text(it)));
    let types = |types: &[SqlType]| {
        types.iter().any(|it| !it.is_unknown()).then(|| yaml_writer::types(types))
    };
    item.line("shape", yaml_writer::line(&shape.name));
    item.line("sql", yaml_writer::line(shape.sql.as_deref().unwrap_or(&shape.key)));
    item.maybe("key", shape.sql.as_ref().map(|_| yaml_writer::line(&shape.key)));
    item.maybe("arguments", types(&shape.arguments));
    item.maybe("casts", types(&shape.casts));
    if shape.keys.iter().any(Option::is_some) {
        item.list(
            "keys",
            shape.keys.iter().map(|it| it.as_deref().map_or("null".into(), yaml_writer::text)),
        );
    }
    item.list("quoted", shape.quoted.iter().map(|it| (it + 1).to_string()));
    item.list("fixed", shape.fixed.iter().map(|it| (it + 1).to_string()));
    item.maybe(
        "columns",
        (!shape.columns.is_empty()).then(|| yaml_writer::columns(&shape.columns)),
    );
    match &reach.reads {
        Reads::Nothing => {}
        Reads::Tables(tables) => item.line("reads", list(names(tables))),
        Reads::Everything => item.line("reads", "everything"),
    }
    item.list("writes", names(&reach.writes));
    item.list("empties", names(&reach.empties));
    item.maybe("alters", reach.alters.then_some(true));
    item.maybe("restarts", reach.restarts.then_some(true));
    item.maybe("draws", shape.draws.as_deref().map(yaml_writer::line));
    item.0
}

/// Spells an entry. If its rows go to a CSV file, `keep` gets the name and the content, and returns
/// the path to write.
pub(super) fn entry(
    entry: &Entry,
    shape: &RecordedShape,
    keep: &mut dyn FnMut(String, String) -> String,
) -> String {
    let (mut item, answer) = (Item::default(), &entry.answer);
    item.line("statement", yaml_writer::line(&entry.shape));
    item.maybe("after", Some(entry.after).filter(|it| *it != Id(0)).map(quoted));
    item.maybe("prepared", entry.with.is_none().then_some(true));
    let argument = |(index, members): (usize, &Vec<Term>)| match &members[..] {
        [one] => term(one, shape.arguments.get(index)),
        _ => {
            let element =
                shape.arguments.get(index).map(|it| SqlType { array: false, ..it.clone() });
            list(members.iter().map(|it| term(it, element.as_ref())))
        }
    };
    item.list("with", entry.with.iter().flatten().enumerate().map(argument));
    item.maybe("id", entry.id.map(quoted));
    item.maybe("keys", Some(answer.keys).filter(|it| *it > 0));
    match entry.gap {
        Gap::None => {}
        Gap::Skips(count) => item.line("skips", count),
        Gap::JumpsTo(number) => item.line("jumps_to", number),
    }
    item.maybe("uuids", Some(answer.uuids).filter(|it| *it > 0));
    item.list(
        "assumes",
        answer
            .assumes
            .iter()
            .map(|(token, value)| format!("[\"{}\", {value}]", Placeholder::Earlier(*token))),
    );
    if let Some(cells) = &answer.rows {
        let rows = cells.chunks(shape.columns.len().max(1));
        match (rows.len() > MOST_INLINE_ROWS).then(|| csv(&shape.columns, cells)).flatten() {
            Some(content) => {
                let name = format!("rows-{:.16}.csv", blake3::hash(content.as_bytes()).to_hex());
                item.line("csv", yaml_writer::line(&keep(name, content)));
            }
            None => {
                let row = |row: &[Term]| {
                    list(
                        row.iter()
                            .zip(&*shape.columns)
                            .map(|(cell, column)| term(cell, Some(&column.sql_type))),
                    )
                };
                item.block("rows", rows.map(row).collect());
            }
        }
    }
    item.maybe("count", answer.count);
    item.maybe("error", answer.error.as_ref().map(yaml_writer::diagnostic));
    item.maybe("waits", (answer.ending == Ending::Waits).then_some(true));
    item.maybe("disconnect", (answer.ending == Ending::Disconnects).then_some(true));
    item.maybe("tag", answer.tag.as_deref().map(yaml_writer::line));
    if !answer.warnings.is_empty() {
        item.block("warnings", answer.warnings.iter().map(yaml_writer::diagnostic).collect());
    }
    item.maybe("times", Some(entry.times).filter(|it| *it > 1));
    item.0
}

/// Spells rows as CSV, or returns `None` if CSV would not carry them safely: a row of NULLs looks
/// blank, a spreadsheet runs text that begins like a formula, and only YAML can escape a control
/// character.
fn csv(columns: &[Column], cells: &[Term]) -> Option<String> {
    let field = |text: &str, is_text: bool| {
        let is_formula = is_text && text.trim_start().starts_with(['=', '+', '-', '@']);
        let is_bare =
            !text.is_empty() && text.trim() == text && !text.contains([',', '"', ';', '|', '\n']);
        match is_bare {
            _ if is_formula || text.contains(|c| c != '\n' && yaml_writer::needs_escape(c)) => None,
            true => Some(text.to_owned()),
            false => Some(format!("\"{}\"", text.replace('"', "\"\""))),
        }
    };
    let name = |column: &Column| {
        field(&column.name, true).filter(|name| *name == column.name && !name.starts_with("sep="))
    };
    let mut content = columns.iter().map(name).collect::<Option<Vec<_>>>()?.join(",") + "\n";
    for row in cells.chunks(columns.len().max(1)) {
        let cell = |(cell, Column { sql_type, .. }): (&Term, &Column)| {
            cell.as_deref().map_or(Some(String::new()), |text| {
                field(text, is_text(sql_type) || sql_type.base == Base::Json)
            })
        };
        if row
            .iter()
            .all(|it| it.as_deref().is_none_or(|it| columns.len() > 1 && it.trim().is_empty()))
        {
            return None;
        }
        content += &row.iter().zip(columns).map(cell).collect::<Option<Vec<_>>>()?.join(",");
        content.push('\n');
    }
    Some(content)
}

/// The start of a document, up to its first item.
pub(super) fn header(header: &ServerInfo) -> String {
    let mut text = format!("version: {}\n", crate::stubs::RECORDING_VERSION);
    if !header.versions.is_empty() {
        text.push_str("server:\n");
    }
    for (dialect, version) in &header.versions {
        let _ = writeln!(text, "  {}: {}", dialect.name(), yaml_writer::line(version));
    }
    if let Some(name) = &header.database {
        let _ = writeln!(text, "database: {}", yaml_writer::line(name));
    }
    if !header.types.is_empty() {
        text.push_str("types:\n");
    }
    for named in &header.types {
        let _ = write!(
            text,
            "  - {{name: {}, oid: {}, array_oid: {}",
            yaml_writer::text(&named.name),
            named.oid,
            named.array_oid
        );
        if let Some(labels) = &named.labels {
            let _ = write!(
                text,
                ", labels: {}",
                list(labels.iter().map(|label| yaml_writer::text(label)))
            );
        }
        text.push_str("}\n");
    }
    text + "stubs:\n"
}
