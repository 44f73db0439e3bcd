//! `run`, and `record` with a command.

use super::flags::Serving;
use super::{serve, summary};
use crate::handlers::recording::RecordOptions;
use crate::server::{Endpoint, NAME, escape};
use crate::sql::Dialect;
use anyhow::{Context, Result};
use std::ffi::OsString;
use std::io::ErrorKind;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitCode};
use std::sync::atomic::{AtomicI32, Ordering};

/// The command's process id while it runs. Before that 0, or a signal to pass on, negated.
static CHILD: AtomicI32 = AtomicI32::new(0);

pub(super) fn run(
    flags: &Serving,
    record: Option<RecordOptions>,
    mysql: bool,
    command: &[OsString],
) -> Result<ExitCode> {
    let (program, arguments) = command.split_first().context("give a command after --")?;
    let mut host = serve::start(flags, record, true, mysql)?;
    let wanted = if mysql { Dialect::Mysql } else { Dialect::Postgres };
    let mut command = Command::new(program);
    for endpoint in &host.endpoints {
        describe(&mut command, endpoint, endpoint.dialect == wanted);
    }
    pass_on_signals()?;
    let mut child = match command.args(arguments).spawn() {
        Ok(child) => child,
        Err(error) => {
            tracing::error!("cannot run {}: {error}", program.display());
            // As a shell says it.
            return Ok(if error.kind() == ErrorKind::NotFound { 127 } else { 126 }.into());
        }
    };
    let early = CHILD.swap(child.id() as i32, Ordering::SeqCst);
    if early < 0 {
        pass_on(-early);
    }
    let status = child.wait();
    CHILD.store(0, Ordering::SeqCst);
    let status = status.context("cannot wait for the command")?;
    serve::stop(&mut host)?;
    let verified = summary::report(&host.engine);
    Ok(match status.code().or(status.signal().map(|signal| 128 + signal)) {
        Some(0) if verified => ExitCode::SUCCESS,
        Some(0) | None => ExitCode::FAILURE,
        Some(code) => ExitCode::from(code as u8),
    })
}

/// Sets the variables of the endpoint's own clients and, if it is the `main` one, the URLs.
fn describe(command: &mut Command, endpoint: &Endpoint, main: bool) {
    let (host, port) = (endpoint.address.ip().to_string(), endpoint.address.port().to_string());
    let (scheme, password_name) = match endpoint.dialect {
        Dialect::Postgres => {
            command.envs([
                ("PGHOST", &*host),
                ("PGPORT", &port),
                ("PGUSER", NAME),
                ("PGDATABASE", NAME),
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
                ("MYSQL_DATABASE", NAME),
            ]);
            ("mysql", "MYSQL_PWD")
        }
    };
    let mut jdbc = format!("jdbc:{scheme}://{}/{NAME}?user={NAME}", endpoint.address);
    if let Some(password) = &endpoint.password {
        command.env(password_name, password);
        jdbc += &format!("&password={}", escape(password));
    }
    if main {
        command.env("DATABASE_URL", endpoint.url(NAME));
        command.env("JDBC_URL", &jdbc).env("SPRING_DATASOURCE_URL", &jdbc);
    }
}

fn pass_on_signals() -> Result<()> {
    use libc::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
    for signal in [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2] {
        let action = move |info: &libc::siginfo_t| {
            // SAFETY: the field is set for each of these signals.
            let from_terminal = unsafe { info.si_pid() } == 0 && matches!(signal, SIGINT | SIGQUIT);
            // A key press has reached the command already, which shares the terminal.
            if !from_terminal {
                pass_on(signal);
            }
        };
        // SAFETY: the action uses only an atomic and `kill`, which are safe in a signal handler.
        unsafe { signal_hook_registry::register_sigaction(signal, action) }
            .context("cannot catch signals")?;
    }
    Ok(())
}

fn pass_on(signal: i32) {
    if let Err(child @ 1..) = CHILD.compare_exchange(0, -signal, Ordering::SeqCst, Ordering::SeqCst)
    {
        // SAFETY: `kill` takes no pointer.
        unsafe { libc::kill(child, signal) };
    }
}
