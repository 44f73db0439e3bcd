//! Reads a cell by its column's type, and not by what its spelling suggests.

use super::{Content, LineError, Node, Quoting};
use crate::sql::types::Base;
use crate::sql::{Column, SqlType, Value};
use crate::text::clip;
use base64::Engine as _;
use jiff::tz::TimeZone;

/// Reads the cells of one column.
pub(crate) struct ColumnReader<'c> {
    column: &'c Column,
    /// If the column has no type, this is one that keeps the spelling of every cell.
    guess: Option<Base>,
    decimal_comma: bool,
}

impl<'c> ColumnReader<'c> {
    pub(crate) fn new<'n, 'a: 'n>(
        column: &'c Column,
        cells: impl Iterator<Item = &'n Node<'a>> + Clone,
        decimal_comma: bool,
    ) -> Self {
        let all = |test: fn(&str) -> bool| {
            cells.clone().filter(|cell| !cell.is_null()).all(|cell| {
                matches!(&cell.content, Content::Scalar(text, style) if *style != Quoting::Quoted && test(text))
            })
        };
        let guess = match column.sql_type.is_unknown() {
            true if all(|text| text.parse::<i64>().is_ok_and(|n| n.to_string() == text)) => {
                Some(Base::Int8)
            }
            true if all(|text| matches!(text, "true" | "false")) => Some(Base::Bool),
            _ => None,
        };
        let has_comma = |cell: &Node<'_>| cell.spelling().is_some_and(|text| text.contains(','));
        let decimal_comma =
            decimal_comma && is_fraction(&column.sql_type) && cells.clone().any(has_comma);
        Self { column, guess, decimal_comma }
    }

    pub(crate) fn read(&self, cell: &Node<'_>) -> Result<Value, LineError> {
        self.value(cell).map_err(|cause| {
            let Column { name, sql_type, .. } = self.column;
            let typed =
                if sql_type.is_unknown() { String::new() } else { format!(" ({sql_type})") };
            cell.fault(format!("column `{name}`{typed}: {}", clip(&cause, 400)))
        })
    }

    fn value(&self, cell: &Node<'_>) -> Result<Value, String> {
        let sql_type = &self.column.sql_type;
        let mut value = match &cell.content {
            Content::Scalar(text, Quoting::Field | Quoting::QuotedField) if !is_text(sql_type) => {
                self.field(text.trim())?
            }
            _ => untyped(cell, sql_type)?,
        };
        let is_date = matches!(sql_type.base, Base::Date | Base::Timestamp | Base::Timestamptz);
        if let Some(text) = value.as_str().filter(|text| is_date && year_is_last(text)) {
            return Err(format!(
                "`{text}` may have the day or the month first; write dates as YYYY-MM-DD"
            ));
        }
        let guess = self.guess.clone().map(SqlType::from);
        let conformed = guess.as_ref().unwrap_or(sql_type).conform(&mut value, &TimeZone::UTC);
        conformed.map_err(|error| error.message)?;
        Ok(value)
    }

    /// A CSV field of a type other than text, as spreadsheets and exports spell it.
    fn field(&self, text: &str) -> Result<Value, String> {
        let SqlType { base, array, .. } = &self.column.sql_type;
        let json = matches!(base, Base::Json | Base::Jsonb);
        if matches!(text, "" | "NULL" | "\\N") || (text == "null" && !json) {
            return Ok(Value::Null);
        }
        // pandas writes the integers of a column with a fraction of zero if the column has gaps.
        if matches!(base, Base::Int2 | Base::Int4 | Base::Int8) && !array {
            return Ok(text.strip_suffix(".0").unwrap_or(text).into());
        }
        if !self.decimal_comma {
            return Ok(text.into());
        }
        let (whole, fraction) = text.split_once(',').unwrap_or((text, ""));
        let digits = whole.trim_start_matches(['-', '+']);
        let may_be_thousands = fraction.len() == 3 && digits.len() <= 3 && !digits.starts_with('0');
        if text.contains('.') || may_be_thousands {
            return Err(format!(
                "`{text}` may have a decimal mark or a thousands separator; write this column's \
                 numbers as 1234.5"
            ));
        }
        Ok(text.replacen(',', ".", 1).into())
    }
}

/// A cell as text in the form that its type reads, or as NULL or bytes.
pub(crate) fn untyped(cell: &Node<'_>, sql_type: &SqlType) -> Result<Value, String> {
    let json = matches!(sql_type.base, Base::Json | Base::Jsonb);
    match &cell.content {
        _ if cell.is_null() => Ok(Value::Null),
        Content::Scalar(text, Quoting::Binary) => {
            let text: String = text.split_whitespace().collect();
            let bytes = base64::engine::general_purpose::STANDARD.decode(text);
            bytes.map(Value::Binary).map_err(|error| format!("!!binary is not base64: {error}"))
        }
        Content::Scalar(text, _) => Ok(Value::Text(text.to_string())),
        Content::List(items) if sql_type.array => Ok(array(items, json).into()),
        _ if !sql_type.array && (json || sql_type.is_unknown()) => Ok(to_json(cell).into()),
        _ => Err("expected one value; quote text that holds `: `, brackets or braces".to_owned()),
    }
}

/// Whether spaces and the word NULL are part of a value of this type.
pub(crate) fn is_text(sql_type: &SqlType) -> bool {
    use Base::{Bpchar, Char, Name, Named, Text, Unknown, Varchar};
    !sql_type.array
        && matches!(sql_type.base, Unknown | Text | Varchar | Bpchar | Name | Char | Named(_))
}

fn is_fraction(sql_type: &SqlType) -> bool {
    !sql_type.array && matches!(sql_type.base, Base::Numeric | Base::Float4 | Base::Float8)
}

/// Whether a date is spelled like `01/02/2024` or `1.2.24`.
fn year_is_last(text: &str) -> bool {
    let mut parts = text.split(['/', '.', '-']);
    let mut short =
        || parts.next().is_some_and(|part| part.len() <= 2 && part.parse::<u8>().is_ok());
    short() && short()
}

fn array(items: &[Node<'_>], of_json: bool) -> String {
    let quoted = |text: &str| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""));
    let members = items.iter().map(|item| match &item.content {
        _ if item.is_null() => "NULL".to_owned(),
        Content::Scalar(text, _) => quoted(text),
        Content::List(inner) if !of_json => array(inner, false),
        _ => quoted(&to_json(item)),
    });
    format!("{{{}}}", members.collect::<Vec<_>>().join(","))
}

/// Numbers keep every digit, as they are never parsed.
fn to_json(node: &Node<'_>) -> String {
    let string = |text: &str| serde_json::Value::from(text).to_string();
    let bare = |text: &str| {
        let number = text.starts_with(|c: char| c == '-' || c.is_ascii_digit());
        matches!(text, "true" | "false")
            || (number && serde_json::from_str::<&serde_json::value::RawValue>(text).is_ok())
    };
    match &node.content {
        _ if node.is_null() => "null".to_owned(),
        Content::Scalar(text, Quoting::Plain) if bare(text) => text.to_string(),
        Content::Scalar(text, _) => string(text),
        Content::List(items) => {
            format!("[{}]", items.iter().map(to_json).collect::<Vec<_>>().join(", "))
        }
        Content::Map(entries) => {
            let members =
                entries.iter().map(|e| format!("{}: {}", string(&e.key), to_json(&e.value)));
            format!("{{{}}}", members.collect::<Vec<_>>().join(", "))
        }
    }
}
