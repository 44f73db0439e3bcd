//! SET, RESET and SHOW, and the modes of a transaction.

use super::{Assignment, Command, Term};
use crate::sql::Dialect;
use crate::sql::syntax::{Class, Token, Tokens};

/// Settings that have words of their own.
const SPELLED: &[(&[&str], &str)] = &[
    (&["time", "zone"], "timezone"),
    (&["transaction", "isolation", "level"], "transaction_isolation"),
    (&["session", "authorization"], "session_authorization"),
    (&["xml", "option"], "xmloption"),
    (&["names"], "client_encoding"),
    (&["schema"], "search_path"),
];

/// The name of the setting that the tokens start with, and the index after it.
fn leading_name(tokens: &[Token<'_>]) -> Option<(String, usize)> {
    if let Some((words, name)) =
        SPELLED.iter().find(|(words, _)| tokens.has(0, words) && !tokens.at(1).is("."))
    {
        return Some(((*name).to_owned(), words.len()));
    }
    let mut end = 1;
    while tokens.at(end).is(".") {
        end += 2;
    }
    let named = matches!(
        tokens.at(0).class,
        Class::Word | Class::Quoted | Class::Keyword | Class::Variable
    );
    named.then(|| (tokens.span(0, end).joined().to_ascii_lowercase(), end))
}

/// The name of the setting that the tokens are.
pub(super) fn setting(tokens: &[Token<'_>]) -> Option<String> {
    leading_name(tokens).filter(|(_, end)| *end == tokens.len()).map(|(name, _)| name)
}

pub(super) fn reset(tokens: &[Token<'_>]) -> Option<Command> {
    Some(Command::Set(vec![Assignment { name: setting(tokens)?, terms: Vec::new(), local: false }]))
}

/// What follows SET.
pub(super) fn assignments(
    tokens: &[Token<'_>],
    text: &str,
    dialect: Dialect,
) -> Option<Vec<Assignment>> {
    let scoped = tokens.at(0).is_any(&["session", "local", "global"])
        && !tokens.at(1).is_any(&["authorization", ".", "="]);
    let (scope, rest) = if scoped { (tokens.at(0).syntax(), tokens.tail(1)) } else { ("", tokens) };
    if rest.has(0, &["characteristics", "as", "transaction"]) {
        return modes(rest.tail(3), "default_", false).ok();
    }
    if rest.at(0).is("transaction") {
        let lasting = dialect == Dialect::Mysql && scoped;
        return modes(rest.tail(1), if scope == "global" { "global." } else { "" }, !lasting).ok();
    }
    if dialect == Dialect::Mysql {
        let each: Option<Vec<_>> =
            tokens.items().map(|item| mysql_assignment(item, text)).collect();
        return each.map(|each| each.concat()).filter(|all| !all.is_empty());
    }
    let (name, end) = leading_name(rest)?;
    let value = rest.tail(rest.skip(end, &["=", "to"]));
    let default = name == "timezone" && value.at(0).is("local");
    let terms = if default {
        Vec::new()
    } else if name == "timezone" && value.at(0).is("interval") {
        // The word stays, as an interval counts eastward and a bare offset westward.
        value.span(0, 2).chunks(1).filter_map(|item| term(item, text)).collect()
    } else {
        value.items().filter_map(|item| term(item, text)).collect()
    };
    (!value.is_empty()).then(|| vec![Assignment { name, terms, local: scope == "local" }])
}

/// The name of a global variable begins with `global.`.
fn mysql_assignment(item: &[Token<'_>], text: &str) -> Option<Vec<Assignment>> {
    let assign = |name: &str, value: &[Token<'_>]| Assignment {
        name: name.to_owned(),
        terms: term(value, text).into_iter().collect(),
        local: false,
    };
    let charset = if item.has(0, &["character", "set"]) {
        2
    } else {
        usize::from(item.at(0).is_any(&["names", "charset"]))
    };
    if charset > 0 {
        let names = ["character_set_client", "character_set_connection", "character_set_results"];
        let mut all = names.map(|name| assign(name, item.span(charset, charset + 1))).to_vec();
        if item.at(charset + 1).is("collate") {
            all.push(assign("collation_connection", item.tail(charset + 2)));
        }
        return Some(all);
    }
    let equals = item.until(0, |at| item.at(at).is_any(&["=", ":="]));
    let (scope, path) = match item.span(0, equals) {
        [scope, _, ..] if item.at(1).is(".") && scope.text.starts_with("@@") => {
            (scope.text.trim_start_matches('@'), item.span(2, equals))
        }
        [scope, name] => (scope.syntax(), std::slice::from_ref(name)),
        path => ("session", path),
    };
    let name = path.joined().to_ascii_lowercase();
    let name = name.trim_start_matches("@@");
    let name = match scope {
        "session" | "local" => name.to_owned(),
        "global" | "persist" | "persist_only" => format!("global.{name}"),
        "statement" | "" => return None,
        prefix => format!("{prefix}.{name}"),
    };
    let value = item.tail(equals + 1);
    (!value.is_empty() && !name.is_empty()).then(|| vec![assign(&name, value)])
}

/// Reads one value of a SET. DEFAULT gives `None`.
pub(super) fn term(tokens: &[Token<'_>], text: &str) -> Option<Term> {
    Some(match tokens {
        [only] if only.is("default") => return None,
        [only] => only.argument().map_or_else(|| Term::Word(only.text.to_string()), Term::Argument),
        _ => Term::Word(tokens.source(text).to_owned()),
    })
}

/// Reads transaction modes as assignments. The error holds the tokens from the first that is no
/// mode.
pub(super) fn modes<'t, 'a>(
    mut tokens: &'t [Token<'a>],
    prefix: &str,
    local: bool,
) -> Result<Vec<Assignment>, &'t [Token<'a>]> {
    const MODES: &[(&[&str], &str, &str)] = &[
        (&["isolation", "level", "serializable"], "isolation", "serializable"),
        (&["isolation", "level", "repeatable", "read"], "isolation", "repeatable read"),
        (&["isolation", "level", "read", "committed"], "isolation", "read committed"),
        (&["isolation", "level", "read", "uncommitted"], "isolation", "read uncommitted"),
        (&["read", "only"], "read_only", "on"),
        (&["read", "write"], "read_only", "off"),
        (&["deferrable"], "deferrable", "on"),
        (&["not", "deferrable"], "deferrable", "off"),
        (&["with", "consistent", "snapshot"], "", ""),
        (&[","], "", ""),
    ];
    let mut assignments = Vec::new();
    while !tokens.is_empty() {
        let (words, name, value) =
            MODES.iter().find(|(words, ..)| tokens.has(0, words)).ok_or(tokens)?;
        if !name.is_empty() {
            let terms = vec![Term::Word((*value).to_owned())];
            assignments.push(Assignment {
                name: format!("{prefix}transaction_{name}"),
                terms,
                local,
            });
        }
        tokens = tokens.tail(words.len());
    }
    Ok(assignments)
}
