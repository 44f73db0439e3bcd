//! A private PostgreSQL, as the oracle of tests and as an upstream.

use super::{kept, output_of, wait_for};
use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};

/// Runs the server until standard input closes, which it does however the test process ends.
const WATCHDOG: &str = r#"
"$1" -D "$2/data" -p "$3" >"$2/log" 2>&1 </dev/null &
server=$!
read -r _
kill -QUIT $server 2>/dev/null
wait $server
rm -rf "$2"
"#;

const SETTINGS: &str = "
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
fsync = off
synchronous_commit = off
full_page_writes = off
autovacuum = off
jit = off
shared_buffers = 16MB
max_connections = 200
dynamic_shared_memory_type = mmap
timezone = 'UTC'
";

/// How clients get in. The superuser is `postgres`.
#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    /// The method (`scram-sha-256`, `md5` or `password`) and the password. None trusts everyone.
    pub password: Option<(&'a str, &'a str)>,
    /// Demands TLS, with a self-signed certificate for `localhost`.
    pub tls: bool,
}

/// A private PostgreSQL, stopped when dropped.
pub struct Postgres {
    pub port: u16,
    folder: PathBuf,
    password: Option<String>,
    watchdog: Mutex<Child>,
    databases: AtomicUsize,
}

impl Postgres {
    pub fn start() -> Self {
        Self::start_with(Options::default())
    }

    /// One server for all the tests that only need databases of their own. Never stop it.
    pub fn shared() -> &'static Self {
        static SHARED: OnceLock<Postgres> = OnceLock::new();
        SHARED.get_or_init(Self::start)
    }

    pub fn start_with(options: Options<'_>) -> Self {
        // Another process can take the port between our choosing it and the server's binding it.
        let mut log = String::new();
        for _ in 0..5 {
            match Self::try_start(options) {
                Ok(server) => return server,
                Err(text) => log = text,
            }
        }
        panic!("PostgreSQL did not start:\n{log}");
    }

    fn try_start(options: Options<'_>) -> Result<Self, String> {
        let folder = tempfile::Builder::new().prefix("stuntdb-oracle").tempdir().unwrap().keep();
        let data = folder.join("data");
        output_of(Command::new("cp").arg("-Rp").arg(template()).arg(&data));
        configure(&data, options);
        hand_over(&folder);
        if let Some((method, password)) = options.password {
            set_password(&data, method, password);
        }
        let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let watchdog = as_owner(Path::new("sh"))
            .args(["-c", WATCHDOG, "watchdog"])
            .args([tool("postgres"), folder.clone(), port.to_string().into()])
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let server = Self {
            port,
            folder,
            password: options.password.map(|(_, password)| password.to_owned()),
            watchdog: Mutex::new(watchdog),
            databases: AtomicUsize::new(0),
        };
        let log = wait_for("PostgreSQL to start", || {
            Some(server.log())
                .filter(|log| log.contains("ready to accept") || log.contains("FATAL"))
        });
        if log.contains("ready to accept") { Ok(server) } else { Err(log) }
    }

    /// Makes a new database, runs `ddl` in it, and returns its URL.
    pub fn database(&self, ddl: &str) -> String {
        let name = format!("test{}", self.databases.fetch_add(1, Ordering::Relaxed));
        psql(&self.url("postgres"), &format!("create database {name} template template0"));
        let url = self.url(&name);
        if !ddl.is_empty() {
            psql(&url, ddl);
        }
        url
    }

    /// With the password, if there is one.
    pub fn url(&self, database: &str) -> String {
        let password = self.password.as_ref().map_or_else(String::new, |password| {
            let all = percent_encoding::NON_ALPHANUMERIC;
            format!(":{}", percent_encoding::utf8_percent_encode(password, all))
        });
        format!("postgres://postgres{password}@127.0.0.1:{}/{database}", self.port)
    }

    /// The PEM file of a server that was started with TLS.
    pub fn certificate(&self) -> PathBuf {
        self.folder.join("data/server.crt")
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.folder.join("log")).unwrap_or_default()
    }

    /// Ends the server at once, as a crash would, and waits until it is gone.
    pub fn stop(&self) {
        // Waiting closes the watchdog's standard input first.
        let _ = self.watchdog.lock().unwrap().wait();
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.stop();
    }
}

/// The path of one of PostgreSQL's programs: `psql`, `pgbench`, `pg_dump`.
pub fn tool(name: &str) -> PathBuf {
    static FOLDER: OnceLock<PathBuf> = OnceLock::new();
    let folder = FOLDER.get_or_init(|| {
        let debian = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
        let mut folders: Vec<PathBuf> = debian.map(|version| version.path().join("bin")).collect();
        folders.sort();
        folders.reverse();
        folders.extend(std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()));
        let found = folders.into_iter().find(|folder| folder.join("initdb").is_file());
        found.expect("PostgreSQL is not installed; `cargo xtask test` installs it")
    });
    folder.join(name)
}

/// Runs a script that must succeed, and returns its rows: one a line, cells joined by `|`.
#[track_caller]
pub fn psql(url: &str, script: &str) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, script).unwrap();
    let mut command = Command::new(tool("psql"));
    command.args(["-XqAtw", "-v", "ON_ERROR_STOP=1", "-d", url, "-f"]).arg(file.path());
    output_of(command.env("PGCLIENTENCODING", "UTF8"))
}

/// A data folder that initdb made once: copying it is many times cheaper.
fn template() -> &'static Path {
    static TEMPLATE: OnceLock<PathBuf> = OnceLock::new();
    TEMPLATE.get_or_init(|| {
        let version = output_of(Command::new(tool("initdb")).arg("--version"));
        let store = kept("oracle");
        let template = store.join(version.replace(|c: char| !c.is_ascii_alphanumeric(), "-"));
        let lock = File::create(store.join("lock")).unwrap();
        lock.lock().unwrap();
        if !template.exists() {
            // The `postgres` user may be unable to reach the target folder.
            let scratch = tempfile::tempdir().unwrap();
            hand_over(scratch.path());
            let (data, draft) = (scratch.path().join("data"), store.join("draft"));
            let flags = "-U postgres -A trust -E UTF8 --locale=C --no-sync --wal-segsize=1 -D";
            output_of(as_owner(&tool("initdb")).args(flags.split(' ')).arg(&data));
            let _ = fs::remove_dir_all(&draft);
            output_of(Command::new("cp").arg("-Rp").arg(&data).arg(&draft));
            fs::rename(&draft, &template).unwrap();
        }
        template
    })
}

fn configure(data: &Path, options: Options<'_>) {
    let mut settings = SETTINGS.to_owned();
    if options.tls {
        let made = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
        fs::write(data.join("server.crt"), made.cert.pem()).unwrap();
        fs::write(data.join("server.key"), made.signing_key.serialize_pem()).unwrap();
        fs::set_permissions(data.join("server.key"), fs::Permissions::from_mode(0o600)).unwrap();
        settings += "ssl = on\n";
    }
    fs::write(data.join("postgresql.auto.conf"), settings).unwrap();
    let kind = if options.tls { "hostssl" } else { "host" };
    let method = options.password.map_or("trust", |(method, _)| method);
    fs::write(data.join("pg_hba.conf"), format!("{kind} all all 127.0.0.1/32 {method}\n")).unwrap();
}

fn set_password(data: &Path, method: &str, password: &str) {
    let stored = if method == "md5" { "md5" } else { "scram-sha-256" };
    let script = tempfile::NamedTempFile::new().unwrap();
    let literal = password.replace('\'', "''");
    fs::write(&script, format!("alter role postgres password '{literal}'\n")).unwrap();
    let mut command = as_owner(&tool("postgres"));
    command.args(["--single", "-c", &format!("password_encryption={stored}"), "-D"]).arg(data);
    output_of(command.arg("postgres").stdin(File::open(&script).unwrap()));
}

/// The `postgres` user and group when we are root, as whom the server refuses to run.
fn owner() -> Option<(u32, u32)> {
    static OWNER: OnceLock<Option<(u32, u32)>> = OnceLock::new();
    let id = |flag| output_of(Command::new("id").args([flag, "postgres"])).trim().parse().unwrap();
    *OWNER.get_or_init(|| rustix::process::geteuid().is_root().then(|| (id("-u"), id("-g"))))
}

fn as_owner(program: &Path) -> Command {
    let mut command = Command::new(program);
    if let Some((user, group)) = owner() {
        command.uid(user).gid(group);
    }
    command.current_dir("/");
    command
}

fn hand_over(folder: &Path) {
    if let Some((user, group)) = owner() {
        output_of(Command::new("chown").arg("-R").arg(format!("{user}:{group}")).arg(folder));
    }
}
