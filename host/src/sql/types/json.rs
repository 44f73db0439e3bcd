//! JSON: checked as `json`, and rewritten as `jsonb` prints it.

use super::numeric;
use crate::sql::{SqlError, SqlState};
use serde_json::value::RawValue;
use std::collections::BTreeMap;

/// Each level is a stack frame and one more pass over its text.
const MAX_DEPTH: usize = 200;
/// An exponent of a few bytes can stand for 131,072 digits. This bounds what they add to one value.
const MAX_GROWTH: usize = 1 << 20;

fn invalid(error: serde_json::Error) -> SqlError {
    SqlError::new(SqlState::INVALID_TEXT_REPRESENTATION, "invalid input syntax for type json")
        .with("detail", format!("{error}."))
}

pub(super) fn check(text: &str) -> Result<&RawValue, SqlError> {
    serde_json::from_str(text).map_err(invalid)
}

pub(super) fn canonical(text: &str) -> Result<String, SqlError> {
    let mut writer = JsonbWriter { out: String::with_capacity(text.len()), growth: 0 };
    writer.value(check(text)?.get(), 0)?;
    Ok(writer.out)
}

struct JsonbWriter {
    out: String,
    growth: usize,
}

impl JsonbWriter {
    fn value(&mut self, text: &str, depth: usize) -> Result<(), SqlError> {
        if depth > MAX_DEPTH {
            return Err(SqlError::new(
                SqlState::STATEMENT_TOO_COMPLEX,
                format!("jsonb is nested over {MAX_DEPTH} deep"),
            ));
        }
        match text.bytes().next() {
            Some(b'{') => {
                let members: BTreeMap<String, &RawValue> =
                    serde_json::from_str(text).map_err(invalid)?;
                let mut members = Vec::from_iter(members);
                members.sort_by_key(|(key, _)| key.len());
                self.out.push('{');
                for (index, (key, value)) in members.iter().enumerate() {
                    self.out.push_str(if index > 0 { ", " } else { "" });
                    self.string(key)?;
                    self.out.push_str(": ");
                    self.value(value.get(), depth + 1)?;
                }
                self.out.push('}');
            }
            Some(b'[') => {
                let items: Vec<&RawValue> = serde_json::from_str(text).map_err(invalid)?;
                self.out.push('[');
                for (index, item) in items.iter().enumerate() {
                    self.out.push_str(if index > 0 { ", " } else { "" });
                    self.value(item.get(), depth + 1)?;
                }
                self.out.push(']');
            }
            Some(b'"') if text.contains('\\') => {
                self.string(&serde_json::from_str::<String>(text).map_err(invalid)?)?;
            }
            Some(b'-' | b'0'..=b'9') => {
                let overflow = || {
                    SqlError::new(
                        SqlState::NUMERIC_VALUE_OUT_OF_RANGE,
                        "value overflows numeric format",
                    )
                };
                let number = numeric::canonical(text, None).map_err(|_| overflow())?;
                self.growth += number.len().saturating_sub(text.len() + 400);
                if self.growth > MAX_GROWTH {
                    return Err(overflow());
                }
                self.out.push_str(&number);
            }
            _ => self.out.push_str(text),
        }
        Ok(())
    }

    fn string(&mut self, text: &str) -> Result<(), SqlError> {
        if text.contains('\0') {
            return Err(SqlError::new(
                SqlState::UNTRANSLATABLE_CHARACTER,
                "unsupported Unicode escape sequence",
            )
            .with("detail", "\\u0000 cannot be converted to text."));
        }
        self.out.push_str(&serde_json::to_string(text).map_err(invalid)?);
        Ok(())
    }
}
