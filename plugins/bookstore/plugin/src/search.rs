//! Which books a statement is about.
//!
//! ORMs spell one query in many ways, so this goes by the arguments and not by the text. It knows
//! only the searches that the shop makes, and refuses others rather than answer them wrongly.

use crate::{BOOKS, Book};
use chrono::NaiveDate;
use stuntdb_sdk::{Statement, Usage};

/// What may follow the WHERE clause.
const LATER_CLAUSES: [&str; 7] =
    [" order by ", " limit ", " offset ", " fetch ", " for update", " returning ", " group by "];

/// None for a search that the shop does not make.
pub fn matching(statement: &Statement) -> Option<Vec<Book>> {
    let conditions = conditions(statement)?;
    let mut ids: Vec<_> = statement.values::<Option<i64>>("id").into_iter().flatten().collect();
    ids.sort_unstable();
    ids.dedup();
    let mut books = match conditions.iter().filter(|&&it| it == ("id", Usage::Equal)).count() {
        0 => BOOKS.values(),
        1 => ids.into_iter().filter_map(|id| BOOKS.get(id)).collect(),
        _ => return None,
    };
    for (column, usage) in conditions {
        let arguments = statement.arguments.iter();
        let values: Vec<_> = arguments
            .filter(|it| it.column.as_deref() == Some(column) && it.usage == usage)
            .map(|it| &it.value)
            .collect();
        match (column, usage, &values[..]) {
            ("id", Usage::Equal, _) => {}
            ("title" | "author" | "isbn", Usage::Equal, [value]) => {
                let wanted: Option<String> = value.to();
                books.retain(|book| wanted.is_some() && text(book, column) == wanted.as_ref());
            }
            ("published", _, [value]) => {
                let (test, date) = (comparison(usage)?, value.to::<Option<NaiveDate>>());
                books.retain(|it| it.published.zip(date).is_some_and(|(a, b)| test(&a, &b)));
            }
            _ => return None,
        }
    }
    arrange(statement, books)
}

/// The column and usage of each term of the WHERE clause, if each is a plain comparison.
fn conditions(statement: &Statement) -> Option<Vec<(&str, Usage)>> {
    let text = &statement.normalized;
    let from = text.split_once(" from ").map_or("", |(_, from)| from);
    let fancy = ["select ", " join ", " group by "].iter().any(|word| from.contains(word));
    if fancy || statement.tables.len() > 1 || text.contains("distinct ") {
        return None;
    }
    let Some(filter) = clause(text, " where ") else { return Some(Vec::new()) };
    if filter.contains(" or ") || filter.contains("not ") {
        return None;
    }
    let condition = |term: &str| {
        let number = term.split('$').nth(1)?.split(|c: char| !c.is_ascii_digit()).next()?;
        let argument = statement.arguments.get(number.parse::<usize>().ok()? - 1)?;
        Some((argument.column.as_deref()?, argument.usage))
    };
    filter.split(" and ").map(condition).collect()
}

fn clause<'a>(text: &'a str, keyword: &str) -> Option<&'a str> {
    let (_, rest) = text.split_once(keyword)?;
    let end = LATER_CLAUSES.iter().filter_map(|next| rest.find(next)).min();
    Some(&rest[..end.unwrap_or(rest.len())])
}

fn text<'a>(book: &'a Book, column: &str) -> Option<&'a String> {
    match column {
        "title" => Some(&book.title),
        "author" => Some(&book.author),
        _ => book.isbn.as_ref(),
    }
}

fn comparison(usage: Usage) -> Option<fn(&NaiveDate, &NaiveDate) -> bool> {
    Some(match usage {
        Usage::Equal => PartialEq::eq,
        Usage::Less => PartialOrd::lt,
        Usage::LessEqual => PartialOrd::le,
        Usage::Greater => PartialOrd::gt,
        Usage::GreaterEqual => PartialOrd::ge,
        _ => return None,
    })
}

/// Applies ORDER BY, of the id or the date, then OFFSET and LIMIT.
fn arrange(statement: &Statement, mut books: Vec<Book>) -> Option<Vec<Book>> {
    if let Some(order) = clause(&statement.normalized, " order by ") {
        let key = order.trim_end_matches(" asc").trim_end_matches(" desc");
        match key.rsplit('.').next().filter(|_| !key.contains(',')) {
            Some("id") => books.sort_by_key(|book| book.id),
            Some("published") => books.sort_by_key(|it| it.published.unwrap_or(NaiveDate::MAX)),
            _ => return None,
        }
        if order.ends_with(" desc") {
            books.reverse();
        }
    }
    let count = |usage| -> Option<usize> {
        statement.arguments.iter().find(|it| it.usage == usage)?.value.to()
    };
    let (offset, limit) = (count(Usage::Offset), count(Usage::Limit));
    Some(books.into_iter().skip(offset.unwrap_or(0)).take(limit.unwrap_or(usize::MAX)).collect())
}
