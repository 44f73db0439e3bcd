//! What the demo puts in the bookstore's place. It reads the books that the bookstore left.

use serde::Deserialize;
use stuntdb_sdk::{Routes, plugin, store::Collection};

const BOOKS: Collection<Book> = Collection::new("books");

#[derive(Deserialize)]
struct Book {
    title: String,
}

fn routes(routes: &mut Routes) {
    routes.sql("select id, title from books where id = $1", |id: i64| {
        BOOKS.get(id).map(|book| (id, format!("{}, second edition", book.title)))
    });
}

plugin!(routes);
