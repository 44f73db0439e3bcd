//! The greeting, passwords and TLS.

use super::wire::{CLOSED, NATIVE, SHA2, USUAL, Wire};
use super::{bare, mariadb};
use crate::support::{assert_contains, output_of};

const MARIADB: &str = "10.11.6-MariaDB";

#[test]
fn each_plugin_takes_the_password_and_no_other() {
    for version in ["8.0.36", MARIADB] {
        let (served, _scenario) = bare(&["--password", "sesame", "--server-version", version]);
        let url = |password| served.mysql_url("shop").replace('@', &format!(":{password}@"));
        // A plugin that the server lacks is switched to one that it has.
        for plugin in [NATIVE, SHA2, "client_ed25519"] {
            let mut wire = Wire::log_in(&url("sesame"), USUAL, plugin).unwrap();
            assert_eq!(
                wire.rows("select version(), user()"),
                [format!("{version}|stuntdb@localhost")]
            );
            for wrong in ["sesam", ""] {
                let error = Wire::log_in(&url(wrong), USUAL, plugin).err().unwrap();
                assert_contains(&error, &["error 1045 28000", "Access denied for user 'stuntdb'"]);
            }
        }
        for plugin in [NATIVE, SHA2] {
            let client = |password: &str| {
                let mut client = mariadb(&served.mysql_url("shop"));
                client.args([&format!("--default-auth={plugin}"), "--execute=select 7"]);
                client.arg(format!("--password={password}")).output().unwrap()
            };
            assert_eq!(client("sesame").stdout, b"7\n", "{plugin}: {:?}", client("sesame"));
            assert_contains(&String::from_utf8_lossy(&client("wrong").stderr), &["1045"]);
        }
    }
}

#[test]
fn a_change_of_user_needs_the_password_too() {
    let (served, _scenario) = bare(&["--password", "sesame"]);
    for (password, answer) in [("sesame", "ok"), ("wrong", "error 1045")] {
        let mut wire = Wire::connect(&served.mysql_url("shop").replace('@', ":sesame@"));
        wire.command(0x11, format!("other\0\0shop\0\x2d\0{NATIVE}\0").as_bytes());
        assert!(wire.finish_login(password).starts_with(answer));
        assert_eq!(wire.query("select 1") == CLOSED, password == "wrong");
    }
}

#[test]
fn without_a_password_any_is_taken() {
    let (served, _scenario) = bare(&[]);
    for plugin in [NATIVE, SHA2] {
        for password in ["--password=", "--password=any"] {
            let mut client = mariadb(&served.mysql_url("shop"));
            client.args([&format!("--default-auth={plugin}"), password, "--execute=select 7"]);
            assert_eq!(output_of(&mut client), "7\n");
        }
    }
}

#[test]
fn the_greeting_has_the_version_as_its_server_would_spell_it() {
    for (flags, greeting) in
        [(&[][..], "8.4.0"), (&["--server-version", MARIADB], "5.5.5-10.11.6-MariaDB")]
    {
        let (served, _scenario) = bare(flags);
        let mut wire = Wire::connect(&served.mysql_url("shop"));
        assert_eq!(wire.version, greeting);
        assert_eq!(wire.rows("select connection_id()"), [wire.id.to_string()]);
    }
}

#[test]
fn tls_is_offered_and_not_demanded() {
    let (served, _scenario) = bare(&["--tls", "--password", "sesame"]);
    for (flag, cipher) in [("--ssl", "Cipher in use is TLS"), ("--skip-ssl", "Not in use")] {
        let mut client = mariadb(&served.mysql_url("shop"));
        client.args([
            flag,
            "--skip-ssl-verify-server-cert",
            "--password=sesame",
            "--execute=status",
        ]);
        assert_contains(&output_of(&mut client), &[cipher]);
    }
}

#[test]
fn a_reply_that_is_no_handshake_is_refused() {
    let (served, _scenario) = bare(&[]);
    let wants_tls = [&0x0a00_u32.to_le_bytes()[..], &[0; 28]].concat();
    for (reply, words) in
        [(&b"hello"[..], "Bad handshake"), (&wants_tls, "--tls"), (&[1; 200_000], "Bad handshake")]
    {
        let mut wire = Wire::dial(served.mysql_port);
        wire.next().unwrap();
        wire.send(reply);
        assert_contains(&wire.answers(false), &["error 1043 08S01", words]);
        assert_eq!(wire.answers(false), CLOSED);
    }
}
