//! The `serve` and `dev` commands, and `record` when it is given no command to run.

use super::flags::Serving;
use super::log::print;
use crate::platform;
use crate::recording::RecordOptions;
use crate::server::{Endpoint, Host, Startup};
use crate::sql::Dialect;
use anyhow::Result;
use std::process::ExitCode;

/// With `until_stdin_closes`, the server is a test fixture's, and must not outlive it.
pub(super) fn serve(
    flags: &Serving,
    record: Option<RecordOptions>,
    until_stdin_closes: bool,
) -> Result<ExitCode> {
    let mut host = start(flags, record, until_stdin_closes)?;
    let succeeded = host.runtime.block_on(async {
        let stop_request = platform::stop_request()?;
        for endpoint in &host.endpoints {
            print(&Endpoint { password: None, ..endpoint.clone() }.url(&host.database));
        }
        anyhow::Ok(tokio::select! {
            () = stop_request => !until_stdin_closes,
            passed = verdict(), if until_stdin_closes => passed,
        })
    })?;
    stop(&mut host, succeeded)?;
    Ok(ExitCode::SUCCESS)
}

/// Waits for standard input to end, and says whether it had the line `passed`.
async fn verdict() -> bool {
    let (done, verdict) = tokio::sync::oneshot::channel();
    std::thread::spawn(|| {
        let lines = std::io::stdin().lines().map_while(Result::ok);
        done.send(lines.filter(|line| line.trim() == "passed").count() > 0)
    });
    verdict.await.unwrap_or(false)
}

pub(super) fn start(
    flags: &Serving,
    record: Option<RecordOptions>,
    with_command: bool,
) -> Result<Host> {
    let options = flags.options(with_command);
    // The usual limit of 1024 open files is below that on connections, each of which may have a
    // second socket to the upstream.
    platform::allow_open_files(
        (options.limits.connections as u64).saturating_mul(2).saturating_add(4096),
    );
    let both = [Dialect::Postgres, Dialect::Mysql];
    let dialects = if flags.serves_mysql() { &both[..] } else { &both[..1] };
    super::log_queue::start();
    let scenario = Some(&*flags.loading.scenario);
    Ok(Host::start(&options, Startup { scenario, dialects, record, lenient: !with_command })?)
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
