//! From the socket to the first ReadyForQuery: negotiation, passwords, TLS and settings.

use super::wire::{CLOSED, VERSION_3_0, Wire};
use super::{real, stubbed};
use crate::support::oracle::{self, Postgres};
use crate::support::{Scenario, assert_contains, stuntdb};
use std::process::Command;

const SSL_REQUEST: u32 = 80_877_103;
const GSS_REQUEST: u32 = 80_877_104;
const USER: (&str, &str) = ("user", "postgres");

/// Opens a connection in the same way with both servers, and compares all but their versions.
#[track_caller]
fn compare(port: u16, open: impl Fn(&mut Wire)) {
    let [theirs, ours] = [Postgres::shared().port, port].map(|port| {
        let mut wire = Wire::dial(port);
        open(&mut wire);
        let answers = wire.answers().into_iter().filter(|line| !line.contains("server_version"));
        answers.map(|line| line.split('\t').next().unwrap().to_owned()).collect::<Vec<_>>()
    });
    assert_eq!(ours, theirs);
}

/// What psql prints of its connection, or its error.
fn conninfo(url: &str) -> String {
    let mut psql = Command::new(oracle::tool("psql"));
    let output = psql.args(["-Xw", "-c", "select 'in'", "-c", "\\conninfo", url]).output().unwrap();
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

#[test]
fn the_greeting_is_postgresqls() {
    let served = stubbed(&[]);
    for parameters in [
        &[USER][..],
        &[USER, ("application_name", "café"), ("TimeZone", "asia/tokyo"), ("DateStyle", "ISO")],
        &[
            USER,
            ("client_encoding", "'utf-8'"),
            ("extra_float_digits", "3"),
            ("replication", "off"),
        ],
        &[USER, ("options", r"-c application_name=two\ words --default-transaction-read-only=on")],
        &[USER, ("options", "-c application_name=loses"), ("application_name", "wins")],
        &[USER, ("nonsense", "1")],
        &[USER, ("options", "nonsense")],
        &[("database", "postgres")],
    ] {
        compare(served.port, |wire| wire.start_up(VERSION_3_0, parameters));
    }
}

#[test]
fn a_newer_protocol_is_negotiated_down_or_refused() {
    let served = stubbed(&[]);
    compare(served.port, |wire| wire.start_up(VERSION_3_0 + 2, &[USER]));
    compare(served.port, |wire| wire.start_up(VERSION_3_0 + 9999, &[USER, ("_pq_.new", "on")]));
    compare(served.port, |wire| wire.start_up(VERSION_3_0, &[USER, ("_pq_.new", "on")]));
    compare(served.port, |wire| wire.start_up(4 << 16, &[USER]));
}

#[test]
fn encryption_that_is_not_offered_is_declined_and_the_login_goes_on() {
    let served = stubbed(&[]);
    let mut wire = Wire::dial(served.port);
    for request in [GSS_REQUEST, SSL_REQUEST] {
        wire.packet(request, &[]);
        assert_eq!(wire.bytes(1).unwrap(), b"N");
    }
    wire.start_up(VERSION_3_0, &[USER]);
    assert_eq!(wire.answers().last().unwrap(), "ReadyForQuery I");
}

#[test]
fn what_is_no_start_up_packet_ends_only_its_connection() {
    let served = stubbed(&[]);
    for bytes in [&b"GET / HTTP/1.1\r\n\r\n"[..], b"\0\0\0\0", b"\0\0\0\x0c\0\x03\0\0user"] {
        let mut wire = Wire::dial(served.port);
        wire.raw(bytes);
        assert_contains(&wire.answers().join("\n"), &["FATAL 08P01", CLOSED]);
    }
    Wire::connect(&served.url("shop"));
}

#[test]
fn reset_goes_back_to_the_settings_of_the_login() {
    let served = stubbed(&[]);
    let [theirs, ours] = [real(), served.url("shop")].map(|url| {
        let (mut wire, _) = Wire::greet(&url, &[("options", "-c work_mem=1MB -c app.tenant=7")]);
        wire.query(
            "set work_mem = '2MB'; set app.tenant = 8; reset all; show work_mem; show app.tenant",
        )
    });
    assert_eq!(ours, theirs);
}

#[test]
fn the_database_and_the_version_agree_with_the_login() {
    for (flags, version, number) in
        [(&[][..], "15.18", "150018"), (&["--server-version", "17.2"], "17.2", "170002")]
    {
        let served = stubbed(flags);
        let (mut wire, greeting) = Wire::greet(&served.url("shop"), &[]);
        assert!(greeting.contains(&format!("ParameterStatus server_version={version}")));
        assert_eq!(wire.rows("select * from current_database()"), ["shop"]);
        assert_eq!(wire.rows("select current_setting('server_version')"), [version]);
        assert_eq!(wire.rows("show server_version_num"), [number]);
        assert!(wire.rows("select version()")[0].starts_with(&format!("PostgreSQL {version} ")));
    }
}

#[tokio::test]
async fn a_password_is_checked_by_scram() {
    let served = stubbed(&["--password", "pä ss"]);
    let url = |login: &str| format!("postgres://{login}@127.0.0.1:{}/shop", served.port);
    assert_eq!(Wire::greet(&url("anyone"), &[]).1, ["Authentication 10"]);
    assert_contains(&conninfo(&url("anyone:p%C3%A4%20ss")), &["You are connected"]);
    assert_contains(
        &conninfo(&url("anyone:other")),
        &["password authentication failed for user \"anyone\""],
    );
    assert_contains(&conninfo(&url("anyone")), &["no password supplied"]);
    crate::support::connect(&url("me:p%C3%A4%20ss")).await.batch_execute("select 1").await.unwrap();
    assert!(!served.log().contains("pä ss"));
}

#[test]
fn nothing_is_answered_before_the_password() {
    let served = stubbed(&["--password", "secret"]);
    for attempt in ["query select 1", "message p secret\\x00\nawait", "message p\nawait"] {
        let answers = Wire::greet(&served.url("shop"), &[]).0.play(attempt);
        assert!(
            answers.starts_with("ErrorResponse FATAL 08P01") && answers.ends_with(CLOSED),
            "{answers}"
        );
    }
}

#[test]
fn tls_with_a_generated_certificate_is_offered_and_not_demanded() {
    let served = stubbed(&["--tls", "--password", "secret"]);
    let url = served.url("shop") + "?password=secret&sslmode=";
    assert_contains(&conninfo(&format!("{url}require")), &["(1 row)", "SSL connection"]);
    let plain = conninfo(&format!("{url}disable"));
    assert!(plain.contains("(1 row)") && !plain.contains("SSL connection"), "{plain}");
    let without = stubbed(&[]);
    assert_contains(
        &conninfo(&(without.url("shop") + "?sslmode=require")),
        &["does not support SSL"],
    );
}

#[test]
fn a_login_can_be_bound_to_the_certificate() {
    let served = stubbed(&["--tls", "--password", "secret"]);
    let with = |rest| conninfo(&format!("{}?sslmode=require&{rest}", served.url("shop")));
    assert_contains(&with("channel_binding=require&password=secret"), &["(1 row)"]);
    assert_contains(&with("channel_binding=disable&password=secret"), &["(1 row)"]);
    assert_contains(&with("channel_binding=require&password=wrong"), &["authentication failed"]);
}

#[test]
fn a_given_certificate_can_be_verified_and_must_fit_its_key() {
    let [ours, other] =
        [(); 2].map(|()| rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap());
    let files = Scenario::of(&[
        ("ours.crt", &ours.cert.pem()),
        ("ours.key", &ours.signing_key.serialize_pem()),
        ("other.crt", &other.cert.pem()),
    ]);
    let path = |name| files.path().join(name).display().to_string();
    let served = stubbed(&["--tls-cert", &path("ours.crt"), "--tls-key", &path("ours.key")]);
    let trusting =
        |name| format!("{}?sslmode=verify-full&sslrootcert={}", served.url("shop"), path(name));
    assert_contains(&conninfo(&trusting("ours.crt")), &["(1 row)", "SSL connection"]);
    assert_contains(&conninfo(&trusting("other.crt")), &["certificate verify failed"]);
    for (certificate, key, fault) in [
        ("other.crt", "ours.key", "cannot be used with the certificate"),
        ("ours.key", "ours.key", "holds no certificate"),
        ("ours.crt", "missing.key", "missing.key"),
    ] {
        let flags = ["--port", "0", "--tls-cert", &path(certificate), "--tls-key", &path(key)];
        let output = stuntdb().arg("serve").arg(files.path()).args(flags).output().unwrap();
        assert!(!output.status.success());
        assert_contains(&String::from_utf8_lossy(&output.stderr), &[fault]);
    }
}

#[test]
fn bytes_sent_ahead_of_the_handshake_are_refused() {
    let served = stubbed(&["--tls"]);
    let mut wire = Wire::dial(served.port);
    wire.packet(SSL_REQUEST, &[]);
    wire.start_up(VERSION_3_0, &[USER]);
    assert_contains(&wire.answers().join("\n"), &["FATAL 08P01", "unencrypted data", CLOSED]);
}
