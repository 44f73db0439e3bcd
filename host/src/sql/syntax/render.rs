//! The one spelling of a run of tokens.

use super::token::is_plain;
use super::{Class, Token, Tokens};

pub(crate) fn render(tokens: &[Token<'_>]) -> String {
    let mut text = String::with_capacity(tokens.len() * 6);
    let mut arguments = 0u32;
    for (index, token) in tokens.iter().enumerate() {
        if index > 0 && is_spaced(tokens, index) {
            text.push(' ');
        }
        match token.class {
            Class::Quoted => push_quoted(&mut text, &token.text, '"'),
            Class::String | Class::Bits => push_quoted(&mut text, &token.text, '\''),
            Class::Bytes | Class::Hex => text.extend(["x'", &token.text, "'"]),
            Class::Argument(_) => {
                arguments += 1;
                text.extend(["$", itoa::Buffer::new().format(arguments)]);
            }
            _ => text.push_str(&token.text),
        }
    }
    text
}

/// The spelling with every name in lower case, if that differs from `render`'s.
pub(crate) fn render_caseless(tokens: &[Token<'_>]) -> Option<String> {
    let has_capitals = |token: &Token<'_>| {
        token.class == Class::Quoted && token.text.bytes().any(|byte| byte.is_ascii_uppercase())
    };
    let mut tokens = tokens.iter().any(has_capitals).then(|| tokens.to_vec())?;
    for token in tokens.iter_mut().filter(|token| has_capitals(token)) {
        token.text.to_mut().make_ascii_lowercase();
        token.class = if is_plain(&token.text) { Class::Word } else { Class::Quoted };
    }
    Some(render(&tokens))
}

/// A name as SQL spells it.
pub(crate) fn quoted(name: &str) -> String {
    let mut text = String::new();
    if is_plain(name) {
        text.push_str(name)
    } else {
        push_quoted(&mut text, name, '"')
    }
    text
}

fn push_quoted(text: &mut String, content: &str, quote: char) {
    text.push(quote);
    for c in content.chars() {
        text.extend(std::iter::repeat_n(c, if c == quote { 2 } else { 1 }));
    }
    text.push(quote);
}

fn is_spaced(tokens: &[Token<'_>], index: usize) -> bool {
    let (left, right) = (tokens.before(index, 1), tokens.at(index));
    match (left.syntax(), right.syntax()) {
        (".", _) => !right.is_name() && !right.is("*"),
        (_, ".") => !left.is_name() && !left.closes() && left.class != Class::Variable,
        (":" | "::", ":" | "::" | "=" | ":=") => true,
        ("(" | "[" | "::", _) | (_, ")" | "]" | "," | "::" | "[" | ";") => false,
        ("any" | "all" | "some" | "cast" | "left" | "right", "(") => false,
        (word, "(") if left.is_name() => {
            matches!(
                word,
                "values"
                    | "exists"
                    | "conflict"
                    | "over"
                    | "filter"
                    | "set"
                    | "by"
                    | "key"
                    | "copy"
            ) || tokens.before(index, 2).is_any(&["into", "table", "copy"])
        }
        (_, "(") => !left.is_value_keyword(),
        _ => true,
    }
}
