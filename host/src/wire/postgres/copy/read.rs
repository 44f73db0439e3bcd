//! Cuts the data of a COPY FROM into rows of fields. No I/O.

use super::options::{BINARY_HEADER, CopyOptions, Format};
use crate::sql::{SqlError, SqlState};
use bytes::Buf;
use std::borrow::Cow;

/// The bytes of a field, or `None` for NULL.
pub(super) type CopyField<'a> = Option<Cow<'a, [u8]>>;

pub(super) struct CopyReader<'a> {
    rest: &'a [u8],
    options: &'a CopyOptions,
}

pub(super) fn malformed(message: impl Into<String>) -> SqlError {
    SqlError::new(SqlState::BAD_COPY_FILE_FORMAT, message)
}

impl<'a> CopyReader<'a> {
    pub(super) fn new(data: &'a [u8], options: &'a CopyOptions) -> Result<Self, SqlError> {
        let mut rest = data;
        if options.format == Format::Binary {
            let mut skip_header = || {
                rest = rest.strip_prefix(&BINARY_HEADER[..11])?;
                rest.try_get_u32().ok().filter(|flags| flags >> 16 == 0)?;
                let extension = rest.try_get_u32().ok()?;
                rest.split_off(..extension as usize)
            };
            skip_header().ok_or_else(|| malformed("COPY file signature not recognized"))?;
        }
        Ok(Self { rest, options })
    }

    /// The next row, of at most one field more than `names`, or None at the end of the data.
    pub(super) fn row(&mut self, names: &[String]) -> Result<Option<Vec<CopyField<'a>>>, SqlError> {
        if self.rest.is_empty() {
            return Ok(None);
        }
        if self.options.format == Format::Binary {
            return self.binary_row(names.len());
        }
        if let [b'\\', b'.'] | [b'\\', b'.', b'\n' | b'\r', ..] = self.rest {
            return Ok(None);
        }
        let mut fields = Vec::with_capacity(names.len());
        loop {
            fields.push(match self.options.format {
                Format::Csv => {
                    self.csv_field(names.get(fields.len()).map_or("", String::as_str))?
                }
                _ => self.text_field(),
            });
            match self.rest.split_off_first() {
                Some(b'\r') => self.rest = self.rest.strip_prefix(b"\n").unwrap_or(self.rest),
                Some(b'\n') | None => {}
                Some(_) if fields.len() <= names.len() => continue,
                Some(_) => {}
            }
            return Ok(Some(fields));
        }
    }

    fn binary_row(&mut self, width: usize) -> Result<Option<Vec<CopyField<'a>>>, SqlError> {
        let cut = || malformed("unexpected EOF in COPY data");
        match self.rest.try_get_i16().map_err(|_| cut())? {
            -1 if self.rest.is_empty() => return Ok(None),
            -1 => return Err(malformed("received copy data after EOF marker")),
            count if usize::try_from(count) == Ok(width) => {}
            count => {
                return Err(malformed(format!("row field count is {count}, expected {width}")));
            }
        }
        let field = |_| match self.rest.try_get_i32().map_err(|_| cut())? {
            -1 => Ok(None),
            ..-1 => Err(malformed("invalid field size")),
            length => Ok(Some(self.rest.split_off(..length as usize).ok_or_else(cut)?.into())),
        };
        (0..width).map(field).collect::<Result<_, _>>().map(Some)
    }

    fn ends_field(&self, byte: u8) -> bool {
        byte == self.options.delimiter || byte == b'\n' || byte == b'\r'
    }

    fn text_field(&mut self) -> CopyField<'a> {
        let mut length = 0;
        while let Some(&byte) = self.rest.get(length).filter(|byte| !self.ends_field(**byte)) {
            length += 1 + usize::from(byte == b'\\');
        }
        let raw = self.rest.split_off(..length.min(self.rest.len())).unwrap_or_default();
        match raw {
            _ if raw == self.options.null.as_bytes() => None,
            _ if raw.contains(&b'\\') => Some(unescape(raw).into()),
            _ => Some(raw.into()),
        }
    }

    fn csv_field(&mut self, name: &str) -> Result<CopyField<'a>, SqlError> {
        let CopyOptions { quote, escape, .. } = *self.options;
        let (mut field, mut inside, mut quoted) = (Vec::new(), false, false);
        loop {
            self.rest = match *self.rest {
                [] if inside => return Err(malformed("unterminated CSV quoted field")),
                [] => break,
                [first, next, ref rest @ ..]
                    if inside && first == escape && (next == escape || next == quote) =>
                {
                    field.push(next);
                    rest
                }
                [first, ref rest @ ..] if first == quote => {
                    (inside, quoted) = (!inside, true);
                    rest
                }
                [first, ..] if !inside && self.ends_field(first) => break,
                [first, ref rest @ ..] => {
                    field.push(first);
                    rest
                }
            };
        }
        let CopyOptions { null, force_null, force_not_null, .. } = self.options;
        let may_be_null =
            if quoted { force_null.covers(name) } else { !force_not_null.covers(name) };
        Ok((!may_be_null || field != null.as_bytes()).then(|| field.into()))
    }
}

fn unescape(mut raw: &[u8]) -> Vec<u8> {
    let mut field = Vec::with_capacity(raw.len());
    while let Some(&byte) = raw.split_off_first() {
        if byte != b'\\' {
            field.push(byte);
            continue;
        }
        match raw {
            [b'0'..=b'7', ..] => field.push(number(&mut raw, 8, 3)),
            [b'x', digit, ..] if digit.is_ascii_hexdigit() => {
                raw.split_off_first();
                field.push(number(&mut raw, 16, 2));
            }
            _ => field.extend(raw.split_off_first().map(|letter| match letter {
                b'b' => 8,
                b't' => 9,
                b'n' => 10,
                b'v' => 11,
                b'f' => 12,
                b'r' => 13,
                other => *other,
            })),
        }
    }
    field
}

/// Takes up to `most` digits, and keeps their low byte.
fn number(raw: &mut &[u8], radix: u32, most: usize) -> u8 {
    let digits = raw.iter().take(most).map_while(|&byte| char::from(byte).to_digit(radix));
    let (count, value) =
        digits.fold((0, 0), |(count, value), digit| (count + 1, value * radix + digit));
    raw.advance(count);
    value as u8
}
