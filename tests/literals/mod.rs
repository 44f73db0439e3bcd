//! Seeded literals and casts in each dialect, against the real server.

mod mysql_names;
mod stubs;

use crate::mysql::oracle::MariaDb;
use crate::mysql::wire::Wire;
use crate::support::oracle::Postgres;
use crate::support::sql::ask;
use crate::support::{Scenario, connect};
use crate::types::samples;
use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use stuntdb::{Database, Response, Route, Server};

type Answer = Result<Vec<String>, String>;

/// Each sample in each of its places. A place is an expression, or a column and what is put in it.
fn statements(file: &str) -> Vec<String> {
    let places = samples::read(&format!("literals/{file}"));
    let each = places.iter().flat_map(|(place, samples)| {
        samples.iter().map(move |sample| match place.split_once(" := ") {
            Some((column, value)) => {
                let value = value.replace('@', sample);
                format!("insert into kept ({column}) values ({value}) returning {column}")
            }
            None => format!("select {} as v from one", place.replace('@', sample)),
        })
    });
    each.collect()
}

/// Holds what a handler sees of each statement against the real answer.
struct Judge {
    /// The normalized text and the arguments of the last statement, and whether it was echoed.
    seen: Arc<Mutex<(String, bool)>>,
    answers: HashMap<String, (String, Vec<String>)>,
    echoed: usize,
    compared: usize,
    faults: Vec<String>,
}

impl Judge {
    /// Adds a handler which answers with the argument, where that is all that a statement returns.
    fn new(database: &Database) -> Self {
        let seen = Arc::new(Mutex::new((String::new(), false)));
        let echo = Route::regex(r"^select \$1 as v from|values \(\$1\) returning");
        for (route, echoes) in [(echo, true), (Route::any().columns(["v text"]), false)] {
            let seen = seen.clone();
            let added = database.route(route, move |request| {
                let statement = request.statement();
                let values = Vec::from_iter(statement.arguments().map(|it| it.value.clone()));
                *seen.lock().unwrap() = (format!("{} {values:?}", statement.normalized()), echoes);
                Ok(Response::rows([[if echoes { values[0].clone() } else { "x".into() }]]))
            });
            added.unwrap();
        }
        Self { seen, answers: HashMap::new(), echoed: 0, compared: 0, faults: Vec::new() }
    }

    fn weigh(&mut self, sql: &str, real: Answer, ours: Answer) {
        let Ok(real) = real else { return };
        let (form, is_echo) = self.seen.lock().unwrap().clone();
        let fault = match ours {
            Err(error) => Some(format!("we refuse it: {}", error.trim())),
            // The type of a lifted cast is part of the form, and shows in how the echo is printed.
            Ok(ours) if is_echo => {
                self.echoed += 1;
                (ours != real).then(|| format!("its argument is {ours:?}"))
            }
            Ok(_) => {
                let (first, answer) =
                    self.answers.entry(form).or_insert((sql.into(), real.clone()));
                self.compared += usize::from(first != sql);
                (*answer != real).then(|| format!("it is the same to us as {first}: {answer:?}"))
            }
        };
        self.faults.extend(fault.map(|fault| format!("{sql} gives {real:?}, but {fault}")));
    }

    fn finish(self) {
        assert!(self.faults.is_empty(), "\n{}", self.faults.join("\n"));
        assert!(self.echoed > 500 && self.compared > 10, "{} {}", self.echoed, self.compared);
    }
}

#[tokio::test]
async fn postgresqls_literals_and_casts_keep_their_meaning() {
    let schema = "create table one (n int); create table kept (i int, n numeric(8,2), t text, \
        s varchar(3), d date, z timestamptz, days interval day, span interval minute to second);";
    let url = Postgres::shared().database(&format!("{schema} insert into one values (1);"));
    let scenario = Scenario::of(&[("schema.sql", schema)]);
    let server = Server::start(scenario.path()).unwrap();
    let database = server.database("literals").unwrap();
    let (real, ours, mut judge) =
        (connect(&url).await, connect(&database.url()).await, Judge::new(&database));
    for (order, file) in [("mdy", "postgres.txt"), ("dmy", "dates.txt"), ("ymd", "dates.txt")] {
        for client in [&real, &ours] {
            ask(client, &format!("set datestyle = iso, {order}")).await.unwrap();
        }
        for sql in statements(file) {
            judge.weigh(&sql, ask(&real, &sql).await, ask(&ours, &sql).await);
        }
    }
    judge.finish();
}

#[test]
fn mysqls_literals_and_casts_keep_their_meaning() {
    let schema = "create table `one` (n int); create table kept (i int, n decimal(8,2), \
        s varchar(30), b varbinary(30), d date, m datetime(3), c time, y year, e enum('sad','Glad'));";
    let url = MariaDb::shared().database(&format!("{schema} insert into one values (1)"));
    let scenario = Scenario::of(&[("schema.sql", schema)]);
    let server = Server::start(scenario.path()).unwrap();
    let database = server.database("literals").unwrap();
    let (mut real, mut ours, mut judge) =
        (Wire::connect(&url), Wire::connect(&database.mysql_url()), Judge::new(&database));
    // MySQL 8 rounds a fraction of a second, and MariaDB does when told to.
    real.rows("set sql_mode = 'strict_all_tables,time_round_fractional'");
    for sql in statements("mysql.txt") {
        let [real, ours] = [&mut real, &mut ours].map(|wire| {
            let answer = wire.query(&sql);
            let rows = answer.lines().filter(|line| line.starts_with("row ")).map(String::from);
            let is_refused = answer.lines().any(|line| line.starts_with("error "));
            if is_refused { Err(answer.clone()) } else { Ok(rows.collect()) }
        });
        judge.weigh(&sql, real, ours);
    }
    judge.finish();
}
