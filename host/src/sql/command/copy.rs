//! Reads COPY in both of its syntaxes.

use super::set::term;
use super::{Command, Copy, CopySource, Term};
use crate::sql::syntax::{Token, Tokens, quoted, render};

pub(super) fn copy(tokens: &[Token<'_>], text: &str) -> Command {
    let start = tokens.skip(1, &["binary"]);
    let direction = tokens.until(start, |at| tokens.at(at).is_any(&["from", "to"]));
    if !tokens.at(direction + 1).is_any(&["stdin", "stdout"]) {
        return Command::Unsupported("COPY with a file or program");
    }
    let source = if tokens.at(start).is("(") {
        CopySource::Query(tokens.inside(start).source(text).to_owned())
    } else {
        let end = tokens.path_end(start);
        let columns = if tokens.at(end).is("(") { tokens.names(end) } else { Vec::new() };
        CopySource::Table {
            name: render(tokens.span(start, end)),
            columns: columns.iter().map(|column| quoted(column)).collect(),
        }
    };
    let rest = tokens.tail(tokens.skip(direction + 2, &["with", "using"]));
    let (rest, filter) = rest.split_at(rest.until(0, |at| rest.at(at).is("where")));
    let terms =
        |list: &[Token<'_>]| list.bare().items().filter_map(|item| term(item, text)).collect();
    let mut options: Vec<_> = if rest.at(0).is("(") {
        rest.inside(0)
            .items()
            .map(|item| (item.at(0).text.to_string(), terms(item.tail(1))))
            .collect()
    } else {
        old_options(rest, terms)
    };
    if start > 1 {
        options.push(format("binary"));
    }
    let (from_client, filtered) = (tokens.at(direction).is("from"), !filter.is_empty());
    Command::Copy(Copy { from_client, source, options, filtered })
}

fn format(name: &str) -> (String, Vec<Term>) {
    ("format".to_owned(), vec![Term::Word(name.to_owned())])
}

/// `CSV HEADER DELIMITER AS ';' FORCE QUOTE a, b`
fn old_options(
    tokens: &[Token<'_>],
    terms: impl Fn(&[Token<'_>]) -> Vec<Term>,
) -> Vec<(String, Vec<Term>)> {
    let (mut options, mut index) = (Vec::new(), 0);
    while let Some(token) = tokens.get(index) {
        index += 1;
        let (name, start) = match token.syntax() {
            word @ ("csv" | "binary") => {
                options.push(format(word));
                continue;
            }
            word @ ("header" | "freeze") => {
                options.push((word.to_owned(), Vec::new()));
                continue;
            }
            "force" if tokens.at(index).is("not") => ("force_not_null".to_owned(), index + 2),
            "force" => (format!("force_{}", tokens.at(index).text), index + 1),
            "delimiters" => ("delimiter".to_owned(), index),
            _ => (token.text.to_string(), tokens.skip(index, &["as"])),
        };
        index = start + 1;
        while tokens.at(index).is(",") {
            index += 2;
        }
        options.push((name, terms(tokens.span(start, index))));
    }
    options
}
