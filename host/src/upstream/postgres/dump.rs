//! Reads a user's database with `pg_dump`, for when the server itself cannot copy it.

use super::address::PostgresAddress;
use crate::engine::SqlScript;
use crate::sql::{ScriptPart, SqlError, SqlState};
use crate::upstream::local::postgres_program;
use crate::upstream::tls::SslMode;
use tokio::process::Command;

pub(super) async fn dump(address: &PostgresAddress, database: &str) -> Result<SqlScript, SqlError> {
    let failed = |cause: &str| {
        let message = format!(
            "cannot copy the database \"{database}\", which is in use or another role's: {cause}"
        );
        SqlError::new(SqlState::OBJECT_IN_USE, message)
            .hint("Close its other connections, or put a pg_dump of the server's version on PATH.")
    };
    let mut command = Command::new(
        postgres_program("pg_dump").ok_or_else(|| failed("pg_dump is not installed"))?,
    );
    let (hosts, ports): (Vec<_>, Vec<_>) =
        address.hosts.iter().map(|(host, port)| (&**host, port.to_string())).unzip();
    let trust = &address.trust;
    let mode = match trust.mode {
        SslMode::Disable => "disable",
        SslMode::Prefer => "prefer",
        SslMode::Require => "require",
        SslMode::VerifyCa => "verify-ca",
        SslMode::VerifyFull => "verify-full",
    };
    let files = [
        ("PGSSLROOTCERT", &trust.root_certificate),
        ("PGSSLCERT", &trust.certificate),
        ("PGSSLKEY", &trust.key),
    ];
    // Other users can read a command line, but not an environment.
    command
        .args([
            "--no-owner",
            "--no-privileges",
            "--no-password",
            "--no-subscriptions",
            "--no-publications",
            "--encoding=UTF8",
        ])
        .envs([
            ("PGHOST", &*hosts.join(",")),
            ("PGPORT", &ports.join(",")),
            ("PGUSER", &address.user),
            ("PGDATABASE", database),
            ("PGSSLMODE", mode),
        ])
        .envs(address.password.iter().map(|password| ("PGPASSWORD", password)))
        .envs(trust.binds_channel.then_some(("PGCHANNELBINDING", "require")))
        .envs(files.into_iter().filter_map(|(name, path)| Some((name, path.as_ref()?))))
        .kill_on_drop(true);
    let output = command.output().await.map_err(|error| failed(&format!("pg_dump: {error}")))?;
    if !output.status.success() {
        return Err(failed(String::from_utf8_lossy(&output.stderr).trim()));
    }
    let (path, text) = ("the output of pg_dump", String::from_utf8_lossy(&output.stdout).into());
    let parts = [ScriptPart { path: path.into(), text, ..ScriptPart::default() }].into();
    Ok(SqlScript { path: path.into(), parts, is_data: false, overrides: false })
}
