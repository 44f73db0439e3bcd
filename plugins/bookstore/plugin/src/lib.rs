//! A bookshop's `books` table, kept in the store and seeded by `data/books.csv`.

mod search;

use chrono::NaiveDate;
use rust_decimal::{Decimal, RoundingStrategy};
use serde::{Deserialize, Serialize};
use stuntdb_sdk::store::Collection;
use stuntdb_sdk::{Kind, Response, Routes, SqlError, Statement, Usage, plugin};

const BOOKS: Collection<Book> = Collection::new("books");

#[derive(Serialize, Deserialize)]
struct Book {
    id: i64,
    title: String,
    author: String,
    isbn: Option<String>,
    price: Decimal,
    published: Option<NaiveDate>,
}

#[derive(Deserialize)]
struct NewBook {
    id: Option<i64>,
    title: Option<String>,
    author: Option<String>,
    isbn: Option<String>,
    price: Option<Decimal>,
    published: Option<NaiveDate>,
}

fn routes(routes: &mut Routes) {
    // A route for one statement takes its arguments as typed parameters.
    routes.sql("select id, title from books where id = $1", |id: i64| BOOKS.get(id));
    routes.sql("call discount($1, $2)", discount);

    // A route for a table serves any spelling and any column list.
    routes.regex(r"^select count ?\((\*|[\w.]*\bid)\)( as \w+| \w+)? from books\b", count);
    routes.table("books", select).kind(Kind::Query);
    routes.table("books", insert).kind(Kind::Insert);
    routes.table("books", update).kind(Kind::Update);
    routes.table("books", delete).kind(Kind::Delete);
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

fn count(statement: &Statement) -> Response {
    search::matching(statement).map_or_else(Response::pass, |books| Response::rows([books.len()]))
}

fn select(statement: &Statement) -> Response {
    let is_column = |name: &String| {
        ["*", "id", "title", "author", "isbn", "price", "published"].contains(&name.as_str())
    };
    let books = search::matching(statement).filter(|_| statement.selected.iter().all(is_column));
    books.map_or_else(Response::pass, Response::rows)
}

/// The books give the count, any RETURNING list, and MySQL's generated key.
fn insert(statement: &Statement, rows: Vec<NewBook>) -> Result<Response, SqlError> {
    if [" on conflict", " on duplicate", " ignore "]
        .iter()
        .any(|it| statement.normalized.contains(it))
    {
        return Ok(Response::pass());
    }
    let add = |new: NewBook| {
        let book = Book {
            id: new.id.unwrap_or_else(|| BOOKS.next_id()),
            title: required(new.title, "title")?,
            author: required(new.author, "author")?,
            isbn: new.isbn,
            price: required(new.price, "price")?,
            published: new.published,
        };
        if BOOKS.get(book.id).is_some() {
            return Err(duplicate("books_pkey", "id", book.id));
        }
        save(&book).map(|()| book)
    };
    rows.into_iter().map(add).collect::<Result<Vec<_>, _>>().map(Response::rows)
}

fn update(statement: &Statement) -> Result<Response, SqlError> {
    let assigned = || statement.arguments.iter().filter(|it| it.usage == Usage::Assigned);
    // An expression, as in `set price = price * 2`, is no assigned argument.
    let set = statement.normalized.split(" where ").next().unwrap_or_default();
    let plain = set.matches('=').count() == assigned().count();
    let Some(mut books) = search::matching(statement).filter(|_| plain) else {
        return Ok(Response::pass());
    };
    for book in &mut books {
        for argument in assigned() {
            let value = &argument.value;
            match argument.column.as_deref() {
                Some("title") => book.title = required(value.to(), "title")?,
                Some("author") => book.author = required(value.to(), "author")?,
                Some("isbn") => book.isbn = value.to(),
                Some("price") => book.price = required(value.to(), "price")?,
                Some("published") => book.published = value.to(),
                _ => return Err(SqlError::new("428C9", "a book's id cannot be changed")),
            }
        }
        save(book)?;
    }
    Ok(Response::rows(books))
}

fn delete(statement: &Statement) -> Response {
    let Some(books) = search::matching(statement) else { return Response::pass() };
    Response::rows(books.into_iter().filter(|book| BOOKS.delete(book.id)))
}

fn save(book: &Book) -> Result<(), SqlError> {
    if let Some(isbn) = &book.isbn
        && BOOKS.values().iter().any(|other| other.id != book.id && other.isbn == book.isbn)
    {
        return Err(duplicate("books_isbn_key", "isbn", isbn));
    }
    BOOKS.put(book.id, book);
    Ok(())
}

fn required<T>(value: Option<T>, column: &str) -> Result<T, SqlError> {
    value.ok_or_else(|| {
        let message = format!(
            "null value in column \"{column}\" of relation \"books\" violates not-null constraint"
        );
        SqlError::new("23502", message).with("table", "books").with("column", column)
    })
}

fn duplicate(constraint: &str, column: &str, value: impl std::fmt::Display) -> SqlError {
    let message = format!("duplicate key value violates unique constraint \"{constraint}\"");
    SqlError::new("23505", message)
        .with("detail", format!("Key ({column})=({value}) already exists."))
        .with("table", "books")
        .with("constraint", constraint)
}

plugin!(routes);

#[cfg(test)]
mod tests {
    use super::*;
    use stuntdb_sdk::testing::{Plugin, Reply};

    fn add(plugin: &mut Plugin, isbn: &str) -> Reply {
        let cells = [("title", "Solaris"), ("author", "Lem"), ("isbn", isbn), ("price", "7.25")];
        let insert = plugin.ask("books").kind(Kind::Insert).selected(["id"]);
        cells.iter().fold(insert, |it, (name, text)| it.column(name, Usage::Assigned, text)).run()
    }

    #[test]
    fn an_insert_returns_its_key_unless_the_isbn_is_taken() {
        let mut plugin = Plugin::new(routes);
        assert_eq!(add(&mut plugin, "1").rows::<i64>(), [1]);
        assert_eq!(add(&mut plugin, "2").rows::<i64>(), [2]);
        assert_eq!(add(&mut plugin, "1").error().unwrap().sqlstate, "23505");
    }

    #[test]
    fn a_discount_rounds_to_cents() {
        let mut plugin = Plugin::new(routes);
        add(&mut plugin, "1");
        plugin.ask("call discount($1, $2)").argument("Lem").argument(50).run();
        assert_eq!(BOOKS.get(1).unwrap().price.to_string(), "3.63");
    }
}
