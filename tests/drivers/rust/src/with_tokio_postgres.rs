//! tokio-postgres, which has no pool.

use crate::scenario::{self, Book, FIND, INSERT, REVIEW, Refusal, Store, Value, numbered};
use futures_util::future::try_join_all;
use tokio_postgres::types::{FromSql, Kind, ToSql, Type};
use tokio_postgres::{Client, NoTls, Row, Statement};

struct Connected {
    client: Client,
    find: Statement,
}

pub async fn run(url: &str, control: Option<&String>) {
    let (client, connection) = tokio_postgres::connect(url, NoTls).await.unwrap();
    tokio::spawn(connection);
    let find = client.prepare(&numbered(FIND)).await.unwrap();
    let mut store = Connected { client, find };
    scenario::run(&mut store, control).await;

    let review = store.client.prepare(REVIEW).await.unwrap();
    let mood = &review.params()[0];
    assert_eq!(*mood.kind(), Kind::Enum(["gloomy", "calm", "thrilled"].map(String::from).into()));
    assert_eq!(*review.columns()[1].type_().kind(), Kind::Array(mood.clone()));
    let row = store.client.query_one(&REVIEW.replace("$1", "'calm'"), &[]).await.unwrap();
    assert_eq!(row.get::<_, Label>(0), Label("calm"));
    assert_eq!(row.get::<_, Vec<Label>>(1), [Label("gloomy"), Label("thrilled")]);
    assert_eq!(row.get::<_, Vec<&str>>(2), ["long", "well read"]);
}

#[derive(Debug, PartialEq)]
struct Label<'a>(&'a str);

impl<'a> FromSql<'a> for Label<'a> {
    fn from_sql(_: &Type, raw: &'a [u8]) -> Result<Self, Box<dyn std::error::Error + Sync + Send>> {
        Ok(Self(str::from_utf8(raw)?))
    }

    fn accepts(sql_type: &Type) -> bool {
        sql_type.name() == "mood"
    }
}

impl From<tokio_postgres::Error> for Refusal {
    fn from(error: tokio_postgres::Error) -> Self {
        let error = error.as_db_error().unwrap_or_else(|| panic!("{error:?}"));
        Self { sqlstate: error.code().code().to_owned(), message: error.message().to_owned() }
    }
}

fn cells_of(row: &Row) -> impl Iterator<Item = String> {
    (0..row.len()).filter_map(|index| {
        let number =
            row.try_get::<_, i64>(index).or_else(|_| row.try_get::<_, i32>(index).map(i64::from));
        number.map(|number| number.to_string()).or_else(|_| row.try_get(index)).ok()
    })
}

impl Store for Connected {
    const POSTGRES: bool = true;

    async fn cells(&mut self, sql: &str, values: &[Value<'_>]) -> Result<Vec<String>, Refusal> {
        let statement = self.client.prepare(&numbered(sql)).await?;
        let bound = values.iter().zip(statement.params()).map(|pair| -> Box<dyn ToSql + Sync> {
            match pair {
                (&Value::Number(number), &Type::INT4) => Box::new(number as i32),
                (&Value::Number(number), _) => Box::new(number),
                (&Value::Text(text), _) => Box::new(text.to_owned()),
            }
        });
        let bound: Vec<_> = bound.collect();
        let bound: Vec<_> = bound.iter().map(Box::as_ref).collect();
        Ok(self.client.query(&statement, &bound).await?.iter().flat_map(cells_of).collect())
    }

    async fn find(&mut self, id: i64) -> Option<Book> {
        let row = self.client.query_opt(&self.find, &[&id]).await.unwrap()?;
        Some((row.get("title"), row.get("author"), row.get("isbn")))
    }

    async fn add(&mut self, (title, author, isbn): &Book) -> Result<i64, Refusal> {
        let sql = numbered(INSERT) + " returning id";
        Ok(self.client.query_one(&sql, &[title, author, isbn]).await?.get(0))
    }

    /// Futures that are polled together are pipelined.
    async fn add_all(&mut self, books: &[Book]) {
        let (client, insert) =
            (&self.client, &self.client.prepare(&numbered(INSERT)).await.unwrap());
        let add = async |(title, author, isbn): &Book| {
            client.execute(insert, &[title, author, isbn]).await
        };
        assert_eq!(try_join_all(books.iter().map(add)).await.unwrap(), [1, 1, 1]);
    }

    async fn transaction(&mut self, sql: &str, id: i64, commit: bool) -> u64 {
        let transaction = self.client.transaction().await.unwrap();
        let count = transaction.execute(&numbered(sql), &[&id]).await.unwrap();
        if commit { transaction.commit().await } else { transaction.rollback().await }.unwrap();
        count
    }
}
