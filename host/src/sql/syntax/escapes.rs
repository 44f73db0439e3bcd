//! PostgreSQL's strings and names with escapes: `E'…'`, `U&'…'` and `U&"…"`.

/// The content and the length of the one that `text` starts with, if it is valid.
pub(super) fn unescape(text: &str) -> Option<(String, usize)> {
    let is_unicode = text.starts_with(['u', 'U']);
    let (body, mut rest) = quoted(text.get(1 + usize::from(is_unicode)..)?, !is_unicode)?;
    let mut escape = b'\\';
    let (word, after) = skip_space(rest).split_at_checked(7).unwrap_or_default();
    if is_unicode && word.eq_ignore_ascii_case("uescape") {
        let (mark, after) = quoted(skip_space(after), false)?;
        [escape] = *mark.as_slice().as_array()?;
        rest = after;
    }
    let (mut content, mut body) = (Vec::new(), body.as_slice());
    while let Some((&first, after)) = body.split_first() {
        body = if first != escape {
            content.push(first);
            after
        } else if let Some((character, after)) = character(after, escape, is_unicode) {
            content.extend(character.encode_utf8(&mut [0; 4]).bytes());
            after
        } else {
            let (byte, length) =
                byte(after).filter(|_| !is_unicode || after.first() == Some(&escape))?;
            content.push(byte);
            after.get(length..)?
        };
    }
    let content = String::from_utf8(content).ok().filter(|all| !all.contains('\0'))?;
    Some((content, text.len() - rest.len()))
}

/// Skips spaces and comments that end with their line.
fn skip_space(mut text: &str) -> &str {
    while let Some(comment) = text.trim_ascii_start().strip_prefix("--") {
        text = comment.trim_start_matches(|c| c != '\n');
    }
    text.trim_ascii_start()
}

/// What stands between the quotes, and what follows. A string may go on after the end of a line.
fn quoted(text: &str, has_backslashes: bool) -> Option<(Vec<u8>, &str)> {
    let quote = text.bytes().next().filter(|byte| matches!(byte, b'\'' | b'"'))?;
    let (mut body, mut at) = (Vec::new(), 1);
    loop {
        at += match *text.as_bytes().get(at..)? {
            [b'\\', escaped, ..] if has_backslashes => {
                body.extend([b'\\', escaped]);
                2
            }
            [first, second, ..] if first == quote && second == quote => {
                body.push(quote);
                2
            }
            [first, ..] if first == quote => {
                let rest = text.get(at + 1..)?;
                let gap = rest.len() - skip_space(rest).len();
                let (gap, next) = rest.split_at(gap);
                if !(quote == b'\'' && gap.contains('\n') && next.starts_with('\'')) {
                    return Some((body, rest));
                }
                gap.len() + 2
            }
            [first, ..] => {
                body.push(first);
                1
            }
            [] => return None,
        };
    }
}

/// The value of at most this many digits, and how many there are.
fn digits(from: &[u8], radix: u32, most: usize) -> (u32, usize) {
    let found = from.iter().take(most).map_while(|byte| char::from(*byte).to_digit(radix));
    found.fold((0, 0), |(code, count), digit| (code * radix + digit, count + 1))
}

/// Reads the code of a character, or the two of a surrogate pair, after the escape.
fn character(text: &[u8], escape: u8, is_unicode: bool) -> Option<(char, &[u8])> {
    let (high, rest) = code(text, is_unicode)?;
    if let Some(character) = char::from_u32(high) {
        return Some((character, rest));
    }
    let (low, rest) = code(rest.strip_prefix(&[escape])?, is_unicode)?;
    let pair = [u16::try_from(high).ok()?, u16::try_from(low).ok()?];
    Some((char::decode_utf16(pair).next()?.ok()?, rest))
}

fn code(text: &[u8], is_unicode: bool) -> Option<(u32, &[u8])> {
    let (width, text) = match (text, is_unicode) {
        ([b'+', rest @ ..], true) => (6, rest),
        (rest, true) | ([b'u', rest @ ..], false) => (4, rest),
        ([b'U', rest @ ..], false) => (8, rest),
        _ => return None,
    };
    let (code, count) = digits(text, 16, width);
    text.get(width..).filter(|_| count == width).map(|rest| (code, rest))
}

/// The byte that follows a backslash, and the length of its spelling.
fn byte(text: &[u8]) -> Option<(u8, usize)> {
    let (code, length) = match text {
        [b'0'..=b'7', ..] => digits(text, 8, 3),
        [b'x', rest @ ..] if let (code, count @ 1..) = digits(rest, 16, 2) => (code, count + 1),
        [b'u' | b'U', ..] | [] => return None,
        [b'b', ..] => (8, 1),
        [b'f', ..] => (12, 1),
        [b'n', ..] => (10, 1),
        [b'r', ..] => (13, 1),
        [b't', ..] => (9, 1),
        [other, ..] => ((*other).into(), 1),
    };
    Some((code as u8, length))
}
