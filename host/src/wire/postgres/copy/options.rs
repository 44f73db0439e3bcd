//! The options of a COPY.

use crate::sql::{Copy, SqlError, SqlState, Value};
use crate::wire::postgres::settings::boolean;

/// How binary COPY data begins: the signature, no flags and no header extension.
pub(super) const BINARY_HEADER: &[u8; 19] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    Text,
    Csv,
    Binary,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum HeaderLine {
    Absent,
    Present,
    /// The line is present, and must name the columns.
    Matching,
}

/// The columns that a `FORCE_` option names, or `*`.
#[derive(Default)]
pub(super) struct Forced(Vec<String>);

impl Forced {
    pub(super) fn covers(&self, column: &str) -> bool {
        self.0.iter().any(|name| name == "*" || name == column)
    }
}

pub(super) struct CopyOptions {
    pub format: Format,
    pub header: HeaderLine,
    pub delimiter: u8,
    pub null: String,
    pub quote: u8,
    pub escape: u8,
    pub force_quote: Forced,
    pub force_null: Forced,
    pub force_not_null: Forced,
}

impl CopyOptions {
    pub(super) fn new(copy: &Copy, values: &[Value]) -> Result<Self, SqlError> {
        if copy.filtered {
            return Err(unsupported(
                "COPY with WHERE is not supported without a real database".into(),
            )
            .hint("Leave out the WHERE, and filter the rows before they are sent."));
        }
        let given = &copy.options;
        if repeated(given.iter().map(|(name, _)| name)).is_some() {
            return Err(SqlError::new(SqlState::SYNTAX_ERROR, "conflicting or redundant options"));
        }
        let list = |name: &str| {
            let (_, terms) = given.iter().find(|(option, _)| option == name)?;
            Some(terms.iter().map(|term| term.text(values)).collect::<Vec<_>>())
        };
        let text = |name| list(name).map(|words| words.concat());
        let word = |name| text(name).map(|text| text.to_ascii_lowercase());
        let byte = |name| match text(name).as_deref().map(str::as_bytes) {
            None => Ok(None),
            Some([b'\n' | b'\r']) => Err(SqlError::new(
                SqlState::INVALID_PARAMETER_VALUE,
                format!("COPY {name} cannot be newline or carriage return"),
            )),
            Some(&[byte]) => Ok(Some(byte)),
            Some(_) => Err(unsupported(format!("COPY {name} must be a single one-byte character"))),
        };
        let format = match word("format").as_deref() {
            None | Some("text") => Format::Text,
            Some("csv") => Format::Csv,
            Some("binary") => Format::Binary,
            Some(other) => {
                return Err(SqlError::new(
                    SqlState::INVALID_PARAMETER_VALUE,
                    format!("COPY format \"{other}\" not recognized"),
                ));
            }
        };
        for (name, _) in given {
            check_name(name, format, copy.from_client)?;
        }
        if word("encoding").is_some_and(|name| !matches!(&*name, "utf8" | "utf-8" | "unicode")) {
            let error = unsupported("stuntdb supports COPY in UTF8 only".into());
            return Err(error.hint("Convert the data, and leave the encoding out."));
        }
        let header = match word("header").as_deref() {
            None => HeaderLine::Absent,
            Some("") => HeaderLine::Present,
            Some("match") if copy.from_client => HeaderLine::Matching,
            Some("match") => {
                return Err(unsupported("cannot use \"match\" with HEADER in COPY TO".into()));
            }
            Some(other) => match boolean(other) {
                Some(true) => HeaderLine::Present,
                Some(false) => HeaderLine::Absent,
                None => {
                    return Err(SqlError::new(
                        SqlState::SYNTAX_ERROR,
                        "header requires a Boolean value or \"match\"",
                    ));
                }
            },
        };
        let csv = format == Format::Csv;
        let delimiter = byte("delimiter")?.unwrap_or(if csv { b',' } else { b'\t' });
        let quote = byte("quote")?.unwrap_or(b'"');
        let ambiguous = match delimiter {
            _ if csv => delimiter == quote,
            other => matches!(other, b'\\' | b'.' | b'a'..=b'z' | b'0'..=b'9'),
        };
        if ambiguous {
            let message = format!("COPY delimiter cannot be \"{}\"", char::from(delimiter));
            return Err(SqlError::new(SqlState::INVALID_PARAMETER_VALUE, message));
        }
        let forced = |name| Forced(list(name).unwrap_or_default());
        Ok(Self {
            format,
            header,
            delimiter,
            null: text("null").unwrap_or_else(|| if csv { "" } else { "\\N" }.to_owned()),
            quote,
            escape: byte("escape")?.unwrap_or(quote),
            force_quote: forced("force_quote"),
            force_null: forced("force_null"),
            force_not_null: forced("force_not_null"),
        })
    }

    /// A `FORCE_` option may only name columns that are copied.
    pub(super) fn check_columns(&self, copied: &[String]) -> Result<(), SqlError> {
        let forced = [&self.force_quote, &self.force_null, &self.force_not_null];
        let mut names = forced.into_iter().flat_map(|forced| &forced.0);
        match names.find(|name| *name != "*" && !copied.contains(name)) {
            Some(name) => Err(SqlError::new(
                SqlState::UNDEFINED_COLUMN,
                format!("column \"{name}\" is not among those of the COPY"),
            )),
            None => Ok(()),
        }
    }
}

pub(super) fn repeated<'a>(names: impl IntoIterator<Item = &'a String>) -> Option<&'a String> {
    let mut seen = foldhash::HashSet::default();
    names.into_iter().find(|name| !seen.insert(*name))
}

/// Whether the COPY has a part that a real database may know, and that stuntdb cannot act on.
pub(super) fn needs_real_database(copy: &Copy) -> bool {
    let beyond = ["encoding", "default", "on_error", "log_verbosity", "reject_limit"];
    copy.filtered || copy.options.iter().any(|(name, _)| beyond.contains(&name.as_str()))
}

fn check_name(name: &str, format: Format, from_client: bool) -> Result<(), SqlError> {
    match name {
        "force_quote" if from_client => {
            Err(unsupported("COPY force quote only available using COPY TO".into()))
        }
        "force_null" | "force_not_null" if !from_client => Err(unsupported(format!(
            "COPY {} only available using COPY FROM",
            name.replace('_', " ")
        ))),
        "delimiter" | "null" | "header" if format == Format::Binary => Err(SqlError::new(
            SqlState::SYNTAX_ERROR,
            format!("cannot specify {} in BINARY mode", name.to_uppercase()),
        )),
        "format" | "freeze" | "encoding" | "delimiter" | "null" | "header" => Ok(()),
        "quote" | "escape" | "force_quote" | "force_null" | "force_not_null" => match format {
            Format::Csv => Ok(()),
            _ => Err(unsupported(format!("COPY {name} available only in CSV mode"))),
        },
        _ => {
            Err(SqlError::new(SqlState::SYNTAX_ERROR, format!("option \"{name}\" not recognized")))
        }
    }
}

fn unsupported(message: String) -> SqlError {
    SqlError::new(SqlState::FEATURE_NOT_SUPPORTED, message)
}
