//! The `serve` and `dev` commands, and `record` when it is given no command to run.

use super::flags::Serving;
use super::log::print;
use crate::recording::RecordOptions;
use crate::server::{Endpoint, Host, Startup};
use crate::sql::Dialect;
use anyhow::Result;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use std::process::ExitCode;
use tokio::signal::unix::{SignalKind, signal};

pub(super) fn serve(flags: &Serving, record: Option<RecordOptions>) -> Result<ExitCode> {
    let mut host = start(flags, record, false)?;
    let finish_page = super::page::open(flags, &host)?;
    host.runtime.block_on(async {
        let (mut interrupt, mut terminate) =
            (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        for endpoint in &host.endpoints {
            print(&Endpoint { password: None, ..endpoint.clone() }.url(&host.database));
        }
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
        anyhow::Ok(())
    })?;
    let reported = finish_page(&mut host, None);
    stop(&mut host, true)?;
    reported.map(|()| ExitCode::SUCCESS)
}

pub(super) fn start(
    flags: &Serving,
    record: Option<RecordOptions>,
    with_command: bool,
) -> Result<Host> {
    let options = flags.options(with_command);
    allow_sockets(options.limits.connections);
    let both = [Dialect::Postgres, Dialect::Mysql];
    let dialects = if flags.serves_mysql() { &both[..] } else { &both[..1] };
    let scenario = Some(&*flags.loading.scenario);
    let (lenient, traced) = (!with_command, flags.page.are_given());
    Ok(Host::start(&options, Startup { scenario, dialects, record, lenient, traced })?)
}

/// Ends every connection, and then the recording. That replaces an earlier one only if all has `succeeded`.
pub(super) fn stop(host: &mut Host, succeeded: bool) -> Result<()> {
    host.stop();
    if let Some(recorder) = &host.recorder {
        match recorder.finish(succeeded)? {
            Some(count) => tracing::info!("recorded {}", super::plural(count as u64, "statement")),
            None if succeeded => {}
            None => tracing::warn!("the command failed, so the recording was left as it was"),
        }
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
