//! The column that each argument is compared with or assigned to.

use super::inserted::mark_inserted;
use super::selected::{column, uncast};
use crate::sql::syntax::{Class, Token, TokenRun, Tokens, type_end};
use crate::sql::{Dialect, Slot, Usage};

/// What is known of one level of brackets.
#[derive(Clone, Copy, Default)]
struct UsageLevel {
    /// Where the operand that is being read began.
    operand: usize,
    assigning: bool,
    /// The whole bracket is under a NOT.
    negated: bool,
    /// A NOT applies until the next AND or OR.
    not: bool,
}

pub(crate) fn mark_usage(tokens: &[Token<'_>], dialect: Dialect, slots: &mut [Slot]) {
    let (mut level, mut outer) = (UsageLevel::default(), Vec::new());
    for (index, token) in tokens.iter().enumerate() {
        let (last, next) = (tokens.before(index, 1), tokens.at(index + 1));
        let left = tokens.span(level.operand, index - usize::from(last.is("not")));
        let negated = level.negated ^ level.not ^ last.is("not");
        let right = |start: usize| tokens.span(start, operand_end(tokens, start));
        // The other side is read once, however many members a list has.
        let mut side = None;
        let mut compare = |right: &[Token<'_>], usage| {
            let left = side.get_or_insert_with(|| Side::of(left));
            mark_comparison(left, right, if negated { negation(usage) } else { usage }, slots);
        };
        match token.syntax() {
            "(" | "[" => {
                let negated = index == level.operand && level.negated ^ level.not;
                outer.push(std::mem::replace(
                    &mut level,
                    UsageLevel { operand: index + 1, negated, ..UsageLevel::default() },
                ));
            }
            ")" | "]" => level = outer.pop().unwrap_or_default(),
            "=" if level.assigning
                && tokens.before(level.operand, 1).is_any(&["set", ",", "update"]) =>
            {
                mark_comparison(&Side::of(left), right(index + 1), Usage::Assigned, slots);
            }
            "=" => compare(right(index + 1), Usage::Equal),
            "<=>" if dialect == Dialect::Mysql => compare(right(index + 1), Usage::Equal),
            "<>" => compare(right(index + 1), Usage::NotEqual),
            "<" => compare(right(index + 1), Usage::Less),
            "<=" => compare(right(index + 1), Usage::LessEqual),
            ">" => compare(right(index + 1), Usage::Greater),
            ">=" => compare(right(index + 1), Usage::GreaterEqual),
            "like" | "ilike" => compare(right(tokens.skip(index + 1, &["binary"])), Usage::Like),
            "in" if next.is("(") => {
                tokens.inside(index + 1).items().for_each(|member| compare(member, Usage::Equal))
            }
            "is" if tokens.has(index + 1, &["distinct", "from"]) => {
                compare(right(index + 3), Usage::NotEqual)
            }
            "is" if tokens.has(index + 1, &["not", "distinct", "from"]) => {
                compare(right(index + 4), Usage::Equal)
            }
            "between" if !next.is("symmetric") => {
                let and = operand_end(tokens, index + 1);
                if tokens.at(and).is("and") {
                    compare(right(index + 1), Usage::GreaterEqual);
                    compare(right(and + 1), Usage::LessEqual);
                }
            }
            "limit" => mark(right(index + 1), None, Usage::Limit, slots),
            "offset" => mark(right(index + 1), None, Usage::Offset, slots),
            "fetch" if next.is_any(&["first", "next"]) => {
                mark(right(index + 2), None, Usage::Limit, slots)
            }
            "insert" | "replace"
                if last.is("then") || !next.is("(") && (index == 0 || last.is_any(&["(", ")"])) =>
            {
                mark_inserted(tokens, index, slots);
            }
            "not" if index == level.operand => level.not ^= true,
            "and" | "or" | "," | "then" => level.not = false,
            "from" | "where" | "returning" | "order" => level.assigning = false,
            "select" => level = UsageLevel::default(),
            _ => {}
        }
        let assigns =
            token.is("set") && index > 0 && !next.is("=") || token.is("update") && last.is("key");
        level.assigning |= assigns;
        let infix_not = token.is("not") && index != level.operand;
        if assigns || !token.closes() && !infix_not && separates(token) {
            level.operand = index + 1;
        }
    }
}

/// Whether no operand of a comparison reaches over this token.
fn separates(token: &Token<'_>) -> bool {
    match token.class {
        Class::Symbol => token.is_any(&[",", "=", "<>", "<", "<=", ">", ">=", "<=>"]),
        Class::Keyword => {
            !token.is_value_keyword()
                && !token.is_any(&["cast", "array", "any", "all", "some", "end", "collate"])
        }
        _ => token.is_any(&["between", "by", "xor"]),
    }
}

fn operand_end(tokens: &[Token<'_>], start: usize) -> usize {
    let mut index = start;
    loop {
        let token = tokens.at(index);
        // A word after a whole operand starts the next clause: ESCAPE, ROWS, SET.
        let follows = index > start && token.is_name() && tokens.before(index, 1).ends_operand();
        let continues = token.is_any(&["at", "div", "mod"]);
        if index >= tokens.len() || token.closes() || token.is("end") || separates(token) {
            return index;
        } else if follows {
            return index + usize::from(continues);
        }
        index = if token.is("::") { type_end(tokens, index + 1) } else { tokens.after(index) };
    }
}

/// The left side of a comparison.
struct Side<'t> {
    /// The expression without the brackets and casts around it.
    core: TokenRun<'t>,
    column: Option<&'t str>,
    /// The column of each member, if it is a row.
    members: Vec<Option<&'t str>>,
}

impl<'t> Side<'t> {
    fn of(tokens: TokenRun<'t>) -> Self {
        let is_row = tokens.at(0).is("(") && tokens.bare().items().nth(1).is_some();
        let members = if is_row { tokens.bare().items().map(name).collect() } else { Vec::new() };
        Self { core: uncast(tokens), column: name(tokens), members }
    }
}

fn name<'t>(expression: TokenRun<'t>) -> Option<&'t str> {
    column(expression).map(|token| &*token.text)
}

fn mark_comparison(left: &Side<'_>, right: TokenRun<'_>, usage: Usage, slots: &mut [Slot]) {
    if !left.members.is_empty() {
        // Rows are ordered as wholes, so only equality says something about each member.
        if matches!(usage, Usage::Equal | Usage::Assigned) && right.at(0).is_any(&["(", "row"]) {
            let members = right.tail(right.skip(0, &["row"])).bare().items();
            members.zip(&left.members).for_each(|(right, left)| mark(right, *left, usage, slots));
        }
    } else if right.at(0).is_any(&["any", "some", "all"]) && right.after(1) == right.len() {
        let array = uncast(right.inside(1));
        let members = if array.has(0, &["array", "["]) { array.inside(1) } else { array };
        members.items().for_each(|member| mark(member, left.column, usage, slots));
    } else if !left.core.is_empty() {
        // Two arguments, as in `1 = 1`, say nothing about any column.
        let constant = |side: TokenRun<'_>| matches!(side, [only] if only.argument().is_some());
        if !constant(left.core) {
            mark(right, left.column, usage, slots);
        } else if !constant(uncast(right)) {
            mark(left.core, name(right), mirror(usage), slots);
        }
    }
}

/// Marks the argument that `expression` is, if it is one.
pub(super) fn mark(
    expression: &[Token<'_>],
    column: Option<&str>,
    usage: Usage,
    slots: &mut [Slot],
) {
    if let [only] = uncast(expression)
        && let Some(slot) = only.argument().and_then(|index| slots.get_mut(index))
        && !slot.is_raw
    {
        (slot.column, slot.usage) = (column.map(str::to_owned), usage);
    }
}

fn negation(usage: Usage) -> Usage {
    match usage {
        Usage::Equal => Usage::NotEqual,
        Usage::NotEqual => Usage::Equal,
        Usage::Less => Usage::GreaterEqual,
        Usage::LessEqual => Usage::Greater,
        Usage::Greater => Usage::LessEqual,
        Usage::GreaterEqual => Usage::Less,
        _ => Usage::Other,
    }
}

/// The usage when the argument is on the left.
fn mirror(usage: Usage) -> Usage {
    match usage {
        Usage::Less => Usage::Greater,
        Usage::LessEqual => Usage::GreaterEqual,
        Usage::Greater => Usage::Less,
        Usage::GreaterEqual => Usage::LessEqual,
        Usage::Like => Usage::Other,
        same => same,
    }
}
