//! Getting into the real database, as libpq's URLs ask.

use super::Front;
use crate::support::oracle::{Options, Postgres};
use crate::support::{Scenario, Served, assert_contains, stuntdb};

const PASSWORD: &str = "hunter2 @/:?#%é";
const ENCRYPTED: &str = "select ssl from pg_stat_ssl where pid = pg_backend_pid()";

/// The answer to a query through this upstream. No password may show in it or in the log.
fn ask(url: &str, sql: &str) -> String {
    let front = Front::of(url, &[]);
    let answers = front.connect().query(sql);
    assert!(!answers.contains("hunter") && !front.served.log().contains("hunter"));
    answers
}

#[test]
fn each_kind_of_password_is_given_and_never_shown() {
    for method in ["scram-sha-256", "md5", "password"] {
        let postgres =
            Postgres::start_with(Options { password: Some((method, PASSWORD)), tls: false });
        let url =
            |login: &str| format!("postgresql://{login}@127.0.0.1:{}/postgres", postgres.port);
        assert_contains(&ask(&postgres.url("postgres"), "select 6 * 7"), &["DataRow 42"]);
        assert_contains(
            &ask(&url("postgres:hunter3"), "select 6 * 7"),
            &["ERROR 08001", "authentication failed"],
        );
        assert_contains(
            &ask(&url("postgres"), "select 6 * 7"),
            &["ERROR 08001", "wants a password"],
        );
        let scenario = Scenario::of(&[]);
        let mut serve = stuntdb();
        serve.arg("serve").arg(scenario.path()).args([
            "--port",
            "0",
            "--upstream",
            &url("postgres"),
        ]);
        let served = Served::spawn(serve.env("PGPASSWORD", PASSWORD));
        assert_eq!(super::Wire::connect(&served.url("shop")).rows("select 6 * 7"), ["42"]);
    }
}

#[test]
fn tls_is_as_strict_as_sslmode_asks() {
    let postgres =
        Postgres::start_with(Options { password: Some(("scram-sha-256", PASSWORD)), tls: true });
    let stranger = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    let files = Scenario::of(&[("other.crt", &stranger.cert.pem())]);
    let [own, other] = [postgres.certificate(), files.path().join("other.crt")]
        .map(|path| format!("sslrootcert={}", path.display()));
    for (parameters, expected) in [
        (String::new(), "DataRow t"),
        ("sslmode=require&channel_binding=require".to_owned(), "DataRow t"),
        (format!("sslmode=verify-ca&{own}"), "DataRow t"),
        (format!("sslmode=verify-full&{own}&host=localhost"), "DataRow t"),
        (format!("sslmode=verify-full&{own}"), "not valid for name"),
        (format!("sslmode=verify-ca&{other}"), "invalid peer certificate"),
        (format!("sslmode=require&{other}"), "invalid peer certificate"),
        ("sslmode=verify-full&host=localhost".to_owned(), "invalid peer certificate"),
        ("sslmode=disable".to_owned(), "no encryption"),
    ] {
        assert_contains(
            &ask(&format!("{}?{parameters}", postgres.url("postgres")), ENCRYPTED),
            &[expected],
        );
    }
    let plain = Postgres::shared().url("postgres");
    assert_contains(&ask(&plain, ENCRYPTED), &["DataRow f"]);
    assert_contains(
        &ask(&format!("{plain}?sslmode=require"), ENCRYPTED),
        &["does not offer the TLS"],
    );
    assert_contains(
        &ask(&format!("{plain}?channel_binding=require"), ENCRYPTED),
        &["channel_binding"],
    );
}

#[test]
fn hosts_are_tried_in_order_and_a_missing_database_is_named() {
    let (postgres, empty) = (Postgres::shared(), Scenario::of(&[]));
    let nobody = empty.path().display().to_string().replace('/', "%2F");
    let url = format!("postgres://postgres@{nobody},127.0.0.1:{}/postgres", postgres.port);
    assert_contains(&ask(&url, "select 6 * 7"), &["DataRow 42"]);
    assert_contains(
        &ask(&postgres.url("nothing"), "select 6 * 7"),
        &["database \"nothing\" does not exist"],
    );
}

#[test]
fn a_url_that_cannot_be_used_stops_the_server_without_being_shown() {
    let (scenario, port) = (Scenario::of(&[]), Postgres::shared().port);
    for (url, fault) in [
        (format!("postgress://me:hunter2@127.0.0.1:{port}/db"), "must begin with postgres://"),
        (format!("postgres://me:hunter/2@127.0.0.1:{port}/db"), "%2F"),
        (format!("postgres://me:hunter2@127.0.0.1:{port}/db?sslmode=maybe"), "sslmode"),
        (format!("postgres://me:hunter2@127.0.0.1:{port}/db?colour=red"), "colour"),
    ] {
        let mut serve = stuntdb();
        let output = serve
            .arg("serve")
            .arg(scenario.path())
            .args(["--port", "0", "--upstream", &url])
            .output()
            .unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(
            !output.status.success() && stderr.contains(fault) && !stderr.contains("hunter"),
            "{stderr}"
        );
    }
}
