//! A private MariaDB, as the oracle of tests and as an upstream.

use super::wire::Wire;
use crate::support::{kept, output_of, wait_for};
use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};

/// Runs the server until standard input closes, which it does however the test process ends.
const WATCHDOG: &str = r#"
folder=$1
shift
"$@" >"$folder/log" 2>&1 </dev/null &
server=$!
read -r _
kill -KILL $server 2>/dev/null
wait $server
rm -rf "$folder"
"#;

/// `--user=root` lets it run as root, and is ignored for anyone else.
const SMALL: [&str; 5] = [
    "--no-defaults",
    "--user=root",
    "--innodb-log-file-size=4M",
    "--innodb-buffer-pool-size=16M",
    "--innodb-flush-log-at-trx-commit=0",
];

const SETTINGS: [&str; 6] = [
    "--bind-address=127.0.0.1",
    "--skip-name-resolve",
    "--character-set-server=utf8mb4",
    "--default-time-zone=+00:00",
    "--max-allowed-packet=64M",
    "--debug-no-sync",
];

/// Stopped when dropped. `root` has no password, and TLS is offered.
pub struct MariaDb {
    pub port: u16,
    folder: PathBuf,
    watchdog: Mutex<Child>,
    databases: AtomicUsize,
}

impl MariaDb {
    /// One server for all the tests that only need databases of their own. Never stop it.
    pub fn shared() -> &'static Self {
        static SHARED: OnceLock<MariaDb> = OnceLock::new();
        SHARED.get_or_init(Self::start)
    }

    pub fn start() -> Self {
        // Another process can take the port between our choosing it and the server's binding it.
        let started = Self::try_start().or_else(|_| Self::try_start());
        started.unwrap_or_else(|log| panic!("MariaDB did not start:\n{log}"))
    }

    fn try_start() -> Result<Self, String> {
        let folder = tempfile::Builder::new().prefix("stuntdb-mariadb").tempdir().unwrap().keep();
        output_of(Command::new("cp").arg("-R").arg(template()).arg(folder.join("data")));
        let made = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
        fs::write(folder.join("cert.pem"), made.cert.pem()).unwrap();
        fs::write(folder.join("key.pem"), made.signing_key.serialize_pem()).unwrap();
        let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let paths = [
            ("datadir", "data"),
            ("socket", "socket"),
            ("ssl-cert", "cert.pem"),
            ("ssl-key", "key.pem"),
        ];
        let debian = Some(Path::new("/usr/sbin/mariadbd")).filter(|path| path.exists());
        let watchdog = Command::new("sh")
            .args(["-c", WATCHDOG, "watchdog"])
            .args([&folder, debian.unwrap_or(Path::new("mariadbd"))])
            .args(SMALL)
            .args(SETTINGS)
            .args(paths.map(|(flag, name)| format!("--{flag}={}", folder.join(name).display())))
            .arg(format!("--port={port}"))
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let server = Self { port, folder, watchdog: watchdog.into(), databases: 0.into() };
        let log = wait_for("MariaDB to start", || {
            let log = fs::read_to_string(server.folder.join("log")).ok()?;
            (log.contains("ready for connections") || log.contains("Aborting")).then_some(log)
        });
        if log.contains("Aborting") { Err(log) } else { Ok(server) }
    }

    /// Makes a new database, runs `ddl` in it, and returns its URL.
    pub fn database(&self, ddl: &str) -> String {
        let name = format!("test{}", self.databases.fetch_add(1, Ordering::Relaxed));
        Wire::connect(&self.url("")).rows(&format!("create database {name}; use {name}; {ddl}"));
        self.url(&name)
    }

    pub fn url(&self, database: &str) -> String {
        format!("mysql://root@127.0.0.1:{}/{database}", self.port)
    }

    /// A file of the server's: `cert.pem` or `socket`.
    pub fn file(&self, name: &str) -> String {
        self.folder.join(name).display().to_string()
    }

    /// Ends the server at once, as a crash would, and waits until it is gone.
    pub fn stop(&self) {
        // Waiting closes the watchdog's standard input first.
        let _ = self.watchdog.lock().unwrap().wait();
    }
}

impl Drop for MariaDb {
    fn drop(&mut self) {
        self.stop();
    }
}

/// A data folder that was installed once: copying it is many times cheaper.
fn template() -> &'static Path {
    static TEMPLATE: OnceLock<PathBuf> = OnceLock::new();
    TEMPLATE.get_or_init(|| {
        let store = kept("mariadb");
        let version = output_of(Command::new("mariadb").arg("--version"));
        let template = store.join(format!("{:.16}", blake3::hash(version.as_bytes()).to_hex()));
        let lock = File::create(store.join("lock")).unwrap();
        lock.lock().unwrap();
        if !template.exists() {
            let draft = store.join("draft");
            let _ = fs::remove_dir_all(&draft);
            let mut install = Command::new("mariadb-install-db");
            // The script would try to hand the folder over to that user.
            install.args(SMALL.iter().filter(|flag| !flag.starts_with("--user")));
            install.args([
                "--auth-root-authentication-method=normal",
                "--skip-test-db",
                "--skip-name-resolve",
            ]);
            output_of(install.arg(format!("--datadir={}", draft.display())));
            fs::rename(&draft, &template).unwrap();
        }
        template
    })
}
