//! Hot reload, as an application sees it.

use crate::{cargo, command, guests, root, target};
use anyhow::{Context, Result, ensure};
use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use tokio_postgres::NoTls;

const QUERY: &str = "select id, title from books where id = $1";
/// Ample for an unoptimized host to compile a plugin on a busy machine.
const PATIENCE: Duration = Duration::from_secs(120);

/// A running `stuntdb serve`, which is killed when dropped.
pub struct Server {
    child: Child,
    pub url: String,
}

impl Server {
    /// Returns once the server has printed its URL.
    pub fn start(serve: &mut Command) -> Result<Self> {
        let child = serve.stdout(Stdio::piped()).spawn().context("cannot start stuntdb")?;
        let mut server = Self { child, url: String::new() };
        let url = server.child.stdout.take().and_then(|out| BufReader::new(out).lines().next());
        server.url = url.context("stuntdb ended before it served")??;
        Ok(server)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub fn run() -> Result<()> {
    let (first, second) = (guests::build("bookstore")?, guests::build("second-edition")?);
    // Asking for examples turns on the tests' features, so that one build serves both.
    crate::run(cargo().args(["build", "--locked", "-p", "stuntdb", "--bins", "--examples"]))?;

    let scenario = tempfile::tempdir()?;
    fs::create_dir(scenario.path().join("data"))?;
    for file in ["schema.sql", "tables.yaml", "data/books.csv"] {
        fs::copy(root().join("plugins/bookstore").join(file), scenario.path().join(file))?;
    }
    let plugin = scenario.path().join("bookstore.wasm");
    fs::copy(first, &plugin)?;

    let mut serve = command(target().join("debug/stuntdb"));
    serve.arg("serve").arg(scenario.path()).args(["--port", "0", "--quiet"]);
    let server = Server::start(&mut serve)?;
    println!("\nThe bookstore is served at {}", server.url);

    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(converse(&server.url, &plugin, &second))
}

async fn converse(url: &str, plugin: &Path, replacement: &Path) -> Result<()> {
    let (client, connection) = tokio_postgres::connect(url, NoTls).await?;
    tokio::spawn(connection);
    let insert = "insert into books (title, author, price) values ($1, 'Lem', 7.25) returning id";
    let id: i64 = client.query_one(insert, &[&"Solaris"]).await?.try_get("id")?;
    println!("\n{insert}\n  -> {id}");

    let prepared = client.prepare(QUERY).await?;
    let title = async || client.query_one(&prepared, &[&id]).await?.try_get::<_, String>("title");
    let before = title().await?;
    println!("{QUERY}\n  -> {id}, {before}");
    ensure!(before == "Solaris", "the bookstore did not keep the book");

    println!("\nReplacing bookstore.wasm; the connection and its prepared statement stay open.");
    fs::copy(replacement, plugin)?;
    let start = Instant::now();
    loop {
        let after = title().await?;
        if after != before {
            println!("\n{QUERY}\n  -> {id}, {after}");
            return Ok(());
        }
        ensure!(start.elapsed() < PATIENCE, "the answer did not change");
        std::thread::sleep(Duration::from_millis(10));
    }
}
