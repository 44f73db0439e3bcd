//! The driver scenario. Prices and dates stay out of the results, since reading them would take
//! further crates.

pub const FIND: &str = "select title, author, isbn from books where id = ?";
pub const INSERT: &str = "insert into books (title, author, isbn, price) values (?, ?, ?, 7.25)";
pub const RETITLE: &str = "update books set title = 'Dune Messiah' where id = ?";
pub const REMOVE: &str = "delete from books where id = ?";
pub const REVIEW: &str = "select mood, moods, tags from reviews where mood = $1";

pub type Book = (String, String, Option<String>);

/// A value to bind.
#[derive(Clone, Copy)]
pub enum Value<'a> {
    Number(i64),
    Text(&'a str),
}

#[derive(Debug)]
pub struct Refusal {
    pub sqlstate: String,
    pub message: String,
}

/// What the scenario asks of a driver.
pub trait Store {
    const POSTGRES: bool;

    /// The cells of the result that are text or integers, row after row.
    async fn cells(&mut self, sql: &str, values: &[Value<'_>]) -> Result<Vec<String>, Refusal>;
    async fn find(&mut self, id: i64) -> Option<Book>;
    async fn add(&mut self, book: &Book) -> Result<i64, Refusal>;
    async fn add_all(&mut self, books: &[Book]);
    /// Runs one change in a transaction, and returns how many rows it changed.
    async fn transaction(&mut self, sql: &str, id: i64, commit: bool) -> u64;
}

pub async fn run<S: Store>(store: &mut S, control: Option<&String>) {
    if let Some(path) = control {
        let steps = std::fs::read_to_string(path).unwrap();
        for line in steps.lines().filter(|line| !line.starts_with('#')) {
            check_step(store, line).await;
        }
    }

    let identify = if S::POSTGRES { "select pg_backend_pid()" } else { "select connection_id()" };
    let identity = store.cells(identify, &[]).await.unwrap();
    assert_eq!(identity.len(), 1);
    assert_eq!(store.cells(identify, &[]).await.unwrap(), identity);

    let seed = [
        book("Dune", "Frank Herbert", Some("978-0441172719")),
        book("Neuromancer", "William Gibson", Some("978-0441569595")),
        book("Hyperion", "Dan Simmons", None),
    ];
    for (id, expected) in (1..=3).zip(&seed).cycle().take(12) {
        assert_eq!(store.find(id).await.as_ref(), Some(expected));
    }
    assert_eq!(store.find(99).await, None);

    let solaris = book("Solaris", "Stanisław Lem", Some("978-0156027601"));
    assert_eq!(store.add(&solaris).await.unwrap(), 4);
    assert_eq!(store.find(4).await.as_ref(), Some(&solaris));

    let batch = ["I", "II", "III"].map(|title| book(title, "O'Brian", None));
    store.add_all(&batch).await;
    for (id, expected) in (5..).zip(&batch) {
        assert_eq!(store.find(id).await.as_ref(), Some(expected));
    }

    assert_eq!(store.transaction(RETITLE, 1, true).await, 1);
    assert_eq!(store.find(1).await.unwrap().0, "Dune Messiah");

    assert_eq!(store.transaction(REMOVE, 2, false).await, 1);
    assert_eq!(store.find(2).await.as_ref(), Some(&seed[1]));

    let duplicate = store.add(&solaris).await.unwrap_err();
    assert_eq!(duplicate.sqlstate, if S::POSTGRES { "23505" } else { "23000" });
    assert!(duplicate.message.contains("books_isbn_key"), "{duplicate:?}");
    assert_eq!(store.cells("select count(*) from books", &[]).await.unwrap(), ["7"]);
}

async fn check_step(store: &mut impl Store, line: &str) {
    let fields: Vec<_> = line.split('\t').collect();
    let values: Vec<_> = fields[2..]
        .iter()
        .map(|text| text.parse().map_or(Value::Text(text), Value::Number))
        .collect();
    let answer = store.cells(fields[1], &values).await;
    let holds = match (fields[0].split_once(' ').unwrap_or((fields[0], "")), &answer) {
        (("ok", _), Ok(_)) => true,
        (("empty", _), Ok(cells)) => cells.is_empty(),
        (("cell", text), Ok(cells)) => cells.iter().any(|cell| cell == text),
        (("error", text), Err(refusal)) => refusal.message.contains(text),
        _ => false,
    };
    assert!(holds, "{line}\ngot {answer:?}");
}

fn book(title: &str, author: &str, isbn: Option<&str>) -> Book {
    (title.to_owned(), author.to_owned(), isbn.map(str::to_owned))
}

/// Turns each `?` into PostgreSQL's placeholder.
pub fn numbered(sql: &str) -> String {
    let count = sql.matches('?').count();
    (1..=count).fold(sql.to_owned(), |sql, number| sql.replacen('?', &format!("${number}"), 1))
}
