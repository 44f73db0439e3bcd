//! Each type's bytes, in text and in binary, as arguments and as results, against PostgreSQL's.

mod client;
pub mod samples;

use crate::support::oracle::{Postgres, psql};
use crate::support::{Scenario, assert_contains, docs};
use client::Format::{Binary, Text};
use client::{Answer, Client, Format};
use std::fmt::Write;
use std::sync::{Arc, Mutex};
use stuntdb::{Response, Route, Server, Value};

const ENUM: &str = "create type mood as enum ('sad', 'so so', 'Glad', 'null');";

/// One type, on a real table and on closures that answer with what they are given.
struct Trial<'a> {
    name: &'a str,
    /// Stores its argument, and returns it.
    echo: String,
    /// Ours only: takes text, and gives it as a cell of the type.
    raw: String,
    real: &'a mut Client,
    ours: &'a mut Client,
    differences: &'a mut String,
}

impl Trial<'_> {
    /// Messages are compared only where they are the same for a literal and for a parameter.
    fn expect(&mut self, what: &str, sample: &[u8], real: &Answer, ours: &Answer) {
        let show = |answer: &Answer| match answer {
            Ok(bytes) => bytes.escape_ascii().to_string(),
            Err((sqlstate, _)) => format!("error {sqlstate}"),
        };
        if show(real) != show(ours) {
            let (name, sample, why) = (self.name, sample.escape_ascii(), ours.as_ref().err());
            let (real, ours) = (show(real), show(ours));
            writeln!(
                self.differences,
                "{name} {what} |{sample}|: real {real:.200}, ours {ours:.200} {why:?}"
            )
            .unwrap();
        }
    }

    fn echo(&mut self, given: (Format, &[u8]), wanted: Format) -> Answer {
        let real = self.real.ask(&self.echo, given, wanted);
        let ours = self.ours.ask(&self.echo, given, wanted);
        self.expect(&format!("{:?} to {wanted:?}", given.0), given.1, &real, &ours);
        real
    }

    /// Returns PostgreSQL's output text, if it takes the sample.
    fn sample(&mut self, sample: &[u8]) -> Option<String> {
        let known = self.differences.len();
        let text = self.echo((Text, sample), Text);
        if self.differences.len() > known {
            return None;
        }
        let raw = self.ours.ask(&self.raw, (Text, sample), Text);
        self.expect("as a text result", sample, &text, &raw);
        let text = text.ok()?;
        let binary = self.echo((Text, sample), Binary);
        let raw = self.ours.ask(&self.raw, (Text, sample), Binary);
        self.expect("as a binary result", sample, &binary, &raw);
        let binary = binary.unwrap();
        let _ = self.echo((Binary, &binary), Binary);
        let _ = self.echo((Binary, &binary), Text);
        Some(String::from_utf8(text).unwrap())
    }
}

/// Whether a handler's value is the one that PostgreSQL prints as `text`.
fn is_printed_as(value: &Value, text: &str) -> bool {
    match value {
        Value::Boolean(flag) => text == if *flag { "t" } else { "f" },
        Value::Integer(number) => text == number.to_string(),
        Value::Real(number) if number.abs() > 1e7 => {
            *number as f32 == text.parse::<f64>().unwrap() as f32
        }
        Value::Real(number) => {
            text.parse::<f64>().unwrap().total_cmp(number).is_eq() || number.is_nan()
        }
        Value::Binary(bytes) => text == format!("\\x{}", hex::encode(bytes)),
        other => other.as_str() == Some(text),
    }
}

fn compare(file: &str, zone: &str) {
    let types = samples::read(&format!("types/samples/{file}"));
    let table = |(index, (name, _)): (usize, &(String, _))| {
        format!("create unlogged table t{index} (v {name});")
    };
    let url = Postgres::shared().database(ENUM);
    psql(&url, &types.iter().enumerate().map(table).collect::<String>());
    let scenario = Scenario::of(&[("schema.sql", ENUM)]);
    let server = Server::start(scenario.path()).unwrap();
    let database = server.database("types").unwrap();
    let (mut real, mut ours) =
        (Client::connect(&url, zone), Client::connect(&database.url(), zone));
    let (mut differences, seen) = (String::new(), Arc::new(Mutex::new(Value::Null)));
    for (index, (name, samples)) in types.iter().enumerate() {
        let echo = format!("insert into t{index} (v) values ($1) returning v");
        let raw = format!("select v from t{index} where spelled = $1");
        for (sql, takes) in [(&echo, name.as_str()), (&raw, "text")] {
            let (route, seen) =
                (Route::sql(sql).arguments([takes]).columns([format!("v {name}")]), seen.clone());
            let added = database.route(route, move |request| {
                let value = request.statement().arguments().next().unwrap().value;
                seen.lock().unwrap().clone_from(value);
                Ok(Response::rows([[value.clone()]]))
            });
            added.unwrap();
        }
        let mut trial = Trial {
            name,
            echo,
            raw,
            real: &mut real,
            ours: &mut ours,
            differences: &mut differences,
        };
        let mut taken = 0;
        for sample in samples {
            let Some(text) = trial.sample(sample.as_bytes()) else { continue };
            taken += 1;
            let seen = seen.lock().unwrap();
            if zone == "UTC" && !is_printed_as(&seen, &text) {
                writeln!(
                    trial.differences,
                    "{name} |{sample}|: a handler gets {seen:?} for {text}"
                )
                .unwrap();
            }
        }
        assert!(taken > 0, "no sample of {name} is valid\n{differences}");
    }
    assert!(differences.is_empty(), "\n{differences}");
}

#[test]
fn numbers_have_postgresqls_bytes() {
    compare("numbers.txt", "UTC");
}

#[test]
fn strings_and_bytes_have_postgresqls_bytes() {
    compare("strings.txt", "UTC");
}

#[test]
fn dates_times_and_intervals_have_postgresqls_bytes() {
    compare("times.txt", "UTC");
}

#[test]
fn instants_follow_the_connections_time_zone() {
    compare("zones.txt", "America/New_York");
    compare("zones.txt", "Australia/Lord_Howe");
}

#[test]
fn json_uuids_and_addresses_have_postgresqls_bytes() {
    compare("structured.txt", "UTC");
}

#[test]
fn arrays_have_postgresqls_bytes() {
    compare("arrays.txt", "UTC");
}

#[test]
fn a_binary_argument_of_the_wrong_length_is_refused_as_postgresql_does() {
    let server = Server::empty().unwrap();
    let database = server.database("types").unwrap();
    database.stub("{regex: '^select [$]1$', rows: [[x]], columns: [v text]}").unwrap();
    let mut real = Client::connect(&Postgres::shared().database(""), "UTC");
    let mut ours = Client::connect(&database.url(), "UTC");
    let names = "bool int2 int4 int8 float4 float8 numeric date time timetz timestamp interval uuid inet int4[]";
    for name in names.split(' ') {
        for length in [0, 1, 2, 3, 4, 8, 12, 16, 17] {
            let [real, ours] = [&mut real, &mut ours].map(|client| {
                client.ask(&format!("select $1::{name}"), (Binary, &vec![0; length]), Text).is_ok()
            });
            assert_eq!(ours, real, "{name} of {length} bytes");
        }
    }
}

#[test]
fn a_value_that_does_not_fit_names_the_handler_row_and_column() {
    let plugin = docs::blocks("docs/types.md", "js").remove(0);
    let scenario = Scenario::of(&[("books.js", &plugin)]);
    let served = crate::support::Served::start(scenario.path(), &[]);
    let mut client = Client::connect(&served.url("shop"), "UTC");
    let printed = docs::blocks("docs/types.md", "text").remove(0);
    for format in [Text, Binary] {
        let sql = "select id, pages from books where id > $1";
        let (sqlstate, message) = client.ask(sql, (Text, b"0"), format).unwrap_err();
        assert_eq!(sqlstate, "22003");
        assert_eq!(message, printed.split_whitespace().collect::<Vec<_>>().join(" "));
        assert_contains(&message, &["books.js", "row 2", "column \"pages\""]);
    }
    assert!(client.ask("select current_setting($1)", (Text, b"timezone"), Text).is_ok());
}
