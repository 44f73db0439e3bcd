//! sqlx, over either protocol.

use crate::scenario::{self, Book, FIND, INSERT, Refusal, Store, Value};
use sqlx::{AssertSqlSafe, Pool, QueryBuilder, Row, pool::PoolOptions};

impl From<sqlx::Error> for Refusal {
    fn from(error: sqlx::Error) -> Self {
        let error = error.as_database_error().unwrap_or_else(|| panic!("{error:?}"));
        Self { sqlstate: error.code().unwrap().into(), message: error.message().to_owned() }
    }
}

/// A macro, since the bounds of a generic version would be longer than its body. The module that
/// uses it has `spelled` and `insert`.
macro_rules! store {
    ($database:ty, postgres: $postgres:literal) => {
        async fn connect(url: &str) -> Pool<$database> {
            PoolOptions::new().max_connections(1).connect(url).await.unwrap()
        }

        impl Store for Pool<$database> {
            const POSTGRES: bool = $postgres;

            async fn cells(
                &mut self,
                sql: &str,
                values: &[Value<'_>],
            ) -> Result<Vec<String>, Refusal> {
                let mut query = sqlx::query(spelled(sql));
                for value in values {
                    query = match *value {
                        Value::Number(number) => query.bind(number),
                        Value::Text(text) => query.bind(text),
                    };
                }
                let rows = query.fetch_all(&*self).await?;
                let cells = rows.iter().flat_map(|row| (0..row.len()).map(move |at| (row, at)));
                let text = |(row, at): (&<$database as sqlx::Database>::Row, usize)| {
                    let number = || row.try_get_unchecked::<i64, _>(at).map(|n| n.to_string());
                    row.try_get(at).or_else(|_| number()).ok()
                };
                Ok(cells.filter_map(text).collect())
            }

            async fn find(&mut self, id: i64) -> Option<Book> {
                sqlx::query_as(spelled(FIND)).bind(id).fetch_optional(&*self).await.unwrap()
            }

            async fn add(&mut self, book: &Book) -> Result<i64, Refusal> {
                Ok(insert(self, book).await?)
            }

            async fn add_all(&mut self, books: &[Book]) {
                let mut batch = QueryBuilder::new("insert into books (title, author, isbn, price)");
                batch.push_values(books, |mut row, (title, author, isbn)| {
                    row.push_bind(title).push_bind(author).push_bind(isbn).push("5.00");
                });
                assert_eq!(batch.build().execute(&*self).await.unwrap().rows_affected(), 3);
            }

            async fn transaction(&mut self, sql: &str, id: i64, commit: bool) -> u64 {
                let mut transaction = self.begin().await.unwrap();
                let done = sqlx::query(spelled(sql)).bind(id).execute(&mut *transaction).await;
                // Dropping it rolls back.
                if commit {
                    transaction.commit().await.unwrap();
                }
                done.unwrap().rows_affected()
            }
        }
    };
}

pub mod postgres {
    use super::*;
    use sqlx::postgres::{PgArgumentBuffer, PgHasArrayType, PgTypeInfo, PgValueRef};
    use sqlx::{Decode, Encode, Postgres, Type, encode::IsNull, error::BoxDynError};

    store!(Postgres, postgres: true);

    fn spelled(sql: &str) -> AssertSqlSafe<String> {
        AssertSqlSafe(scenario::numbered(sql))
    }

    async fn insert(pool: &Pool<Postgres>, (title, author, isbn): &Book) -> sqlx::Result<i64> {
        let query = sqlx::query_scalar(spelled(&format!("{INSERT} returning id")));
        query.bind(title).bind(author).bind(isbn).fetch_one(pool).await
    }

    pub async fn run(url: &str, control: Option<&String>) {
        let mut pool = connect(url).await;
        scenario::run(&mut pool, control).await;

        let mood = |label: &str| Mood(label.to_owned());
        let query = sqlx::query_as(scenario::REVIEW).bind(mood("calm"));
        let review: (Mood, Vec<Mood>, Vec<String>) = query.fetch_one(&pool).await.unwrap();
        assert_eq!((review.0, review.1), (mood("calm"), vec![mood("gloomy"), mood("thrilled")]));
        assert_eq!(review.2, ["long", "well read"]);
    }

    /// With what `derive(sqlx::Type)` would write.
    #[derive(Debug, PartialEq)]
    struct Mood(String);

    impl Type<Postgres> for Mood {
        fn type_info() -> PgTypeInfo {
            PgTypeInfo::with_name("mood")
        }
    }

    impl PgHasArrayType for Mood {
        fn array_type_info() -> PgTypeInfo {
            PgTypeInfo::array_of("mood")
        }
    }

    impl Encode<'_, Postgres> for Mood {
        fn encode_by_ref(&self, buffer: &mut PgArgumentBuffer) -> Result<IsNull, BoxDynError> {
            Encode::<Postgres>::encode_by_ref(&self.0, buffer)
        }
    }

    impl Decode<'_, Postgres> for Mood {
        fn decode(value: PgValueRef<'_>) -> Result<Self, BoxDynError> {
            Ok(Self(value.as_str()?.to_owned()))
        }
    }
}

pub mod mysql {
    use super::*;
    use sqlx::MySql;

    store!(MySql, postgres: false);

    fn spelled(sql: &str) -> AssertSqlSafe<&str> {
        AssertSqlSafe(sql)
    }

    async fn insert(pool: &Pool<MySql>, (title, author, isbn): &Book) -> sqlx::Result<i64> {
        let done = sqlx::query(INSERT).bind(title).bind(author).bind(isbn).execute(pool).await?;
        Ok(done.last_insert_id() as i64)
    }

    pub async fn run(url: &str, control: Option<&String>) {
        scenario::run(&mut connect(url).await, control).await;
    }
}
