//! Short ways to ask through tokio-postgres.

use tokio_postgres::{Client, SimpleQueryMessage};

/// The rows of a simple query, each as its cells joined by `|`; or the SQLSTATE, the message and
/// the detail of its error.
pub async fn ask(client: &Client, sql: &str) -> Result<Vec<String>, String> {
    let messages = client.simple_query(sql).await.map_err(|error| words(&error))?;
    let rows = messages.iter().filter_map(|message| match message {
        SimpleQueryMessage::Row(row) => {
            let cells: Vec<_> = (0..row.len()).map(|at| row.get(at).unwrap_or("NULL")).collect();
            Some(cells.join("|"))
        }
        _ => None,
    });
    Ok(rows.collect())
}

pub async fn rows(client: &Client, sql: &str) -> Vec<String> {
    ask(client, sql).await.unwrap_or_else(|error| panic!("{sql}: {error}"))
}

pub async fn refusal(client: &Client, sql: &str) -> String {
    ask(client, sql).await.expect_err(sql)
}

pub fn words(error: &tokio_postgres::Error) -> String {
    let Some(error) = error.as_db_error() else { return error.to_string() };
    let (detail, hint) = (error.detail().unwrap_or_default(), error.hint().unwrap_or_default());
    format!("{} {}\n{detail}\n{hint}", error.code().code(), error.message())
}
