//! Reads PostgreSQL's text form of an array.

use crate::item::Item;
use crate::{Error, error};
use std::iter::Peekable;
use std::str::Chars;

/// PostgreSQL's own limit.
const MOST_DIMENSIONS: usize = 6;

pub(crate) fn parse(text: &str) -> Result<Vec<Item<'static>>, Error> {
    // Bounds, as in `[0:1]={a,b}`, have no place in a Vec.
    let bounded = text.split_once('=').filter(|_| text.starts_with('['));
    let mut rest = bounded.map_or(text, |(_, members)| members).chars().peekable();
    let members = list(&mut rest, 1).filter(|_| rest.next().is_none());
    members.ok_or_else(|| error(format_args!("expected an array, but found {text:?}")))
}

fn list(rest: &mut Peekable<Chars<'_>>, depth: usize) -> Option<Vec<Item<'static>>> {
    rest.next_if(|next| *next == '{' && depth <= MOST_DIMENSIONS)?;
    let mut members = Vec::new();
    if rest.next_if_eq(&'}').is_some() {
        return Some(members);
    }
    loop {
        while rest.next_if(char::is_ascii_whitespace).is_some() {}
        members.push(match rest.peek()? {
            '{' => Item::List(list(rest, depth + 1)?),
            '"' => quoted(rest)?,
            _ => bare(rest),
        });
        match rest.next()? {
            ',' => {}
            '}' => return Some(members),
            _ => return None,
        }
    }
}

fn quoted(rest: &mut Peekable<Chars<'_>>) -> Option<Item<'static>> {
    let mut text = String::new();
    rest.next();
    loop {
        match rest.next()? {
            '"' => return Some(Item::Text(text.into())),
            '\\' => text.push(rest.next()?),
            other => text.push(other),
        }
    }
}

fn bare(rest: &mut Peekable<Chars<'_>>) -> Item<'static> {
    let text: String = std::iter::from_fn(|| rest.next_if(|c| !matches!(c, ',' | '}'))).collect();
    if text.eq_ignore_ascii_case("null") { Item::Null } else { Item::Text(text.into()) }
}
