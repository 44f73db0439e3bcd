//! Statements that name whole databases.

use crate::sql::syntax::{Class, Lexer, Token, Tokens, bare_words};
use crate::sql::{Dialect, Kind, Statement};
use std::ops::Range;

/// No server takes a longer name, so a statement with one fails whatever we make of it.
const LONGEST_NAME: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DatabaseAction {
    /// The first name is the new database, and any second one is its template.
    Create,
    Drop,
    /// The names are the old one and the new one.
    Rename,
    /// It changes the settings, comment or privileges of the databases that it names.
    Alter,
}

/// A CREATE, DROP or ALTER of a database, or a comment or grant on one.
#[derive(Debug, PartialEq)]
pub(crate) struct DatabaseStatement {
    pub action: DatabaseAction,
    /// Each name, with its place in the statement's text.
    pub names: Vec<(String, Range<usize>)>,
}

impl DatabaseStatement {
    pub(crate) fn of(statement: &Statement) -> Option<Self> {
        let (form, sql) = (&statement.form, statement.sql());
        let mysql = form.dialect == Dialect::Mysql;
        let nouns: &[&str] = if mysql { &["database", "schema"] } else { &["database"] };
        if form.kind != Kind::Definition || !nouns.iter().any(|noun| form.normalized.contains(noun))
        {
            return None;
        }
        let tokens = Lexer::tokens(sql, form.dialect).ok()?;
        let tokens = tokens.tail(tokens.skip(0, &[";"]));
        let verb = tokens.at(0).syntax();
        let noun = match verb {
            "create" | "drop" | "alter" if !tokens.at(1).is_any(&["role", "user"]) => {
                tokens.skip(1, &["or", "replace"])
            }
            _ if mysql => return None,
            _ => tokens.until(1, |at| {
                tokens.before(at, 1).is_any(&["on", "in"]) && tokens.at(at).is("database")
            }),
        };
        tokens.at(noun).is_any(nouns).then_some(())?;
        let mut places = vec![tokens.skip(noun + 1, &["if", "not", "exists"])];
        while let Some(&last) = places.last().filter(|last| tokens.at(**last + 1).is(",")) {
            places.push(last + 2);
        }
        let after = places[0] + 1;
        let action = match verb {
            "create" => {
                let template = tokens.until(after, |at| tokens.at(at).is("template"));
                places.push(tokens.skip(template + 1, &["="]));
                DatabaseAction::Create
            }
            "drop" => DatabaseAction::Drop,
            "alter" if tokens.has(after, &["rename", "to"]) => {
                places.push(after + 2);
                DatabaseAction::Rename
            }
            _ => DatabaseAction::Alter,
        };
        let name = |token: &Token<'_>| {
            let source = sql.get(token.start..token.end)?;
            // MySQL keeps the case of a database's name even without quotes.
            let name = if mysql && !source.starts_with('`') { source } else { &token.text };
            let is_name = token.is_name() || token.class == Class::String;
            (is_name && name.len() <= LONGEST_NAME)
                .then(|| (name.to_owned(), token.start..token.end))
        };
        let names: Vec<_> = places.into_iter().map_while(|at| name(tokens.at(at))).collect();
        (!names.is_empty()).then_some(Self { action, names })
    }

    /// The name that a database will newly have if the statement succeeds.
    pub(crate) fn new_name(&self) -> Option<&str> {
        let index = match self.action {
            DatabaseAction::Create => 0,
            DatabaseAction::Rename => 1,
            DatabaseAction::Drop | DatabaseAction::Alter => return None,
        };
        self.names.get(index).map(|(name, _)| &**name)
    }
}

/// Whether a statement may touch the database `name` from another, other than as a
/// `DatabaseStatement`. MySQL can, by a qualified name. It errs on the side of yes.
pub(crate) fn may_reach_database(statement: &Statement, name: &str) -> bool {
    let (form, name) = (&statement.form, name.to_lowercase());
    if form.dialect != Dialect::Mysql && !form.is_unread() {
        return false;
    }
    let text = statement.sql().to_lowercase();
    if !text.contains(&name) {
        return false;
    }
    if form.is_unread() {
        return form.dialect == Dialect::Mysql || text.contains("database");
    }
    let words = bare_words(&form.key);
    let is_data = matches!(form.kind, Kind::Query | Kind::Insert | Kind::Update | Kind::Delete);
    (0..words.len()).any(|at| match &words[at..] {
        // In a statement on data, `name.x` may also be a column of a table that is called `name`.
        [first, dot, second, rest @ ..] if *first == name && dot == "." => {
            let qualified = format!("{name}.{second}");
            !is_data
                || form.tables.iter().any(|table| table.eq_ignore_ascii_case(&qualified))
                || rest.first().is_some_and(|next| next == "(" || next == ".")
        }
        // A routine's body or a prepared text may drop a database.
        [noun, rest @ ..] if noun == "database" || noun == "schema" => {
            let mut names =
                rest.iter().filter(|word| !matches!(word.as_str(), "if" | "not" | "exists"));
            at > 3 && !is_data && names.next() == Some(&name)
        }
        _ => false,
    })
}
