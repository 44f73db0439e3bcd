//! A throwaway real server, which lasts as long as this process.
//!
//! `postgres` and `mysql` say how each kind is set up and started, and `fetch` gets a PostgreSQL for
//! a machine that has none. The server lives in a `RunFolder`, under a shell that ends it.

mod fetch;
mod folder;
mod mysql;
mod postgres;

use super::UpstreamOptions;
use crate::cache::CacheFolder;
use crate::platform;
use crate::sql::{Dialect, SqlError};
use folder::RunFolder;
use parking_lot::Mutex;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

pub(super) use postgres::{SUPERUSER, postgres_program};

/// Runs the server, and signals it once standard input ends, which not even SIGKILL of stuntdb can
/// prevent. The signal is repeated because a server that is still starting may ignore it.
const WATCHDOG: &str = r#"signal=$1; shift
exec 3<&0
"$@" </dev/null 3<&- &
server=$!
{ read -r _ <&3; while kill -s "$signal" "$server" 2>/dev/null; do sleep 0.05; done; } &
wait "$server"
kill 0"#;

const LONGEST_START: Duration = Duration::from_secs(120);

/// How to start a server whose data folder is ready.
struct Launch {
    /// The program and its arguments.
    command: Vec<OsString>,
    /// The name of the signal that ends it at once.
    signal: &'static str,
    url: String,
}

pub(super) struct LocalServer {
    pub url: String,
    running: Mutex<Option<(Child, RunFolder)>>,
}

impl LocalServer {
    /// Returns before the server takes connections.
    pub(super) fn start(dialect: Dialect, options: &UpstreamOptions<'_>) -> Result<Self, String> {
        if !platform::HAS_LOCAL_UPSTREAM {
            return Err("stuntdb cannot start a local database on Windows; give --upstream the URL of a server and add --clone, or use WSL".into());
        }
        let cache = CacheFolder::open(options.cache, "servers", |_| true)?;
        let failed = |error| format!("cannot start the local database: {error}");
        let folder = RunFolder::new().map_err(failed)?;
        let Launch { command, signal, url } = match dialect {
            Dialect::Postgres => postgres::prepare(&folder, &cache, options),
            Dialect::Mysql => mysql::prepare(&folder, &cache, options),
        }
        .map_err(failed)?;
        let log = std::fs::File::create(folder.path.join("log")).map_err(failed)?;
        let mut shell = folder.command("/bin/sh");
        shell.args(["-c", WATCHDOG, "stuntdb-watchdog", signal]).args(command);
        // In a group of its own, the server gets no Ctrl-C while clients still need it.
        platform::detach_from_terminal(&mut shell);
        shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(log);
        Ok(Self { url, running: Mutex::new(Some((shell.spawn().map_err(failed)?, folder))) })
    }

    /// Repeats an attempt to connect until it succeeds or the server has ended.
    pub(super) async fn wait_until<T, F: Future<Output = Result<T, SqlError>>>(
        &self,
        attempt: impl Fn() -> F,
    ) -> Result<(), SqlError> {
        let started = Instant::now();
        loop {
            match attempt().await {
                Ok(_) => return Ok(()),
                Err(error) if self.last_words().is_some() || started.elapsed() > LONGEST_START => {
                    return Err(error);
                }
                Err(_) => tokio::time::sleep(Duration::from_millis(2)).await,
            }
        }
    }

    /// The end of the server's log, if the server has ended.
    fn last_words(&self) -> Option<String> {
        let mut running = self.running.lock();
        let (shell, folder) = running.as_mut()?;
        shell.try_wait().ok()??;
        Some(last_lines(&std::fs::read(folder.path.join("log")).unwrap_or_default()))
    }

    /// Says so, if an error about a connection comes of the server's having ended.
    pub(super) fn explain(&self, mut error: SqlError) -> SqlError {
        let Some(log) = self.last_words() else { return error };
        error.message =
            "the real server of --upstream local has ended, and its databases are gone".into();
        error.fields.retain(|(name, _)| name != "hint");
        error.with("detail", format!("Its log ends: {log}")).hint("Start stuntdb again.")
    }

    /// Ends the server, and removes its files.
    pub(super) fn stop(&self) {
        if let Some((mut shell, _folder)) = self.running.lock().take() {
            // Waiting closes the shell's standard input.
            let _ = shell.wait();
        }
    }
}

impl Drop for LocalServer {
    fn drop(&mut self) {
        self.stop();
    }
}

fn last_lines(output: &[u8]) -> String {
    let text = String::from_utf8_lossy(output);
    let lines: Vec<_> = text.trim().lines().collect();
    lines[lines.len().saturating_sub(5)..].join("\n")
}

/// The first program of this name on PATH or in one of the `usual` folders. A `*` in a folder stands
/// for a version, and the highest wins.
fn find_program(
    names: &[&str],
    usual: &[&str],
    is_whole: impl Fn(&Path) -> bool,
) -> Option<PathBuf> {
    let versions = |pattern: &&str| {
        let Some((head, tail)) = pattern.split_once('*') else {
            return vec![PathBuf::from(pattern)];
        };
        let (parent, prefix) = head.rsplit_once('/').unwrap_or_default();
        let entries = std::fs::read_dir(parent).into_iter().flatten().flatten();
        let version = |entry: std::fs::DirEntry| {
            entry.file_name().to_str()?.strip_prefix(prefix).map(str::to_owned)
        };
        let mut found: Vec<_> = entries.filter_map(version).collect();
        found.sort_by_key(|version| {
            std::cmp::Reverse(version.split('.').next().and_then(|it| it.parse::<u32>().ok()))
        });
        found.into_iter().map(|version| format!("{head}{version}{tail}").into()).collect()
    };
    let path = std::env::var_os("PATH").unwrap_or_default();
    let folders = std::env::split_paths(&path)
        .filter(|it| it.is_absolute())
        .chain(usual.iter().flat_map(versions));
    let programs = folders.flat_map(|folder| names.iter().map(move |name| folder.join(name)));
    programs.filter(|program| program.is_file()).find(|program| is_whole(program))
}
