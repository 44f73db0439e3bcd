//! `serve` and `dev`, and `record` without a command.

use super::flags::Serving;
use super::log::print;
use crate::handlers::recording::RecordOptions;
use crate::server::{Endpoint, Host, NAME, Purpose};
use crate::sql::Dialect;
use anyhow::Result;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use std::process::ExitCode;
use tokio::signal::unix::{SignalKind, signal};

pub(super) fn serve(flags: &Serving, record: Option<RecordOptions>) -> Result<ExitCode> {
    let mut host = start(flags, record, false, false)?;
    host.runtime.block_on(async {
        let (mut interrupt, mut terminate) =
            (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        for endpoint in &host.endpoints {
            print(&Endpoint { password: None, ..endpoint.clone() }.url(NAME));
        }
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
        anyhow::Ok(())
    })?;
    stop(&mut host)?;
    Ok(ExitCode::SUCCESS)
}

pub(super) fn start(
    flags: &Serving,
    record: Option<RecordOptions>,
    with_command: bool,
    mysql: bool,
) -> Result<Host> {
    let options = flags.options(with_command);
    allow_sockets(options.limits.connections);
    let both = [Dialect::Postgres, Dialect::Mysql];
    let dialects = if mysql || flags.mysql_port.is_some() { &both[..] } else { &both[..1] };
    let scenario = Some(&*flags.loading.scenario);
    Ok(Host::start(&options, Purpose { scenario, dialects, record, lenient: !with_command })?)
}

/// Ends every connection, and then the recording.
pub(super) fn stop(host: &mut Host) -> Result<()> {
    host.stop();
    if let Some(recorder) = &host.recorder {
        tracing::info!("recorded {}", super::plural(recorder.finish()? as u64, "statement"));
    }
    Ok(())
}

/// The usual limit of 1024 open files is below that on connections, each of which may have a
/// second socket to the upstream.
fn allow_sockets(connections: usize) {
    let Rlimit { current: Some(current), maximum } = getrlimit(Resource::Nofile) else { return };
    let wanted = (connections as u64).saturating_mul(2).saturating_add(4096);
    let wanted = wanted.min(maximum.unwrap_or(u64::MAX));
    if wanted > current {
        // If this is refused, the error on accepting a connection names the remedy.
        let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum });
    }
}
