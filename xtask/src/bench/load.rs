//! The programs that send statements and count them: pgbench, and mariadb-slap for MySQL.

use super::client::{Client, USER};
use super::servers::{mariadb, postgres};
use super::{books, output_of};
use anyhow::{Context, Result, ensure};
use std::process::Command;
use tempfile::NamedTempFile;

pub const MODES: [&str; 3] = ["simple", "extended", "prepared"];

/// The key of the checks, and the only one that the floor knows.
pub const CHECKED: usize = 42;

#[derive(Clone, Copy)]
pub enum Work {
    /// One row by a random key, from 1 to this.
    Key(usize),
    /// This many rows.
    Rows(usize),
}

impl Work {
    /// A statement of this work, and its right answer.
    fn example(self) -> (String, Vec<String>) {
        match self {
            Self::Key(_) => (books::by_key(CHECKED), vec![books::row(CHECKED)]),
            Self::Rows(count) => (books::first(count), books::rows(count)),
        }
    }
}

pub trait Load {
    /// Fails unless the server answers this work rightly.
    fn check(&self) -> Result<()>;

    /// Sends about this many statements, and gives statements a second. Any error fails it.
    fn run(&self, count: usize) -> Result<f64>;
}

#[derive(Clone, Copy)]
pub struct Pgbench {
    pub port: u16,
    pub work: Work,
    pub mode: &'static str,
    pub clients: usize,
}

impl Pgbench {
    pub fn new(port: u16, work: Work, mode: &'static str) -> Self {
        Self { port, work, mode, clients: 1 }
    }

    fn run_script(&self, script: &str, count: usize) -> Result<f64> {
        // pgbench 15 sends stray bytes after a variable that is the very end of its script.
        let file = file_of(&format!("{script}\n"))?;
        let count = count.div_ceil(self.clients);
        let mut command = Command::new(postgres::tool("pgbench")?);
        command.args(["--no-vacuum", "--protocol", self.mode, "--file"]).arg(file.path());
        command.arg(format!("--client={}", self.clients)).arg(format!("--transactions={count}"));
        let address = format!("127.0.0.1:{}/{USER}?sslmode=disable&gssencmode=disable", self.port);
        let report = quiet_output_of(command.arg(format!("postgres://{USER}@{address}")))?;
        let total = count * self.clients;
        ensure!(report.contains(&format!("processed: {total}/{total}\n")), "pgbench: {report}");
        number_after("tps = ", &report)
    }
}

impl Load for Pgbench {
    fn check(&self) -> Result<()> {
        let (sql, rows) = self.work.example();
        Client::connect(self.port)?.expect(&sql, &rows)?;
        if let Work::Key(_) = self.work {
            // pgbench has no assertions, so a wrong answer in its mode divides by zero.
            let ask = format!("\\set key {CHECKED}\n{}:key \\gset\n", books::BY_KEY);
            self.run_script(&(ask + "\\set right 1 / case when :id = :key then 1 else 0 end"), 1)?;
        }
        Ok(())
    }

    fn run(&self, count: usize) -> Result<f64> {
        let script = match self.work {
            Work::Key(last) => format!("\\set key random(1, {last})\n{}:key;", books::BY_KEY),
            Work::Rows(count) => books::first(count),
        };
        self.run_script(&script, count)
    }
}

pub struct Slap {
    pub port: u16,
    pub work: Work,
}

impl Load for Slap {
    fn check(&self) -> Result<()> {
        let (sql, rows) = self.work.example();
        let found = mariadb::execute(self.port, &format!("use {}; {sql}", mariadb::DATABASE))?;
        ensure!(found.replace('\t', ",").lines().eq(&rows), "`{sql}` gave {found:.200}");
        Ok(())
    }

    fn run(&self, count: usize) -> Result<f64> {
        let statements = match self.work {
            Work::Key(last) => (1..=last).map(books::by_key).collect(),
            Work::Rows(count) => vec![books::first(count)],
        };
        let file = file_of(&statements.join(";"))?;
        let mut command = mariadb::client("mariadb-slap", self.port);
        command.args(["--no-drop", "--create-schema", mariadb::DATABASE, "--delimiter=;"]);
        command.arg(format!("--number-of-queries={count}")).arg("--query").arg(file.path());
        let report = quiet_output_of(&mut command)?;
        let seconds = number_after("Average number of seconds to run all queries: ", &report)?;
        // It reports whole milliseconds.
        Ok(count as f64 / seconds.max(0.001))
    }
}

/// Both programs can report a failed statement and still exit with success.
fn quiet_output_of(command: &mut Command) -> Result<String> {
    let errors = NamedTempFile::new()?;
    let output = output_of(command.stderr(errors.reopen()?));
    let errors = std::fs::read_to_string(errors.path())?;
    ensure!(errors.is_empty(), "{}: {errors:.1000}", command.get_program().display());
    output
}

fn file_of(text: &str) -> Result<NamedTempFile> {
    let file = NamedTempFile::new()?;
    std::fs::write(&file, text)?;
    Ok(file)
}

fn number_after(label: &str, report: &str) -> Result<f64> {
    let number = report.split_once(label).and_then(|(_, rest)| rest.split(' ').next());
    number.and_then(|number| number.parse().ok()).with_context(|| format!("no figure in {report}"))
}
