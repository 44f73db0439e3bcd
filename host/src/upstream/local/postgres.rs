//! Finds, sets up and starts a throwaway PostgreSQL.

use super::folder::{RunFolder, run};
use super::{Launch, fetch, find_program};
use crate::cache::CacheFolder;
use crate::upstream::UpstreamOptions;
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use std::io;
use std::path::{Path, PathBuf};

/// No client and no scenario ever runs as this role.
pub(in crate::upstream) const SUPERUSER: &str = "stuntdb_admin";

/// Earlier versions let only a superuser create an extension.
const OLDEST: u32 = 13;

const USUAL_FOLDERS: [&str; 6] = [
    "/usr/lib/postgresql/*/bin",
    "/usr/pgsql-*/bin",
    "/usr/libexec/postgresql*",
    "/opt/homebrew/opt/postgresql@*/bin",
    "/usr/local/opt/postgresql@*/bin",
    "/Applications/Postgres.app/Contents/Versions/*/bin",
];

/// Each statement runs once in a new cluster, from the version beside it on. The name `postgres` is
/// freed so that it can be a copy like any other. Before 16, CREATEROLE leads to running programs.
const SET_UP: [(u32, &str); 4] = [
    (0, "alter database postgres rename to stuntdb_home"),
    (0, "create role stuntdb login createdb"),
    (15, "grant set on parameter session_replication_role, deadlock_timeout to stuntdb"),
    (16, "alter role stuntdb createrole"),
];

/// Nothing here has to outlast a crash.
const SETTINGS: [&str; 12] = [
    "listen_addresses=",
    "unix_socket_permissions=0700",
    "fsync=off",
    "synchronous_commit=off",
    "full_page_writes=off",
    "autovacuum=off",
    "shared_buffers=32MB",
    "max_prepared_transactions=32",
    "timezone=UTC",
    "log_min_error_statement=panic",
    "log_min_messages=fatal",
    "dynamic_shared_memory_type=mmap",
];

/// The most connections that the server takes, since each slot costs time at the start.
const MOST_CONNECTIONS: usize = 500;

/// One of PostgreSQL's programs, if this machine has it.
pub(in crate::upstream) fn postgres_program(name: &str) -> Option<PathBuf> {
    find_program(&[name], &USUAL_FOLDERS, |_| true)
}

pub(super) fn prepare(
    folder: &RunFolder,
    cache: &CacheFolder,
    options: &UpstreamOptions<'_>,
) -> io::Result<Launch> {
    let has_initdb = |program: &Path| {
        program.canonicalize().is_ok_and(|it| it.with_file_name("initdb").is_file())
    };
    let found = match options.local_bin {
        Some(given) if given == "fetch" => None,
        Some(given) if has_initdb(&given.join("postgres")) => Some(given.join("postgres")),
        Some(given) => {
            return Err(io::Error::other(format!(
                "--local-bin {} lacks postgres or initdb",
                given.display()
            )));
        }
        None => find_program(&["postgres"], &USUAL_FOLDERS, has_initdb),
    };
    let (program, root) = match found.map(|it| it.canonicalize()).transpose()? {
        Some(program) => {
            (program.clone(), program.ancestors().nth(2).unwrap_or(&program).to_owned())
        }
        None => fetch::postgres(cache)?,
    };
    let server = folder.reachable(&program, &root)?;
    let data = folder.data(cache, (&program, &format!("{SET_UP:?}")), |data| {
        initialize(folder, &server, data)
    })?;
    let connections =
        format!("max_connections={}", options.limits.connections.min(MOST_CONNECTIONS) + 10);
    let mut command =
        vec![server.into(), "-D".into(), data.into(), "-k".into(), folder.path.clone().into()];
    command.extend(
        SETTINGS.iter().chain([&&*connections]).flat_map(|setting| ["-c".into(), setting.into()]),
    );
    let host = percent_encode(folder.path.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC);
    Ok(Launch { command, signal: "QUIT", url: format!("postgres://stuntdb@{host}/stuntdb_home") })
}

fn initialize(folder: &RunFolder, server: &Path, data: &Path) -> io::Result<()> {
    // Text sorts alike on every machine. Upper and lower case follow Unicode where the system can.
    let initdb = |letters: &str| {
        let mut initdb = folder.command(server.with_file_name("initdb"));
        initdb.args([
            "--no-sync",
            "--auth=trust",
            "--encoding=UTF8",
            "--locale=C",
            "--wal-segsize=1",
            "--username",
            SUPERUSER,
        ]);
        run(initdb.args(["--lc-ctype", letters]).arg(data), "")
    };
    initdb("C.UTF-8").or_else(|_| initdb("en_US.UTF-8")).or_else(|_| initdb("C"))?;
    let version = std::fs::read_to_string(data.join("PG_VERSION"))?.trim().parse().unwrap_or(0);
    if version < OLDEST {
        let message = format!(
            "{} is older than PostgreSQL {OLDEST}; add --local-bin fetch",
            server.display()
        );
        return Err(io::Error::other(message));
    }
    let mut script: String = SET_UP
        .iter()
        .filter(|(since, _)| version >= *since)
        .map(|(_, sql)| format!("{sql}\n"))
        .collect();
    if version < 15 {
        script += "alter schema public owner to stuntdb\n";
    }
    let mut single = folder.command(server);
    run(
        single.args(["--single", "-F", "-c", "exit_on_error=on", "-D"]).arg(data).arg("template1"),
        &script,
    )
    .map(drop)
}
