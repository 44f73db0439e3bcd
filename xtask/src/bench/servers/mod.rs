//! The servers that are measured. Each listens on loopback and ends when it is dropped.

pub mod floor;
pub mod mariadb;
pub mod pglite;
pub mod postgres;
pub mod stuntdb;

use super::machine;
use anyhow::{Context, Result, bail};
use rustix::process::{Pid, Signal, kill_process};
use std::net::{Ipv4Addr, TcpListener};
use std::process::{Child, Command, Stdio};
use tempfile::NamedTempFile;

pub struct Process {
    child: Child,
    log: NamedTempFile,
    stop: Signal,
}

impl Process {
    fn spawn(command: &mut Command, stop: Signal) -> Result<Self> {
        let log = NamedTempFile::new()?;
        let child = command.stdin(Stdio::null()).stderr(log.reopen()?).spawn();
        Ok(Self { child: child.with_context(|| format!("starting {command:?}"))?, log, stop })
    }

    fn log(&self) -> String {
        std::fs::read_to_string(&self.log).unwrap_or_default()
    }

    /// Tries until the server lets `attempt` succeed.
    fn wait_until<T>(&mut self, mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
        machine::wait_for("a server to start", || match self.child.try_wait()? {
            Some(status) => bail!("a server ended with {status}:\n{}", self.log()),
            None => Ok(attempt().ok()),
        })
    }

    /// Resident megabytes, mapped files included.
    pub fn memory(&self) -> Result<f64> {
        machine::megabytes(&format!("/proc/{}/status", self.child.id()), "VmRSS")
    }

    /// The most that [`Self::memory`] has been.
    pub fn peak_memory(&self) -> Result<f64> {
        machine::megabytes(&format!("/proc/{}/status", self.child.id()), "VmHWM")
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Once a child has been waited for, its id may be another's.
        if let Ok(None) = self.child.try_wait() {
            let _ = kill_process(Pid::from_child(&self.child), self.stop);
            let _ = self.child.wait();
        }
    }
}

fn free_port() -> Result<u16> {
    Ok(TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?.port())
}
