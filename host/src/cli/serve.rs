//! The `serve` and `dev` commands, and `record` when it is given no command to run.

use super::flags::Serving;
use super::log::print;
use crate::platform;
use crate::recording::RecordOptions;
use crate::server::{Endpoint, Host, Startup};
use crate::sql::types::Base;
use crate::sql::{Column, Dialect, Schema};
use anyhow::Result;
use std::process::ExitCode;

/// With `until_stdin_closes`, the server is a test fixture's, and must not outlive it.
pub(super) fn serve(
    flags: &Serving,
    record: Option<RecordOptions>,
    until_stdin_closes: bool,
) -> Result<ExitCode> {
    let mut host = start(flags, record, until_stdin_closes)?;
    let finish_page = super::page::open(flags, &host)?;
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
    let reported = finish_page(&mut host, None);
    stop(&mut host, succeeded)?;
    reported.map(|()| ExitCode::SUCCESS)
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
    let (lenient, traced) = (!with_command, flags.page.are_given());
    let host = Host::start(&options, Startup { scenario, dialects, record, lenient, traced })?;
    if flags.is_for_mysql() && options.upstream.is_none() {
        warn_of_dialect(&host.engine.scenario().root.schema);
    }
    Ok(host)
}

/// A schema may be valid in both dialects, and mean something else in each.
fn warn_of_dialect(schema: &Schema) {
    let differs =
        |it: &Column| matches!(it.sql_type.base, Base::Timestamp | Base::Float4 | Base::Float8);
    let tables = schema.tables();
    let doubtful = tables.iter().find(|it| schema.serves(it) && it.columns.iter().any(differs));
    if let Some(table) = doubtful.filter(|_| !schema.is_caseless()) {
        tracing::warn!(
            "the schema has nothing that only MySQL has, so the times and floats of {} are PostgreSQL's; \
             if it is MySQL's, begin it with the line `# MySQL`",
            table.name
        );
    }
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
