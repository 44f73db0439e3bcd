//! Shows in a browser what an application says to its databases, live or as a report.
//!
//! The same document serves both. Live, it asks `http.rs` for its data; a report has the data inside.

mod actions;
mod databases;
mod document;
mod http;
mod mask;
mod scenario;
mod statements;

use crate::engine::{Engine, Trace};
use crate::server::{Endpoint, Host};
use crate::sql::Dialect;
use anyhow::{Context, Result};
use mask::Mask;
use serde_json::{Value as Json, json};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

pub(crate) struct PageOptions<'a> {
    /// The port of the live page.
    pub port: Option<u16>,
    pub report: Option<&'a Path>,
    pub scenario: &'a Path,
    /// The dialect of the real database, if there is one.
    pub dialect: Dialect,
}

/// The running server, as the page sees it.
struct Subject {
    engine: Arc<Engine>,
    trace: Arc<Trace>,
    /// The server's own threads, on which control calls run.
    runtime: tokio::runtime::Handle,
    dialect: Dialect,
    mask: Mask,
    /// What the page is told once: the scenario's name, and how to connect.
    about: Json,
    /// This is set once the server has stopped, to the command's exit status if there is one.
    ended: OnceLock<Option<i32>>,
}

/// Serves the live page until it is finished or dropped.
pub(crate) struct Page {
    subject: Arc<Subject>,
    live: Option<http::Live>,
    report: Option<PathBuf>,
}

impl Page {
    /// Returns `None` unless the host was started with a trace.
    pub(crate) fn open(host: &Host, options: &PageOptions<'_>) -> Result<Option<Self>> {
        let Some(trace) = host.engine.trace().cloned() else { return Ok(None) };
        let url = |it: &Endpoint| Endpoint { password: None, ..it.clone() }.url(&host.database);
        let folder = options.scenario.canonicalize().unwrap_or_else(|_| options.scenario.into());
        let about = json!({
            "scenario": folder.file_name().map(|name| name.to_string_lossy()),
            "urls": Vec::from_iter(host.endpoints.iter().map(url)),
            "began": jiff::Timestamp::try_from(trace.began.1)?.as_millisecond(),
        });
        let subject = Arc::new(Subject {
            engine: host.engine.clone(),
            trace,
            runtime: host.runtime.clone(),
            dialect: options.dialect,
            mask: Mask::new(host.recorder.clone()),
            about,
            ended: OnceLock::new(),
        });
        if let Some(path) = options.report {
            // This fails before a long run, and an earlier run's report never passes for this one's.
            write(path, "stuntdb has not written this report: its run has not ended in order.\n")?;
        }
        let live = options.port.map(|port| http::Live::start(port, subject.clone())).transpose()?;
        Ok(Some(Self { subject, live, report: options.report.map(Path::to_owned) }))
    }

    /// Stops the host, writes the report, and lets an open tab catch up.
    pub(crate) fn finish(self, host: &mut Host, status: Option<i32>) -> Result<()> {
        let subject = &*self.subject;
        // A real database can be read only before the stop, and open transactions end only with it.
        let rows = self.report.as_ref().map(|_| host.runtime.block_on(subject.rows_for_report()));
        host.stop();
        subject.ended.get_or_init(|| status);
        if let Some(live) = &self.live {
            live.let_tab_catch_up();
        }
        let Some(path) = &self.report else { return Ok(()) };
        // As text, a batch takes a tenth of the memory.
        let kept = subject.trace.read(0, 0);
        let starts = (kept.first..=kept.total).step_by(statements::BATCH);
        let batches = Vec::from_iter(starts.map(|from| subject.events(from).to_string())).join(",");
        let (overview, rows) = (subject.overview(), Json::from(rows));
        let report = format!(r#"{{"batches":[{batches}],"overview":{overview},"rows":{rows}}}"#);
        write(path, &document::html(&subject.about, Some(&report)))?;
        tracing::info!("report: {}", path.display());
        Ok(())
    }
}

/// Makes the folder each time, since the command may have cleaned it away.
fn write(path: &Path, text: &str) -> Result<()> {
    let folder = path.parent().map_or(Ok(()), std::fs::create_dir_all);
    folder
        .and_then(|()| std::fs::write(path, text))
        .with_context(|| format!("cannot write the report to {}", path.display()))
}
