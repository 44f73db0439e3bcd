//! The command line: a thin shell over the library. No part of the public interface.

mod check;
mod explain;
mod flags;
mod limits;
mod log;
mod log_queue;
mod page;
mod route_checks;
mod run;
mod serve;
mod summary;
mod units;

use crate::recording::{Pass, RecordOptions};
use crate::sql::Dialect;
use crate::text::plural;
use crate::toolchain::project::{self, Language};
use anyhow::{Context, Result, ensure};
use clap::{CommandFactory, Parser};
use flags::{Loading, Mode, Serving};
use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

const DEFAULT_RECORDING: &str = "default";

/// A stunt double for PostgreSQL and MySQL: real drivers connect, sandboxed handlers answer
#[derive(Parser)]
#[command(
    name = "stuntdb",
    version,
    after_help = "\
Examples:
  stuntdb new db --lang python      Make a scenario with one plugin
  stuntdb serve db                  Serve it, and reload what you save
  stuntdb run db -- pytest          Run tests against it, then verify"
)]
enum Action {
    /// Serve a scenario, and reload its files as they change
    #[command(after_help = "\
Examples:
  stuntdb serve db
  stuntdb serve db --port 0 --mysql-port 3307 --quiet
  stuntdb serve db --ui
  stuntdb serve db --upstream local
  stuntdb serve db --upstream postgres://app@localhost/shop --clone")]
    Serve {
        #[command(flatten)]
        serving: Serving,
        /// For test fixtures: start only if every file loads, and end when standard input does
        #[arg(long, help_heading = None)]
        until_stdin_closes: bool,
    },
    /// Serve for the life of a command, then verify
    ///
    /// The command gets DATABASE_URL, JDBC_URL, SPRING_DATASOURCE_URL, PGHOST, PGPORT, PGUSER and
    /// PGDATABASE. The exit status is the command's, or 1 if it passed but verification fails.
    #[command(after_help = "\
Examples:
  stuntdb run db -- pytest
  stuntdb run db --report stuntdb.html -- pytest
  stuntdb run db --mysql -- mvn test")]
    Run {
        #[command(flatten)]
        serving: Serving,
        /// Build the scenario's source projects first. Runs their compilers: for trusted sources only
        #[arg(long)]
        build: bool,
        /// The program to run, and its arguments
        #[arg(last = true, required = true, value_name = "COMMAND", help_heading = None)]
        command: Vec<OsString>,
    },
    /// Send what no handler answers to a real database, and write its answers to recordings/
    #[command(mut_arg("upstream", |flag| flag.default_value("local")), after_help = "\
Examples:
  stuntdb record db -- pytest
  stuntdb record db --upstream postgres://app@localhost/shop -- pytest
  stuntdb record db --upstream postgres://app@localhost/shop --missing --redact email")]
    Record {
        /// Write recordings/NAME.yaml, in place of an earlier one
        #[arg(long, default_value = DEFAULT_RECORDING)]
        name: String,
        /// Keep what is recorded, and add the rest
        #[arg(long)]
        missing: bool,
        /// Run the command twice, and on replay let only what differed between the runs differ
        #[arg(long, requires = "command")]
        twice: bool,
        /// Mask this column's values, in arguments too
        #[arg(long, value_name = "COLUMN", value_delimiter = ',')]
        redact: Vec<String>,
        #[command(flatten)]
        serving: Serving,
        /// The program to run, and its arguments
        #[arg(last = true, value_name = "COMMAND", help_heading = None)]
        command: Vec<OsString>,
    },
    /// Serve, and rebuild source projects on save. Runs their compilers: for trusted sources only
    #[command(after_help = "Example:\n  stuntdb dev db")]
    Dev(Serving),
    /// Make a working scenario with one plugin, or add a plugin to a scenario
    #[command(
        after_help = "Examples:\n  stuntdb new db --lang rust\n  stuntdb new db --lang python --name faults"
    )]
    New {
        #[arg(value_name = "DIR")]
        scenario: PathBuf,
        /// The plugin's language
        #[arg(long)]
        lang: Language,
        /// The plugin's name
        #[arg(long, default_value = "books")]
        name: String,
    },
    /// Build a scenario's source projects. Runs their compilers: for trusted sources only
    #[command(after_help = "Example:\n  stuntdb build db")]
    Build {
        #[arg(value_name = "DIR")]
        scenario: PathBuf,
    },
    /// Load a scenario, and list its routes and problems
    #[command(after_help = "\
Examples:
  stuntdb check db
  stuntdb check db --against local
  stuntdb check db --against postgres://app@localhost/shop")]
    Check {
        /// Have this real database prepare each route's SQL, and report any drift; `local` starts a throwaway one
        #[arg(long, value_name = "URL")]
        against: Option<String>,
        /// Have `local` mean MariaDB or MySQL
        #[arg(long, requires = "against")]
        mysql: bool,
        #[command(flatten)]
        loading: Loading,
    },
    /// Print a statement as a handler gets it
    #[command(after_help = "Example:\n  stuntdb explain \"SELECT title FROM books WHERE id = 7\"")]
    Explain {
        #[arg(allow_hyphen_values = true)]
        sql: String,
        /// Print a line of JSON for each statement
        #[arg(long)]
        json: bool,
        /// Read MySQL's spelling
        #[arg(long)]
        mysql: bool,
    },
    /// Write both script interpreters into a folder, for a package to keep beside this program
    #[command(hide = true)]
    Bundle {
        folder: PathBuf,
        /// Leave out the larger and slower of the two
        #[arg(long)]
        without_python: bool,
    },
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(stuntdb completions bash)")]
    Completions { shell: clap_complete::Shell },
}

pub fn main() -> ExitCode {
    let command = Action::parse_from(page::command_line());
    log::start();
    let status = command.run().unwrap_or_else(|error| {
        tracing::error!("{error:#}");
        ExitCode::FAILURE
    });
    log_queue::finish(Duration::from_secs(1));
    status
}

/// Returns how many warnings it has given.
fn warn_of_projects(scenario: &Path) -> usize {
    project::warnings(scenario).iter().inspect(|warning| tracing::warn!("{warning}")).count()
}

/// What `record` writes if it is given no flag of its own.
fn recording(serving: &Serving) -> Result<RecordOptions> {
    let (scenario, limits) = (serving.loading.scenario.clone(), serving.loading.options().limits);
    ensure!(
        !scenario.is_file(),
        "{}: a recording goes into a folder; unpack it first",
        scenario.display()
    );
    let name = DEFAULT_RECORDING.to_owned();
    Ok(RecordOptions {
        scenario,
        name,
        missing: false,
        redact: Vec::new(),
        limits,
        pass: Pass::Only,
    })
}

fn recording_of_mode(serving: &Serving) -> Result<Option<RecordOptions>> {
    (serving.mode == Some(Mode::Record)).then(|| recording(serving)).transpose()
}

impl Action {
    fn run(self) -> Result<ExitCode> {
        match self {
            Self::Serve { serving, until_stdin_closes } => {
                warn_of_projects(&serving.loading.scenario);
                return serve::serve(&serving, recording_of_mode(&serving)?, until_stdin_closes);
            }
            Self::Run { serving, build, command } => {
                if build && serving.loading.scenario.is_dir() {
                    project::build(&serving.loading.scenario)?;
                }
                warn_of_projects(&serving.loading.scenario);
                return run::run(&serving, recording_of_mode(&serving)?, &command);
            }
            Self::Record { mut serving, name, missing, twice, redact, command } => {
                // The command says more than a mode, which may come from the environment.
                serving.mode = None;
                let record = RecordOptions { name, missing, redact, ..recording(&serving)? };
                warn_of_projects(&record.scenario);
                return match command.is_empty() {
                    true => serve::serve(&serving, Some(record), false),
                    false if twice => run::record_twice(&serving, record, &command),
                    false => run::run(&serving, Some(record), &command),
                };
            }
            Self::Dev(mut serving) => {
                serving.skip_optimizer = true;
                let _building = project::watch(&serving.loading.scenario)?;
                warn_of_projects(&serving.loading.scenario);
                return serve::serve(&serving, recording_of_mode(&serving)?, false);
            }
            Self::Check { loading, against, mysql } => {
                return check::check(
                    &loading,
                    against.as_deref().map(|url| flags::real_database(url, mysql)),
                );
            }
            Self::New { scenario, lang, name } => {
                log::print(project::create(&scenario, lang, &name)?.trim_end())
            }
            Self::Build { scenario } => {
                let built = project::build(&scenario)?;
                if built.is_empty() {
                    tracing::info!("nothing to build: scripts and stubs are served as they are");
                }
                built.iter().for_each(|name| log::print(&format!("built {name}")));
                warn_of_projects(&scenario);
            }
            Self::Explain { sql, json, mysql } => {
                explain::explain(
                    &sql,
                    if mysql { Dialect::Mysql } else { Dialect::Postgres },
                    json,
                )?;
            }
            Self::Bundle { folder, without_python } => {
                let cache = crate::Options::default().cache;
                crate::plugin::bundle::write(&folder, cache.as_deref(), without_python)?
            }
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "stuntdb", &mut script);
                std::io::stdout().write_all(&script).context("cannot write the script")?;
            }
        }
        Ok(ExitCode::SUCCESS)
    }
}
