//! A result as the CopyData messages of a COPY TO. No I/O.

use super::options::{BINARY_HEADER, CopyOptions, Format, HeaderLine};
use crate::engine::{Cells, ResultSet};
use crate::sql::{Cell, SqlError};
use crate::wire::postgres::encoded_rows::each_field;
use crate::wire::postgres::output::PostgresOutput;
use crate::wire::postgres::rows::RowEncoder;

/// Writes one message for each row, as drivers that read row by row expect. Returns the number of
/// rows.
pub(super) fn write(
    result: &ResultSet,
    options: &CopyOptions,
    encoder: &RowEncoder<'_>,
    out: &mut PostgresOutput,
) -> Result<u64, SqlError> {
    if options.format == Format::Binary {
        return write_binary(result, encoder, out);
    }
    let columns = &*result.columns;
    let (mut place, mut written) = (0, 0);
    let mut put = |index: usize, text: Option<&[u8]>, forced: bool, out: &mut PostgresOutput| {
        if index == 0 {
            place = out.begin(b'd');
        }
        match text {
            None => out.bytes.extend_from_slice(options.null.as_bytes()),
            Some(text) if options.format == Format::Text => escape(text, options, &mut out.bytes),
            Some(text) => {
                let ends_data = columns.len() == 1 && text == b"\\.";
                quote(text, forced || ends_data, options, &mut out.bytes);
            }
        }
        if index + 1 == columns.len() {
            out.bytes.push(b'\n');
            out.end(place);
        } else {
            out.bytes.push(options.delimiter);
        }
    };
    if options.header != HeaderLine::Absent {
        for (index, column) in columns.iter().enumerate() {
            put(index, Some(&{ out.encoding }.encode(&column.name)), false, out);
        }
    }
    if let Cells::Encoded(rows) = &result.cells {
        each_field(rows.bytes(), columns.len(), |index, text| {
            put(index, text, options.force_quote.covers(&columns[index].name), out);
            written += usize::from(index == 0);
            encoder.check_room(out, written)
        })?;
        return Ok(rows.count());
    }
    encoder.check_styles(result, &[])?;
    let mut text = Vec::new();
    result.each_cell(|index, cell| {
        let column = &columns[index];
        if cell == Cell::Null {
            put(index, None, false, out);
        } else {
            text.clear();
            encoder.cell(cell, &column.sql_type, false, &mut text)?;
            put(index, Some(&text), options.force_quote.covers(&column.name), out);
        }
        written += usize::from(index == 0);
        encoder.check_room(out, written)
    })
}

fn write_binary(
    result: &ResultSet,
    encoder: &RowEncoder<'_>,
    out: &mut PostgresOutput,
) -> Result<u64, SqlError> {
    let start = out.bytes.len();
    let count = encoder.rows(b'd', result, &[1], out)?;
    let place = out.begin(b'd');
    out.bytes.extend_from_slice(&(-1i16).to_be_bytes());
    out.end(place);
    // PostgreSQL sends the header in the first message, and psycopg counts on that.
    let (first, _) = crate::wire::postgres::rows::first_messages(&out.bytes[start..], 1);
    out.bytes.splice(start + 5..start + 5, *BINARY_HEADER);
    out.patch(start + 1, first - 1 + BINARY_HEADER.len());
    Ok(count)
}

fn escape(text: &[u8], options: &CopyOptions, out: &mut Vec<u8>) {
    for &byte in text {
        match byte {
            8..=13 => out.extend([b'\\', b"btnvfr"[usize::from(byte - 8)]]),
            _ if byte == b'\\' || byte == options.delimiter => out.extend([b'\\', byte]),
            _ => out.push(byte),
        }
    }
}

fn quote(text: &[u8], forced: bool, options: &CopyOptions, out: &mut Vec<u8>) {
    let CopyOptions { delimiter, quote, escape, .. } = *options;
    let special = |byte: &u8| [delimiter, quote, b'\n', b'\r'].contains(byte);
    if !forced && text != options.null.as_bytes() && !text.iter().any(special) {
        return out.extend_from_slice(text);
    }
    out.push(quote);
    for &byte in text {
        if byte == quote || byte == escape {
            out.push(escape);
        }
        out.push(byte);
    }
    out.push(quote);
}
