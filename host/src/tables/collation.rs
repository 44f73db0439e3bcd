//! The weights by which text compares and sorts.
//!
//! MySQL's collations are followed for the characters whose weights are known here. Text with any
//! other is declined when it has to be compared.

use super::{Step, decline};
use crate::sql::plain::Collation;
use unicode_normalization::char::decompose_canonical;

/// ASCII in the order of Unicode's default collation, without the small letters.
const UNICODE_ORDER: &str =
    "\t\n\x0b\x0c\r _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";

/// Text that sorts by code point as `text` sorts in the collation. Unless it `is_for_order`, it
/// only has to be equal where the text is.
pub(super) fn sort_text(text: &str, collation: &Collation, is_for_order: bool) -> Step<String> {
    let is_padded =
        matches!(collation, Collation::Padded | Collation::General | Collation::PaddedUnicode);
    // The spaces put a text before one that goes on with a letter, and after one with a line break.
    let (text, padding) = if is_padded { (text.trim_end_matches(' '), "  ") } else { (text, "") };
    let mut weights = String::with_capacity(text.len() + 2);
    for character in text.chars().chain(padding.chars()) {
        let expands =
            character == 'ß' && matches!(collation, Collation::Unicode | Collation::PaddedUnicode);
        let weight = weight(if expands { 's' } else { character }, collation, is_for_order)?;
        weights.extend(std::iter::repeat_n(weight, 1 + usize::from(expands)));
    }
    Ok(weights)
}

pub(super) fn weight(character: char, collation: &Collation, is_for_order: bool) -> Step<char> {
    let weight = match collation {
        Collation::CodePoint | Collation::Padded => Some(character),
        Collation::Other(name) => return decline(format!("the collation {name}")),
        Collation::General => match character {
            'ß' => Some('S'),
            'æ' | 'Æ' | 'ø' | 'Ø' | 'ð' | 'Ð' | 'þ' | 'Þ' | 'đ' | 'Đ' | 'ł' | 'Ł' | 'œ' | 'Œ' => {
                character.to_uppercase().next()
            }
            '\u{10000}'.. => Some(char::REPLACEMENT_CHARACTER),
            '\u{a0}'..='\u{b4}'
            | '\u{2000}'..='\u{20cf}'
            | '\u{2600}'..='\u{27bf}'
            | '\u{3000}'..='\u{d7ff}' => Some(character),
            _ => base_letter(character),
        },
        _ => match character {
            '`' | '^' if is_for_order && *collation == Collation::PaddedUnicode => None,
            '\u{4e00}'..='\u{9fa5}' => Some(character),
            '‘' | '’' | '“' | '”' | '–' | '—' | '€' | '£' | '«' | '»' if !is_for_order => {
                Some(character)
            }
            '\u{1f400}'..='\u{1f6c5}' if !is_for_order && *collation == Collation::Unicode => {
                Some(character)
            }
            _ => base_letter(character).and_then(|base| match base.is_ascii() {
                true => UNICODE_ORDER.find(base).map(|rank| char::from(rank as u8)),
                false => Some(base),
            }),
        },
    };
    weight.map_or_else(|| decline(format!("how MySQL compares the character {character:?}")), Ok)
}

/// The capital without accents, for ASCII and for most Latin and Russian letters.
fn base_letter(character: char) -> Option<char> {
    match character {
        '\0'..='\x7f' => Some(character.to_ascii_uppercase()),
        '\u{c0}'..='\u{17e}' => {
            let mut first = None;
            decompose_canonical(character, |part| _ = first.get_or_insert(part));
            first.filter(char::is_ascii).map(|it| it.to_ascii_uppercase())
        }
        'Ё' | 'ё' => Some('Е'),
        'А'..='я' => character.to_uppercase().next(),
        _ => None,
    }
}
