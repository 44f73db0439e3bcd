//! The plugin that the benchmark measures, written as a user would write it.

use serde::{Deserialize, Serialize};
use stuntdb_sdk::store::Collection;
use stuntdb_sdk::{Kind, Response, Routes, plugin, setting};

const BOOKS: Collection<Book> = Collection::new("books");
const BY_KEY: &str = "select id, title, author, pages from books where id = $1";
const FIRST: &str = "select id, title, author, pages from books limit $1";

#[derive(Serialize, Deserialize)]
struct Book {
    id: i64,
    title: String,
    author: String,
    pages: i32,
}

#[derive(Deserialize)]
struct Change {
    id: i64,
    pages: Option<i32>,
}

fn routes(routes: &mut Routes) {
    let shelves = setting("shelves").map_or(0, |count| count.parse().expect("a number"));
    for shelf in 1..=shelves {
        let sql = format!("select count(*) from shelf_{shelf} where id = $1");
        routes.sql(&sql, move |_: i64| -> i64 { shelf });
    }

    if setting("rows").is_some_and(|rows| rows == "made") {
        let (titles, authors) = (hundred("Title"), hundred("Author"));
        let row = move |id: i32| {
            let at = id as usize % 100;
            (id, titles[at].as_str(), authors[at].as_str(), 100 + id % 900)
        };
        routes.sql(BY_KEY, move |id: i32| Response::rows([row(id)]));
        routes.sql(FIRST, move |count: i32| Response::rows((1..=count).map(row)));
    } else {
        routes.sql(BY_KEY, |id: i64| BOOKS.get(id));
        routes.sql(FIRST, first);
    }
    routes.table("books", insert).kind(Kind::Insert);

    // For the ORM's spellings.
    routes.regex(r"^select count\(\*\).* from books$", || BOOKS.values().len());
    routes.table("books", |by: Change| BOOKS.get(by.id)).kind(Kind::Query);
    routes.table("books", update).kind(Kind::Update);
    routes.table("books", |by: Change| BOOKS.delete(by.id)).kind(Kind::Delete);

    routes.sql("select version from plugin", version);
    routes.sql("call crash()", crash);
    routes.table("notes", || Response::count(1));
}

fn hundred(word: &str) -> &'static [String] {
    Vec::from_iter((0..100).map(|number| format!("{word} {number}"))).leak()
}

fn first(count: i32) -> Response {
    let authors: Vec<_> = (0..100).map(|number| format!("Author {number}")).collect();
    let title = |id: i32| format!("Title {}", id % 100);
    let row = |id: i32| (id, title(id), &authors[id as usize % 100], 100 + id % 900);
    Response::rows((1..=count).map(row))
}

fn insert(books: Vec<Book>) -> Response {
    books.iter().for_each(|book| BOOKS.put(book.id, book));
    Response::count(books.len() as u64)
}

fn update(change: Change) -> Response {
    let (Some(book), Some(pages)) = (BOOKS.get(change.id), change.pages) else {
        return Response::pass();
    };
    BOOKS.put(book.id, &Book { pages, ..book });
    Response::count(1)
}

/// The benchmark changes these digits in the built file, so they must stay there as text.
fn version() -> &'static str {
    std::hint::black_box("version-0000")
}

fn crash() {
    panic!("on purpose");
}

plugin!(routes);
