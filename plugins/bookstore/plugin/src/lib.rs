//! The two statements of a bookshop that compute. Tables answer all the others from the same rows.

use chrono::NaiveDate;
use rust_decimal::{Decimal, RoundingStrategy};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use stuntdb_sdk::store::Collection;
use stuntdb_sdk::{Routes, SqlError, plugin};

const BOOKS: Collection<Book> = Collection::new("books");
const REPORT: &str =
    "select author, count(*), sum(price) from books group by author order by author";

#[derive(Serialize, Deserialize)]
struct Book {
    id: i64,
    title: String,
    author: String,
    isbn: Option<String>,
    price: Decimal,
    published: Option<NaiveDate>,
}

fn routes(routes: &mut Routes) {
    routes.sql("call discount($1, $2)", discount);
    routes.sql(REPORT, report);
}

/// The stored procedure: takes a percentage off an author's books.
fn discount(author: String, percent: i32) -> Result<(), SqlError> {
    if !(0..=100).contains(&percent) {
        return Err(SqlError::new("22023", "a discount must be from 0 to 100 percent"));
    }
    for mut book in BOOKS.values().into_iter().filter(|book| book.author == author) {
        let price = book.price * Decimal::new((100 - percent).into(), 2);
        book.price = price.round_dp_with_strategy(2, RoundingStrategy::MidpointAwayFromZero);
        BOOKS.put(book.id, &book);
    }
    Ok(())
}

/// How many books each author has, and what they cost together.
fn report() -> Vec<(String, i64, Decimal)> {
    let mut totals = BTreeMap::<String, (i64, Decimal)>::new();
    for book in BOOKS.values() {
        let (count, sum) = totals.entry(book.author).or_default();
        *count += 1;
        *sum += book.price;
    }
    totals.into_iter().map(|(author, (count, sum))| (author, count, sum)).collect()
}

plugin!(routes);

#[cfg(test)]
mod tests {
    use super::*;
    use stuntdb_sdk::testing::Plugin;

    fn shop() -> Plugin {
        let plugin = Plugin::new(routes);
        for (id, author) in [(1, "Lem"), (2, "Austen"), (3, "Lem")] {
            let (title, author, price) = ("A title".into(), author.into(), Decimal::new(725, 2));
            BOOKS.put(id, &Book { id, title, author, isbn: None, price, published: None });
        }
        plugin
    }

    #[test]
    fn a_discount_rounds_to_cents() {
        shop().ask("call discount($1, $2)").argument("Lem").argument(50).run();
        assert_eq!(BOOKS.get(1).unwrap().price.to_string(), "3.63");
    }

    #[test]
    fn the_report_adds_up_each_authors_books() {
        let rows = shop().ask(REPORT).run().rows::<(String, i64, String)>();
        assert_eq!(rows, [("Austen".into(), 1, "7.25".into()), ("Lem".into(), 2, "14.50".into())]);
    }
}
