//! A client of the plugin in `tests/hostile`.

use crate::support::{Scenario, Served, assert_contains, connect, guests};
use tokio_postgres::{Client, SimpleQueryMessage};

pub fn plugin() -> Vec<u8> {
    guests::plugin("hostile")
}

pub struct Hostile {
    pub served: Served,
    _scenario: Scenario,
}

impl Hostile {
    /// Unless the flags set one, the time limit is so long that a busy machine cannot meet it.
    pub fn serve(flags: &[&str]) -> Self {
        let scenario = super::scenario(&plugin());
        let mut flags = flags.to_vec();
        if !flags.contains(&"--max-call-time") {
            flags.extend(["--max-call-time", "600s"]);
        }
        Self { served: Served::start(scenario.path(), &flags), _scenario: scenario }
    }

    pub async fn database(&self, name: &str) -> Database {
        Database(connect(&self.served.url(name)).await)
    }
}

pub struct Database(pub Client);

/// A SQL error: its SQLSTATE, message, detail and hint, a line each.
pub fn words(error: &tokio_postgres::Error) -> String {
    let error = error.as_db_error().unwrap_or_else(|| panic!("not a SQL error: {error:?}"));
    let (detail, hint) = (error.detail().unwrap_or(""), error.hint().unwrap_or(""));
    format!("{}\n{}\n{detail}\n{hint}", error.code().code(), error.message())
}

impl Database {
    /// The first cell of the answer.
    pub async fn try_act(&self, name: &str, argument: &str) -> Result<String, String> {
        let sql = format!("select * from act('{name}', '{argument}')");
        let messages = self.0.simple_query(&sql).await.map_err(|error| words(&error))?;
        let first = messages.iter().find_map(|message| match message {
            SimpleQueryMessage::Row(row) => row.get(0),
            _ => None,
        });
        Ok(first.unwrap_or_default().to_owned())
    }

    pub async fn act(&self, name: &str, argument: &str) -> String {
        self.try_act(name, argument).await.unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// How many acts the instance has seen, and the names of those whose writes are in the store.
    pub async fn report(&self) -> String {
        self.act("report", "").await
    }

    /// Asserts all that a failure promises, and returns its words.
    pub async fn fails(
        &self,
        name: &str,
        argument: &str,
        sqlstate: &str,
        cause: &[&str],
    ) -> String {
        self.act("echo", "").await;
        let before = self.report().await;
        let (_, trail) = before.split_once("; ").unwrap();
        // A mark that is there already would hide one that is not undone.
        assert!(!trail.split(['[', ']', ',', ' ']).any(|mark| mark == name), "{name}: {trail}");
        let Err(error) = self.try_act(name, argument).await else {
            panic!("{name}({argument}) was answered")
        };
        assert!(error.starts_with(sqlstate), "{name}({argument}) is no {sqlstate}: {error}");
        assert_contains(&error, &["plugin.wasm", "select * from act($1, $2)"]);
        assert_contains(&error, cause);
        assert_eq!(self.report().await, format!("0 acts; {trail}"), "after {name}({argument})");
        error
    }
}
