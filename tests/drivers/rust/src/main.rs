//! Usage: drivers DRIVER URL [CONTROL_FILE]

mod scenario;
mod with_sqlx;
mod with_tokio_postgres;

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (driver, url, control) = (&arguments[0], &arguments[1], arguments.get(2));
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(async {
        match (driver.as_str(), url.starts_with("postgres")) {
            ("tokio-postgres", _) => with_tokio_postgres::run(url, control).await,
            (_, true) => with_sqlx::postgres::run(url, control).await,
            (_, false) => with_sqlx::mysql::run(url, control).await,
        }
    });
}
