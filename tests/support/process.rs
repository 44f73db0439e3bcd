//! The `stuntdb` binary as a child process.

use super::{kept, wait_for};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};

/// The binary, with a cache that all tests share.
pub fn stuntdb() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_stuntdb"));
    command.env("STUNTDB_CACHE", kept("cache"));
    command
}

/// A running server, which is killed when dropped.
pub struct Served {
    child: Child,
    log: Arc<Mutex<String>>,
    pub port: u16,
    /// Zero unless `--mysql-port` was given.
    pub mysql_port: u16,
}

impl Served {
    /// Runs `stuntdb serve` on a free port.
    pub fn start(scenario: &Path, flags: &[&str]) -> Self {
        Self::spawn(stuntdb().arg("serve").arg(scenario).args(["--port", "0"]).args(flags))
    }

    /// Runs any command that serves, and waits for its URLs.
    pub fn spawn(command: &mut Command) -> Self {
        let mysql = command.get_args().any(|flag| flag == "--mysql-port");
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let log = Arc::new(Mutex::new(String::new()));
        let (stderr, sink) = (BufReader::new(child.stderr.take().unwrap()), log.clone());
        let reader = std::thread::spawn(move || {
            for line in stderr.lines().map_while(Result::ok) {
                sink.lock().unwrap().push_str(&(line + "\n"));
            }
        });
        let urls = BufReader::new(child.stdout.take().unwrap()).lines().map_while(Result::ok);
        let wanted = 1 + usize::from(mysql);
        let ports: Vec<u16> =
            urls.take(wanted).map(|line| url::Url::parse(&line).unwrap().port().unwrap()).collect();
        let served = Self {
            child,
            log,
            port: ports.first().copied().unwrap_or(0),
            mysql_port: ports.get(1).copied().unwrap_or(0),
        };
        if ports.len() < wanted {
            reader.join().unwrap();
            panic!("stuntdb did not start:\n{}", served.log());
        }
        served
    }

    pub fn url(&self, database: &str) -> String {
        format!("postgres://stuntdb@127.0.0.1:{}/{database}", self.port)
    }

    pub fn mysql_url(&self, database: &str) -> String {
        format!("mysql://stuntdb@127.0.0.1:{}/{database}", self.mysql_port)
    }

    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    /// Its standard error so far.
    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    /// Waits until the log holds `text` this many times. A load logs `loaded NAME`.
    pub fn wait_for_log(&self, text: &str, times: usize) {
        wait_for(&format!("{text:?} in the log"), || {
            (self.log.lock().unwrap().matches(text).count() >= times).then_some(())
        });
    }

    /// Sends a signal and waits for the end.
    pub fn stop(&mut self, signal: rustix::process::Signal) -> ExitStatus {
        let pid = rustix::process::Pid::from_child(&self.child);
        rustix::process::kill_process(pid, signal).unwrap();
        self.child.wait().unwrap()
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            let log = self.log();
            let lines: Vec<_> = log.lines().collect();
            eprintln!(
                "end of stuntdb's log:\n{}",
                lines[lines.len().saturating_sub(30)..].join("\n")
            );
        }
    }
}
