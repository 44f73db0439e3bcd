//! Sends the same generated statements to tables and to a real database, and compares every answer.
//!
//! `STUNTDB_TEST_STATEMENTS` sets how many each test sends. Run with `--nocapture` to see how many
//! were declined, and why.

use super::generator::{Generated, Generator, MYSQL_SCHEMA, POSTGRES_SCHEMA, TABLES};
use crate::mysql::wire::{integer, string};
use crate::postgres::wire::strings;
use crate::support::{Scenario, Served, kept};
use crate::upstream::servers::{Client, Server};
use regex::Regex;
use std::collections::BTreeMap;
use std::sync::LazyLock;

const STATEMENTS_PER_DATABASE: u64 = 250;

/// Tables give no position in the text or in the server's source, and none of MySQL's notes, as on
/// rounding. MariaDB leaves out the summary of an UPDATE if it sees at once that no row can match.
static LEFT_OUT: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"\t[PRW]: [^\t\n]*| \(Rows matched: 0 [^)]*\)|[wW]arnings(=|: )\d+").unwrap()
});

static SHOWN_ROW: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(=|contains )\([^)]*\)|at row \d+|entry '.*' for").unwrap());

#[test]
fn tables_answer_as_postgresql_does() {
    compare(Server::Postgres);
}

#[test]
fn tables_answer_as_mariadb_does() {
    compare(Server::MariaDb);
}

#[test]
fn tables_answer_as_mysql_8_does() {
    compare(Server::Mysql8);
}

fn compare(server: Server) {
    let wanted = std::env::var("STUNTDB_TEST_STATEMENTS").map_or(2_000, |it| it.parse().unwrap());
    let schema = if server.is_mysql() { MYSQL_SCHEMA } else { POSTGRES_SCHEMA };
    // With no stub, a throwaway server's answers pass through as they are.
    let real_files = Scenario::of(&[("schema.sql", schema)]);
    let real = Served::spawn(server.command(&real_files).arg("--quiet"));
    let version = server.connect(&real, "version").rows("select version()").remove(0);
    let own_files = Scenario::of(&[("schema.sql", schema), ("tables.yaml", "tables: all")]);
    let mut flags = vec!["--mysql-port", "0", "--quiet"];
    flags.extend(server.is_mysql().then_some(["--server-version", &version]).into_iter().flatten());
    let own = Served::start(own_files.path(), &flags);
    let (mut declined, mut refused, mut faults) = (BTreeMap::<String, u64>::new(), 0, Vec::new());
    for seed in 0..wanted / STATEMENTS_PER_DATABASE {
        let mut pair = [&own, &real].map(|it| server.connect(it, &format!("seed{seed}")));
        let mut generator = Generator::new(seed, server.is_mysql());
        let (mut has_failed, mut writes) = (false, String::new());
        for number in 0..STATEMENTS_PER_DATABASE as usize + 1 + TABLES.len() {
            let plain = |text: String| Generated { text, values: Vec::new(), is_ordered: false };
            let statement = match number.checked_sub(STATEMENTS_PER_DATABASE as usize) {
                None => generator.next(has_failed),
                Some(0) => plain("commit".into()),
                Some(after) => plain(format!("select * from {}", TABLES[after - 1].name)),
            };
            let is_prepared = number % 3 == 0 && !statement.values.is_empty();
            let answer = send(&mut pair[0], &statement, is_prepared);
            has_failed = answer.ends_with("ReadyForQuery E");
            if let Some((_, part)) = answer.split_once("out of reach for tables: ") {
                assert!(number < STATEMENTS_PER_DATABASE as usize, "{answer}");
                *declined
                    .entry(
                        part.chars().take_while(|it| !"\t\n\"(:.".contains(*it)).take(48).collect(),
                    )
                    .or_default() += 1;
                // On PostgreSQL, that error has spoilt any open transaction.
                pair[1].query("select no_such_column");
                // On MySQL, a TRUNCATE commits before it can fail.
                if server.is_mysql() && statement.text.starts_with("truncate") {
                    pair[1].query("commit");
                }
                continue;
            }
            let expected = send(&mut pair[1], &statement, is_prepared);
            refused += u64::from(expected.contains("ErrorResponse") || expected.contains("error "));
            let text = statement.with(|_, literal| literal.into());
            if !text.starts_with("select") {
                writes += &format!("{text};  -- {}\n", expected.replace('\n', " "));
            }
            if answer != expected {
                let script = kept("differential").join(format!("{server:?}-{seed}.sql"));
                std::fs::write(&script, &writes).unwrap();
                faults.push(format!("seed {seed}, statement {number}, prepared: {is_prepared}, after {script:?}\n{text}\n--- tables\n{answer}\n--- real\n{expected}\n"));
                if !text.starts_with("select") {
                    break;
                }
            }
        }
        pair[1].query("rollback");
    }
    let count: u64 = declined.values().sum();
    println!(
        "{server:?}: {wanted} statements, {refused} refused alike, {count} declined: {declined:#?}"
    );
    assert!(faults.is_empty(), "{} answers differ:\n{}", faults.len(), faults.join("\n"));
    assert!(
        count * 8 < wanted && refused * 2 < wanted,
        "too few statements were answered with rows"
    );
}

/// The answer, without what a database is free to choose.
fn send(client: &mut Client, statement: &Generated, is_prepared: bool) -> String {
    let text_of = |literal: &str| {
        (literal != "null").then(|| {
            literal.strip_prefix('\'').map_or(literal, |it| &it[..it.len() - 1]).replace("''", "'")
        })
    };
    let answer = match client {
        _ if !is_prepared => client.query(&statement.with(|_, literal| literal.into())),
        Client::Postgres(wire) => {
            let text = statement.with(|index, _| format!("${}", index + 1));
            wire.send(b'P', &[strings(&["", &text]), vec![0; 2]].concat());
            let mut bind =
                [vec![0; 4], (statement.values.len() as u16).to_be_bytes().into()].concat();
            for value in statement.values.iter().map(|it| text_of(it)) {
                bind.extend(value.as_ref().map_or(-1, |it| it.len() as i32).to_be_bytes());
                bind.extend(value.unwrap_or_default().bytes());
            }
            wire.send(b'B', &[bind, vec![0; 2]].concat());
            wire.send(b'D', b"P\0");
            wire.send(b'E', &[0; 5]);
            wire.send(b'S', &[]);
            wire.answers().join("\n")
        }
        Client::Mysql(wire) => {
            let parameter = |literal: &String| match (literal.parse(), &**literal) {
                (Ok(number), _) => integer(number),
                (_, "true" | "false") => integer((literal == "true").into()),
                _ => text_of(literal).map_or((6, None), string),
            };
            match wire.prepare(&statement.text) {
                refusal if !refusal.starts_with("prepared") => refusal,
                _ => {
                    let answer =
                        wire.execute(&statement.values.iter().map(parameter).collect::<Vec<_>>());
                    wire.tell(0x19, &[]);
                    answer
                }
            }
        }
    };
    let answer = LEFT_OUT.replace_all(&answer, "");
    let mut lines: Vec<_> = answer.lines().map(str::to_owned).collect();
    // An error may come at any stage of a statement.
    if lines.iter().any(|it| it.starts_with("ErrorResponse") || it.starts_with("error ")) {
        lines.retain(|it| it.starts_with(['E', 'e']) || it.starts_with("ReadyForQuery"));
    }
    // The order in which a database goes through the rows decides which of them an error shows.
    if statement.text.starts_with(['u', 'd']) {
        lines.iter_mut().for_each(|line| *line = SHOWN_ROW.replace_all(line, "").into());
    }
    let is_row = |line: &String| line.starts_with("DataRow") || line.starts_with("row ");
    if let Some(first) = lines.iter().position(is_row).filter(|_| !statement.is_ordered) {
        let count = lines.iter().filter(|it| is_row(it)).count();
        lines[first..first + count].sort();
    }
    lines.join("\n")
}
