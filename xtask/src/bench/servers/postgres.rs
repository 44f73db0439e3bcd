//! A private PostgreSQL with fsync off.

use super::{Process, free_port};
use crate::bench::client::{Client, USER};
use crate::bench::{books, output_of};
use anyhow::{Context, Result};
use rustix::process::Signal;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;
use std::sync::OnceLock;
use tempfile::TempDir;

const SETTINGS: [&str; 5] = [
    "--fsync=off",
    "--synchronous_commit=off",
    "--full_page_writes=off",
    "--listen_addresses=127.0.0.1",
    "--unix_socket_directories=",
];

pub struct Postgres {
    pub port: u16,
    _process: Process,
    _folder: TempDir,
}

impl Postgres {
    /// Runs initdb, starts the server and waits until it takes a connection.
    pub fn start() -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let (user, group) = owner()?.unzip();
        std::os::unix::fs::chown(folder.path(), user, group)?;
        let flags = ["--username", USER, "--auth=trust", "--encoding=UTF8", "--locale=C"];
        output_of(as_owner("initdb")?.args(flags).arg("--no-sync").arg(folder.path()))?;

        let port = free_port()?;
        let mut command = as_owner("postgres")?;
        command.arg("-D").arg(folder.path()).arg(format!("--port={port}")).args(SETTINGS);
        let mut process = Process::spawn(&mut command, Signal::QUIT)?;
        process.wait_until(|| Client::connect(port))?;
        Ok(Self { port, _process: process, _folder: folder })
    }

    pub fn with_books(count: usize) -> Result<Self> {
        let server = Self::start()?;
        let mut client = Client::connect(server.port)?;
        client.query(&books::script(count))?;
        client.query("vacuum analyze books")?;
        Ok(server)
    }

    /// Makes the database `seed` by this script, for others to be copied from.
    pub fn with_template(script: &str) -> Result<Self> {
        let server = Self::start()?;
        Client::connect(server.port)?.query("create database seed")?;
        Client::connect_to(server.port, "seed")?.query(script)?;
        Ok(server)
    }
}

pub fn url(port: u16) -> String {
    format!("postgres://{USER}@127.0.0.1:{port}/{USER}")
}

/// One of PostgreSQL's programs. Debian keeps them off the path, behind slower wrappers.
pub fn tool(name: &str) -> Result<PathBuf> {
    let debian = std::fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let newest = debian.map(|version| version.path().join("bin")).max();
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut folders = newest.into_iter().chain(std::env::split_paths(&path));
    let folder = folders.find(|folder| folder.join("initdb").is_file());
    Ok(folder.context("PostgreSQL is not installed; `cargo xtask test` installs it")?.join(name))
}

/// The `postgres` user and group when we are root, as whom the server refuses to run.
fn owner() -> Result<Option<(u32, u32)>> {
    static OWNER: OnceLock<(u32, u32)> = OnceLock::new();
    if rustix::process::geteuid().is_root() && OWNER.get().is_none() {
        let id = |flag| -> Result<u32> {
            Ok(output_of(Command::new("id").args([flag, "postgres"]))?.trim().parse()?)
        };
        let _ = OWNER.set((id("-u")?, id("-g")?));
    }
    Ok(OWNER.get().copied())
}

fn as_owner(program: &str) -> Result<Command> {
    let mut command = Command::new(tool(program)?);
    if let Some((user, group)) = owner()? {
        command.uid(user).gid(group);
    }
    command.current_dir("/");
    Ok(command)
}
