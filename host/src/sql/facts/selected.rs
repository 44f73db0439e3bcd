//! The items of a select or RETURNING list.

use super::{Verb, verb};
use crate::sql::syntax::{Class, Token, Tokens, read_type, type_end};
use crate::sql::{Dialect, Kind, Slot, SqlType};
use std::ops::Range;

const NAMELESS: &str = "?column?";
/// PostgreSQL cuts a name to this many bytes.
const LONGEST_NAME: usize = 63;

#[derive(Default)]
pub(crate) struct Outputs {
    pub selected: Vec<String>,
    pub labels: Vec<String>,
    pub recomputed: Option<String>,
    pub returns_rows: bool,
    /// Parts of the source that the labels repeat, literals included.
    pub quoted: Vec<Range<usize>>,
}

pub(crate) fn outputs(
    tokens: &[Token<'_>],
    verb: &Verb,
    slots: &[Slot],
    text: &str,
    dialect: Dialect,
) -> Outputs {
    let word = tokens.at(verb.index).syntax();
    let mut outputs = Outputs::default();
    let list = output_list(tokens, verb);
    match verb.kind {
        Kind::Query if word == "select" => {
            let end = tokens
                .until(verb.index, |at| tokens.at(at).is("into") && !tokens.before(at, 1).is("as"));
            outputs.returns_rows = !tokens.at(end).is("into");
        }
        Kind::Insert | Kind::Update | Kind::Delete => outputs.returns_rows = !list.is_empty(),
        _ => {
            outputs.returns_rows =
                verb.kind == Kind::Query || matches!(word, "show" | "explain" | "fetch");
            outputs.selected = match word {
                "table" => vec!["*".to_owned()],
                "values" => (1..=tokens.inside(verb.index + 1).items().count())
                    .map(|n| format!("column{n}"))
                    .collect(),
                _ => Vec::new(),
            };
            outputs.labels.clone_from(&outputs.selected);
        }
    }
    for item in list.items() {
        let (expression, alias) = split_alias(item);
        let name = match alias {
            // MySQL takes a string for an alias.
            Some(alias) if alias.argument().is_some() => written(alias, text),
            Some(alias) => alias.text.to_string(),
            None => label(expression, slots).0,
        };
        let column = column(expression);
        outputs.labels.push(
            match (dialect, alias.or(column.filter(|_| expression.path_end(0) == expression.len())))
            {
                (Dialect::Postgres, _) => name[..name.floor_char_boundary(LONGEST_NAME)].to_owned(),
                _ if name == "*" => name.clone(),
                (_, Some(token)) => {
                    outputs.quoted.push(token.start..token.end);
                    written(token, text)
                }
                (_, None) => {
                    outputs.quoted.push(item.at(0).start..item.before(item.len(), 1).end);
                    match item {
                        [only] => written(only, text),
                        _ => crate::text::clip(item.source(text), 255).into_owned(),
                    }
                }
            },
        );
        if column.is_none() && expression.len() > 1 && reads(expression, &name) {
            outputs.recomputed.get_or_insert_with(|| name.clone());
        }
        outputs.selected.push(column.map_or(name, |column| column.text.to_string()));
    }
    outputs
}

/// Whether the expression has this name as a column, and not as a function, a table or a type.
fn reads(expression: &[Token<'_>], name: &str) -> bool {
    expression.iter().enumerate().any(|(at, token)| {
        token.is_name()
            && token.text == name
            && !token.is("array")
            && !expression.at(at + 1).is_any(&["(", ".", "from"])
            && !expression.before(at, 1).is_any(&["::", "as", "from", "join"])
    })
}

/// The statement's own select or RETURNING list; empty if it has none.
pub(crate) fn output_list<'t, 'a>(tokens: &'t [Token<'a>], verb: &Verb) -> &'t [Token<'a>] {
    match verb.kind {
        Kind::Query if tokens.at(verb.index).is("select") => select_list(tokens, verb.index).0,
        Kind::Insert | Kind::Update | Kind::Delete => {
            tokens.tail(tokens.until(verb.index, |at| tokens.at(at).is("returning")) + 1)
        }
        _ => &[],
    }
}

/// A name or string with the case that it has in the source.
fn written(token: &Token<'_>, text: &str) -> String {
    let source = text.get(token.start..token.end).unwrap_or_default();
    if source.starts_with(['`', '\'', '"']) {
        crate::sql::syntax::literal::unquote(source, Dialect::Mysql).into_owned()
    } else {
        source.to_owned()
    }
}

/// The list after the SELECT at `select`, and the index after it.
pub(crate) fn select_list<'t, 'a>(
    tokens: &'t [Token<'a>],
    select: usize,
) -> (&'t [Token<'a>], usize) {
    let modifiers =
        ["all", "distinct", "distinctrow", "sql_calc_found_rows", "sql_no_cache", "straight_join"];
    let mut start = tokens.skip(select + 1, &modifiers);
    if tokens.has(start, &["on", "("]) {
        start = tokens.after(start + 1);
    }
    let clauses = [
        "from",
        "where",
        "group",
        "having",
        "window",
        "order",
        "limit",
        "offset",
        "fetch",
        "for",
        "into",
        "union",
        "intersect",
        "except",
        "on",
        "returning",
    ];
    let end = tokens.until(start, |at| {
        let last = tokens.before(at, 1);
        tokens.at(at).is_any(&clauses)
            && !(at > start && last.is_any(&["as", "within", "distinct"]))
    });
    (tokens.span(start, end), end)
}

pub(crate) fn split_alias<'t, 'a>(
    item: &'t [Token<'a>],
) -> (&'t [Token<'a>], Option<&'t Token<'a>>) {
    let Some((last, rest)) = item.split_last() else { return (item, None) };
    let previous = rest.before(rest.len(), 1);
    if previous.is("as") {
        return (rest.span(0, rest.len() - 1), Some(last));
    }
    let in_type = item
        .iter()
        .rposition(|token| token.is("::"))
        .is_some_and(|at| type_end(item, at + 1) == item.len());
    let unit = previous.argument().is_some() && rest.before(rest.len(), 2).is("interval");
    let zone = previous.is("zone") && rest.before(rest.len(), 3).is("at");
    let aliased = last.is_name() && previous.ends_operand() && !in_type && !unit && !zone;
    if aliased { (rest, Some(last)) } else { (item, None) }
}

/// An expression without its last cast, and that cast's type.
fn split_cast<'t, 'a>(expression: &'t [Token<'a>]) -> Option<(&'t [Token<'a>], &'t [Token<'a>])> {
    if expression.has(0, &["cast", "("]) && expression.after(1) == expression.len() {
        let at = expression.until(2, |at| expression.at(at).is("as"));
        return Some((expression.span(2, at), expression.span(at + 1, expression.len() - 1)));
    }
    let first = expression.until(0, |at| expression.at(at).is("::"));
    let mut last = first;
    while expression.at(type_end(expression, last + 1)).is("::") {
        last = type_end(expression, last + 1);
    }
    let operand = expression.span(0, first);
    let compound = operand.until(0, |at| {
        operand.at(at).class == Class::Symbol && !operand.at(at).is_any(&["(", "[", "."])
    });
    let whole = type_end(expression, last + 1) == expression.len() && compound == operand.len();
    (first < expression.len() && whole).then(|| (operand, expression.tail(last + 1)))
}

/// The expression without brackets and casts around it.
pub(super) fn uncast<'t, 'a>(expression: &'t [Token<'a>]) -> &'t [Token<'a>] {
    let mut expression = expression.bare();
    while let Some((operand, _)) = split_cast(expression) {
        expression = operand.bare();
    }
    expression
}

/// The column that an expression is, casts aside.
pub(super) fn column<'t, 'a>(expression: &'t [Token<'a>]) -> Option<&'t Token<'a>> {
    let path = uncast(expression);
    path.last().filter(|_| path.path_end(0) == path.len())
}

/// The name that PostgreSQL gives an expression, and whether it outlasts a cast.
pub(crate) fn label(expression: &[Token<'_>], slots: &[Slot]) -> (String, bool) {
    let tokens = expression.bare();
    let (first, count) = (tokens.at(0), tokens.len());
    let weak = |name: &str| (name.to_owned(), false);
    let strong = |name: &str| (name.to_owned(), true);
    if first.is_any(&["select", "with"]) {
        let (list, _) = select_list(tokens, verb(tokens, Dialect::Postgres).index);
        return match list.items().next().map(split_alias) {
            Some((_, Some(alias))) => strong(&alias.text),
            Some((inner, None)) if inner.len() + 2 < expression.len() => {
                strong(&label(inner, slots).0)
            }
            _ => weak(NAMELESS),
        };
    }
    if let Some((operand, name)) = split_cast(tokens) {
        return match label(operand, slots) {
            (name, true) => (name, true),
            _ => weak(
                &read_type(name, Dialect::Postgres)
                    .map_or_else(|| name.at(0).text.to_string(), |cast| type_label(&cast)),
            ),
        };
    }
    if let [only] = tokens {
        return match only.argument().and_then(|index| slots.get(index)) {
            Some(Slot { cast: Some(cast), .. }) => weak(&type_label(cast)),
            Some(Slot { origin: crate::sql::Origin::Literal(spelled), .. }) if spelled.array => {
                strong("array")
            }
            None if only.class != Class::Number && !only.is_any(&["null", "true", "false"]) => {
                strong(&only.text)
            }
            _ => weak(NAMELESS),
        };
    }
    if tokens.before(count, 1).is("*") && tokens.before(count, 2).is(".") {
        return strong("*");
    }
    if first.is("case") && tokens.before(count, 1).is("end") {
        let otherwise = tokens.iter().rposition(|token| token.is("else"));
        let named = otherwise.and_then(|at| column(tokens.span(at + 1, count - 1)));
        return named.map_or_else(|| weak("case"), |name| strong(&name.text));
    }
    let path =
        tokens.path_end(0).max(usize::from(first.class == Class::Keyword && !first.is("not")));
    let mut end = path;
    while tokens.at(end).opens() || tokens.at(end).is_any(&["over", "filter", "within", "group"]) {
        end = tokens.after(end + usize::from(tokens.at(end).is("over")));
    }
    if tokens.has(end.max(tokens.after(0)), &["at", "time", "zone"]) {
        return strong("timezone");
    }
    match &*tokens.before(path, 1).text {
        _ if path == 0 || end < count => weak(NAMELESS),
        "trim" if end > path => strong(match tokens.at(path + 1).syntax() {
            "leading" => "ltrim",
            "trailing" => "rtrim",
            _ => "btrim",
        }),
        name => strong(name),
    }
}

fn type_label(cast: &SqlType) -> String {
    let name = SqlType::from(cast.base.clone()).to_string();
    name.rsplit('.').next().unwrap_or_default().trim_matches('"').to_owned()
}
