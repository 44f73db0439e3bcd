//! PGlite's socket server: PostgreSQL compiled to WebAssembly, in memory, under Node.js.

use super::{Process, free_port};
use crate::bench::client::Client;
use crate::bench::load::{Load, Pgbench};
use crate::bench::{books, installed, output_of};
use anyhow::Result;
use rustix::process::Signal;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub struct Pglite {
    pub port: u16,
    pub process: Process,
}

/// Gives the server's script.
pub fn install() -> Result<PathBuf> {
    let manifests = ["package.json", "package-lock.json"];
    let project = installed("pglite", "xtask/bench/pglite", &manifests, |folder| {
        let flags = ["ci", "--ignore-scripts", "--no-audit", "--no-fund"];
        output_of(Command::new("npm").args(flags).current_dir(folder))
    })?;
    Ok(project.join("node_modules/.bin/pglite-server"))
}

impl Pglite {
    pub fn start(script: &Path) -> Result<Self> {
        let port = free_port()?;
        let mut command = Command::new("node");
        command.arg(script).arg(format!("--port={port}")).arg("--max-connections=20");
        let mut process = Process::spawn(command.stdout(Stdio::null()), Signal::KILL)?;
        process.wait_until(|| Client::connect(port))?;
        Ok(Self { port, process })
    }

    pub fn with_books(script: &Path, count: usize) -> Result<Self> {
        let server = Self::start(script)?;
        Client::connect(server.port)?.query(&(books::script(count) + "; analyze books"))?;
        Ok(server)
    }
}

/// All of PGlite's connections share one session, in which pgbench would find the prepared
/// statements of its last run.
pub struct SharedSession(pub Pgbench);

impl SharedSession {
    fn forget(&self) -> Result<()> {
        Client::connect(self.0.port)?.query("deallocate all").map(drop)
    }
}

impl Load for SharedSession {
    fn check(&self) -> Result<()> {
        self.forget().and_then(|()| self.0.check())
    }

    fn run(&self, count: usize) -> Result<f64> {
        self.forget().and_then(|()| self.0.run(count))
    }
}
