//! The `run` command, and `record` when it is given a command to run.

use super::flags::Serving;
use super::{serve, summary};
use crate::platform;
use crate::recording::{Pass, RecordOptions};
use crate::server::{Endpoint, Host, NAME, escape};
use crate::sql::Dialect;
use anyhow::{Context, Result};
use std::ffi::OsString;
use std::io::ErrorKind;
use std::process::{Command, ExitCode};

pub(super) fn run(
    flags: &Serving,
    record: Option<RecordOptions>,
    command: &[OsString],
) -> Result<ExitCode> {
    supervise(&mut serve::start(flags, record, true)?, flags, command, true)
}

/// Records the second of two runs, which shows what the application makes anew.
pub(super) fn record_twice(
    flags: &Serving,
    record: RecordOptions,
    command: &[OsString],
) -> Result<ExitCode> {
    let mut first =
        serve::start(flags, Some(RecordOptions { pass: Pass::First, ..record.clone() }), true)?;
    let status = supervise(&mut first, flags, command, true)?;
    let Some(recorder) = first.recorder.as_ref().filter(|_| status == ExitCode::SUCCESS) else {
        return Ok(status);
    };
    let record = RecordOptions { pass: Pass::Second(recorder.take_arguments()), ..record };
    drop(first);
    tracing::info!("running the command a second time");
    supervise(&mut serve::start(flags, Some(record), true)?, flags, command, false)
}

/// Runs the command to its end, and stops the host.
fn supervise(
    host: &mut Host,
    flags: &Serving,
    command: &[OsString],
    is_first: bool,
) -> Result<ExitCode> {
    let (program, arguments) = command.split_first().context("give a command after --")?;
    let wanted = if flags.is_for_mysql() { Dialect::Mysql } else { Dialect::Postgres };
    let mut command = Command::new(platform::program(program));
    command.env_remove("STUNTDB_MYSQL_URL");
    for endpoint in &host.endpoints {
        describe(&mut command, endpoint, &host.database, endpoint.dialect == wanted);
    }
    if is_first {
        platform::pass_on_signals().context("cannot catch signals")?;
    }
    let mut child = match command.args(arguments).spawn() {
        Ok(child) => child,
        Err(error) => {
            tracing::error!("cannot run {}: {error}", program.display());
            // A shell gives these two statuses for the same failures.
            return Ok(if error.kind() == ErrorKind::NotFound { 127 } else { 126 }.into());
        }
    };
    let status = platform::wait_for(&mut child).context("cannot wait for the command")?;
    host.stop();
    // The summary is what the run was for, so none of it is dropped.
    super::log_queue::finish(std::time::Duration::MAX);
    serve::stop(host, status.success())?;
    let verified = summary::report(&host.engine);
    Ok(match platform::exit_code(status) {
        Some(0) if verified => ExitCode::SUCCESS,
        Some(0) | None => ExitCode::FAILURE,
        Some(code) => ExitCode::from(code as u8),
    })
}

/// Sets the variables of the endpoint's own clients and, if it is the `main` one, the URLs.
fn describe(command: &mut Command, endpoint: &Endpoint, database: &str, main: bool) {
    let (host, port) = (endpoint.address.ip().to_string(), endpoint.address.port().to_string());
    let (scheme, password_name) = match endpoint.dialect {
        Dialect::Postgres => {
            command.envs([
                ("PGHOST", &*host),
                ("PGPORT", &port),
                ("PGUSER", NAME),
                ("PGDATABASE", database),
            ]);
            // These would win over PGHOST, and lead the tests to a real database.
            command.env_remove("PGHOSTADDR").env_remove("PGSERVICE");
            ("postgresql", "PGPASSWORD")
        }
        Dialect::Mysql => {
            command.envs([
                ("MYSQL_HOST", &*host),
                ("MYSQL_TCP_PORT", &port),
                ("MYSQL_USER", NAME),
                ("MYSQL_DATABASE", database),
            ]);
            ("mysql", "MYSQL_PWD")
        }
    };
    let mut jdbc = format!("jdbc:{scheme}://{}/{}?user={NAME}", endpoint.address, escape(database));
    if let Some(password) = &endpoint.password {
        command.env(password_name, password);
        jdbc += &format!("&password={}", escape(password));
    }
    // Fixtures join this server through these. They take MySQL's to mean that the tests want it.
    match endpoint.dialect {
        Dialect::Postgres => drop(command.env("STUNTDB_URL", endpoint.url(database))),
        Dialect::Mysql if main => drop(command.env("STUNTDB_MYSQL_URL", endpoint.url(database))),
        Dialect::Mysql => {}
    }
    if main {
        command.env("DATABASE_URL", endpoint.url(database));
        command.env("JDBC_URL", &jdbc).env("SPRING_DATASOURCE_URL", &jdbc);
    }
}
