//! Finds the encoding that a text file was saved in.

use super::LineError;
use crate::files::Problem;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text of a file in whichever encoding it was saved.
pub(crate) fn decode(name: &str, bytes: &[u8]) -> Result<String, Problem> {
    text_of(name, bytes).map_err(|fault| fault.within(name))
}

fn text_of(name: &str, bytes: &[u8]) -> Result<String, LineError> {
    let marked = match bytes {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return Err(LineError::new(
                1,
                "this is a workbook or an archive; save it as CSV (UTF-8)",
            ));
        }
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(LineError::new(1, "the file is in UTF-32; save it as UTF-8"));
        }
        [1..=127, 0, _, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=127, 0, _, ..] => Some((UTF_16BE, 0)),
        _ => Encoding::for_bom(bytes),
    };
    let (encoding, mark) = marked.unwrap_or((UTF_8, 0));
    let bytes = bytes.get(mark..).unwrap_or_default();
    let (text, damaged) = encoding.decode_without_bom_handling(bytes);
    let mut text = match (damaged, marked) {
        (false, _) => text.into_owned(),
        (true, None) if is_western(bytes) => {
            tracing::warn!("{name} is not UTF-8, and was read as Windows-1252");
            WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned()
        }
        (true, _) => {
            let message = format!(
                "this line is not valid {}, and its encoding cannot be told; save the file as UTF-8",
                encoding.name()
            );
            return Err(LineError::new(line_of(&text, char::REPLACEMENT_CHARACTER), message));
        }
    };
    // What DOS tools put at the end, and a mark that was saved twice.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    if text.contains('\0') {
        let message = "this line holds a zero byte, so the file is not text; save it as UTF-8";
        return Err(LineError::new(line_of(&text, '\0'), message));
    }
    Ok(text)
}

fn line_of(text: &str, wanted: char) -> usize {
    1 + text.chars().take_while(|c| *c != wanted).filter(|c| *c == '\n').count()
}

/// Whether bytes that are not UTF-8 read as Western text in Windows-1252. Other code pages show
/// themselves by runs of high bytes, by unassigned bytes, or by symbols in the middle of words.
fn is_western(bytes: &[u8]) -> bool {
    let partly_utf8 = bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
    let unassigned = bytes.iter().any(|byte| matches!(byte, 0x81 | 0x8d | 0x8f | 0x90 | 0x9d));
    let run = bytes.windows(4).any(|four| four.iter().all(|byte| !byte.is_ascii()));
    let misplaced = bytes.windows(2).any(|pair| {
        // Low quotes, daggers, accents on their own and the like; and capitals after lower case.
        let odd = matches!(pair[1], 0x82..=0x84 | 0x86..=0x8c | 0x8e | 0x98 | 0x9f | 0xc0..=0xde);
        pair[0].is_ascii_lowercase() && odd
    });
    let splits_word = bytes.windows(3).any(|three| {
        let symbol = matches!(three[1], 0xa1..=0xac | 0xaf..=0xb3 | 0xb8..=0xbf);
        three[0].is_ascii_alphabetic() && symbol && three[2].is_ascii_lowercase()
    });
    !(partly_utf8 || unassigned || run || misplaced || splits_word)
}
