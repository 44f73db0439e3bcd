//! stuntdb as users run it: journal on, limits on, and only the log of statements off.

use super::Process;
use crate::bench::Bench;
use crate::bench::books::Scenario;
use crate::bench::client::Client;
use anyhow::{Context, Result};
use rustix::process::Signal;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Stdio;

pub struct Stuntdb {
    pub port: u16,
    /// Zero unless `--mysql-port` was given.
    pub mysql_port: u16,
    pub process: Process,
}

impl Stuntdb {
    pub fn serve(bench: &Bench, scenario: &Scenario) -> Result<Self> {
        Self::start(bench, "serve", scenario.path(), &[])
    }

    /// Runs any command that serves, and waits for its URLs.
    pub fn start(bench: &Bench, verb: &str, scenario: &Path, flags: &[&str]) -> Result<Self> {
        let mut command = bench.stuntdb();
        command.arg(verb).arg(scenario).args(["--port", "0", "--quiet"]).args(flags);
        let mut process = Process::spawn(command.stdout(Stdio::piped()), Signal::TERM)?;
        let mut urls = BufReader::new(process.child.stdout.take().context("no stdout")?).lines();
        let mut next_port = || {
            let port = urls.next().and_then(|url| port_of(&url.ok()?));
            port.with_context(|| format!("stuntdb did not start:\n{}", process.log()))
        };
        let port = next_port()?;
        let mysql_port = if flags.contains(&"--mysql-port") { next_port()? } else { 0 };
        Ok(Self { port, mysql_port, process })
    }

    /// Fails if any statement went unmatched, or a plugin failed.
    pub fn verify(&self) -> Result<()> {
        Client::connect(self.port)?.query("call stuntdb.verify()").map(drop)
    }
}

fn port_of(url: &str) -> Option<u16> {
    url.rsplit_once(':')?.1.split_once('/')?.0.parse().ok()
}
