//! A private MariaDB that does not flush its log at commit.

use super::{Process, free_port};
use crate::bench::{books, output_of};
use anyhow::Result;
use rustix::process::Signal;
use std::path::Path;
use std::process::Command;
use tempfile::{NamedTempFile, TempDir};

/// The same as for PostgreSQL clients, so that they can verify it on stuntdb.
pub use crate::bench::client::USER as DATABASE;

pub struct Mariadb {
    pub port: u16,
    _process: Process,
    _folder: TempDir,
}

impl Mariadb {
    pub fn with_books(count: usize) -> Result<Self> {
        let (folder, port) = (tempfile::tempdir()?, free_port()?);
        let mut flags = vec![format!("--datadir={}", folder.path().display())];
        flags.extend(rustix::process::geteuid().is_root().then(|| "--user=root".to_owned()));
        let mut install = Command::new("mariadb-install-db");
        install.arg("--no-defaults").args(&flags).arg("--auth-root-authentication-method=normal");
        output_of(&mut install)?;

        let mut command = Command::new(server());
        command.arg("--no-defaults").args(&flags).arg(format!("--port={port}"));
        command.arg("--socket").arg(folder.path().join("socket"));
        command.args(["--bind-address=127.0.0.1", "--innodb-flush-log-at-trx-commit=0"]);
        let mut process = Process::spawn(&mut command, Signal::KILL)?;
        process.wait_until(|| execute(port, &format!("create database {DATABASE}")))?;
        execute(port, &format!("use {DATABASE}; {}", books::script(count)))?;
        Ok(Self { port, _process: process, _folder: folder })
    }
}

/// Only root has Debian's place for it on the path.
pub fn server() -> &'static str {
    let debian = "/usr/sbin/mariadbd";
    if Path::new(debian).exists() { debian } else { "mariadbd" }
}

pub fn client(program: &str, port: u16) -> Command {
    let mut command = Command::new(program);
    command.args(["--no-defaults", "--host=127.0.0.1", "--user=root", "--skip-ssl"]);
    command.arg(format!("--port={port}"));
    command
}

/// Gives the rows, each with its cells between tabs.
pub fn execute(port: u16, script: &str) -> Result<String> {
    let file = NamedTempFile::new()?;
    std::fs::write(&file, script)?;
    let mut command = client("mariadb", port);
    output_of(command.args(["--batch", "--skip-column-names"]).stdin(file.reopen()?))
}
