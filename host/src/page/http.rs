//! Serves the live page on loopback, to whoever has the token in its address.
//!
//! A connection carries one request, which has no body.

use super::{Subject, document};
use crate::sql::SqlError;
use anyhow::{Context, Result};
use parking_lot::{Condvar, Mutex};
use serde_json::Value as Json;
use std::collections::HashMap;
use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;

/// A browser sends every cookie that any program on localhost has set.
const LONGEST_REQUEST: usize = 64 << 10;
/// A browser opens six for each profile.
const MOST_SOCKETS: usize = 64;
/// How long a client may take to send its request, and again to read the answer.
const PATIENCE: Duration = Duration::from_secs(10);
/// A tab that has not asked for this long counts as closed. A hidden one asks once a second.
const TAB_SILENCE: Duration = Duration::from_millis(1500);
/// The longest that the end of a run waits for a tab.
const LONGEST_CATCH_UP: Duration = Duration::from_secs(3);

pub(super) type Query = HashMap<String, String>;

/// The page has a thread of its own, so that no statement waits for it.
pub(super) struct Live {
    site: Arc<Site>,
    _runtime: tokio::runtime::Runtime,
}

struct Site {
    subject: Arc<Subject>,
    token: String,
    /// When a tab last asked, unless it has been told all there is to tell.
    last_asked: Mutex<Option<Instant>>,
    told_all: Condvar,
}

struct Reply {
    status: &'static str,
    kind: &'static str,
    body: String,
    /// With this, the tab has everything of a server that has stopped.
    is_last: bool,
}

impl Reply {
    fn text(status: &'static str, body: impl Into<String>) -> Self {
        Self { status, kind: "text/plain", body: body.into(), is_last: false }
    }

    fn json(answer: Result<Json, SqlError>) -> Self {
        match answer {
            Ok(json) => Self { kind: "application/json", ..Self::text("200 OK", json.to_string()) },
            Err(error) => Self::text("400 Bad Request", error.to_string()),
        }
    }
}

impl Live {
    /// Listens, and logs the address.
    pub(super) fn start(port: u16, subject: Arc<Subject>) -> Result<Self> {
        let mut builder = tokio::runtime::Builder::new_multi_thread();
        let runtime = builder.worker_threads(1).thread_name("page").enable_all().build()?;
        let listener = runtime.block_on(TcpListener::bind((Ipv4Addr::LOCALHOST, port)));
        let listener = listener.with_context(|| {
            format!("cannot serve the page on port {port} (--ui without a port picks a free one)")
        })?;
        let random = ring::rand::generate::<[u8; 16]>(&ring::rand::SystemRandom::new());
        let token = hex::encode(random.ok().context("the system gives no random bytes")?.expose());
        tracing::info!("page: http://{}/{token}/", listener.local_addr()?);
        let (last_asked, told_all) = Default::default();
        let site = Arc::new(Site { subject, token, last_asked, told_all });
        runtime.spawn(accept(listener, site.clone()));
        Ok(Self { site, _runtime: runtime })
    }

    /// Waits briefly until an open tab has the last statements of a server that has stopped.
    pub(super) fn let_tab_catch_up(&self) {
        let is_open =
            |asked: &mut Option<Instant>| asked.is_some_and(|it| it.elapsed() < TAB_SILENCE);
        let Site { last_asked, told_all, .. } = &*self.site;
        told_all.wait_while_for(&mut last_asked.lock(), is_open, LONGEST_CATCH_UP);
    }
}

async fn accept(listener: TcpListener, site: Arc<Site>) {
    let sockets = Arc::new(Semaphore::new(MOST_SOCKETS));
    while let Ok(permit) = sockets.clone().acquire_owned().await {
        let Ok((socket, _)) = listener.accept().await else {
            // Out of descriptors, the same error would come again at once.
            tokio::time::sleep(Duration::from_millis(50)).await;
            continue;
        };
        let site = site.clone();
        tokio::spawn(async move { (site.serve(socket).await, permit) });
    }
}

impl Site {
    async fn serve(&self, mut socket: TcpStream) -> std::io::Result<()> {
        let (mut bytes, deadline) = (Vec::new(), tokio::time::Instant::now() + PATIENCE);
        let reply = loop {
            bytes.reserve(4096);
            if tokio::time::timeout_at(deadline, socket.read_buf(&mut bytes)).await?? == 0 {
                return Ok(());
            }
            let mut headers = [httparse::EMPTY_HEADER; 64];
            let mut request = httparse::Request::new(&mut headers);
            match request.parse(&bytes) {
                Ok(httparse::Status::Complete(_)) => break self.answer(&request).await,
                Ok(httparse::Status::Partial) if bytes.len() < LONGEST_REQUEST => {}
                _ => break Reply::text("400 Bad Request", "This port serves stuntdb's page."),
            }
        };
        let Reply { status, kind, body, is_last } = reply;
        let response = format!(
            "HTTP/1.1 {status}\r\nContent-Type: {kind}; charset=utf-8\r\nContent-Length: {}\r\n\
             Content-Security-Policy: {}; frame-ancestors 'none'\r\n\
             X-Content-Type-Options: nosniff\r\nReferrer-Policy: same-origin\r\n\
             Cross-Origin-Resource-Policy: same-origin\r\nCross-Origin-Opener-Policy: same-origin\r\n\
             Cache-Control: no-store\r\nConnection: close\r\n\r\n{body}",
            body.len(),
            document::policy(true),
        );
        tokio::time::timeout(PATIENCE, socket.write_all(response.as_bytes())).await??;
        if is_last {
            *self.last_asked.lock() = None;
            self.told_all.notify_all();
        }
        Ok(())
    }

    async fn answer(&self, request: &httparse::Request<'_, '_>) -> Reply {
        let header = |name: &str| {
            let found = request.headers.iter().find(|it| it.name.eq_ignore_ascii_case(name));
            found.map(|it| String::from_utf8_lossy(it.value))
        };
        // Any port will do, since a tunnel may lead here. Another name may be a stranger's.
        let host = header("host").unwrap_or_default();
        let name = host.rsplit_once(':').map_or(&*host, |(name, _)| name);
        if !matches!(name, "127.0.0.1" | "localhost")
            || header("origin").is_some_and(|origin| origin != format!("http://{host}"))
        {
            return Reply::text("403 Forbidden", "The page answers only itself, on localhost.");
        }
        let target = request.path.unwrap_or_default().trim_start_matches('/');
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let (token, path) = path.split_once('/').unwrap_or((path, ""));
        // Hashes are compared in constant time.
        if blake3::hash(token.as_bytes()) != blake3::hash(self.token.as_bytes()) {
            let advice =
                "Open the whole address that stuntdb has printed. It changes with each start.";
            return Reply::text("403 Forbidden", advice);
        }
        let query: Query = url::form_urlencoded::parse(query.as_bytes()).into_owned().collect();
        let subject = &self.subject;
        match (request.method.unwrap_or_default(), path) {
            ("GET", "") => Reply {
                kind: "text/html",
                ..Reply::text("200 OK", document::html(&subject.about, None))
            },
            ("GET", "events") => {
                *self.last_asked.lock() = Some(Instant::now());
                let from = query.get("from").and_then(|it| it.parse().ok()).unwrap_or(0);
                let mut events = subject.events(from);
                let is_last = events["ended"] == true && events["more"] == false;
                if is_last {
                    events["overview"] = subject.overview();
                }
                Reply { is_last, ..Reply::json(Ok(events)) }
            }
            ("GET", "overview") => Reply::json(Ok(subject.overview())),
            ("GET", "rows") => Reply::json(subject.clone().control("rows".into(), query).await),
            ("POST", "fail" | "delay" | "drop" | "reset") => {
                Reply::json(subject.clone().control(path.into(), query).await)
            }
            _ => Reply::text("404 Not Found", "The page has nothing at this address."),
        }
    }
}
