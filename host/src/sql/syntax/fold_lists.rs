//! Folds each IN list to one member and each VALUES to one row.

use super::{Token, Tokens};

/// The tokens that remain, and for each argument its index among those that remain.
pub(crate) fn fold<'a>(tokens: &[Token<'a>]) -> (Vec<Token<'a>>, Vec<usize>) {
    let (mut kept, mut folded, mut distinct) = (Vec::new(), Vec::new(), 0);
    // Lists whose first member is being copied, innermost last.
    let mut open: Vec<(List, usize)> = Vec::new();
    let mut index = 0;
    while let Some(token) = tokens.get(index) {
        if let Some((list, first)) = open.pop_if(|(list, _)| list.first_end == index) {
            let member = first..folded.len();
            (1..list.members).for_each(|_| folded.extend_from_within(member.clone()));
            index = list.end;
            continue;
        }
        let (last, earlier) = (tokens.before(index, 1), tokens.before(index, 2));
        if last.is("values") && token.is_any(&["(", "row"]) || earlier.is("in") && last.is("(") {
            open.extend(List::at(tokens, index).map(|list| (list, folded.len())));
        }
        if token.argument().is_some() {
            folded.push(distinct);
            distinct += 1;
        }
        kept.push(token.clone());
        index += 1;
    }
    (kept, folded)
}

/// Two or more members that differ only in their arguments.
struct List {
    first_end: usize,
    end: usize,
    members: usize,
}

impl List {
    fn at(tokens: &[Token<'_>], start: usize) -> Option<Self> {
        let named = tokens.at(start).is_name() && tokens.at(start + 1).is("(");
        let first_end = tokens.after(start + usize::from(named));
        let first = tokens.span(start, first_end);
        let alike = |(a, b): (&Token<'_>, &Token<'_>)| match (a.argument(), b.argument()) {
            (Some(_), Some(_)) => true,
            _ => a.class == b.class && a.text == b.text,
        };
        let (mut end, mut members) = (first_end, 1);
        while tokens.at(end).is(",") {
            let member = tokens.get(end + 1..end + 1 + first.len())?;
            if !first.iter().zip(member).all(alike) {
                return None;
            }
            end += 1 + first.len();
            members += 1;
        }
        let whole = tokens.before(start, 1).is("values") || tokens.at(end).is(")");
        let varies = first.iter().any(|token| token.argument().is_some());
        (members > 1 && whole && varies).then_some(Self { first_end, end, members })
    }
}
