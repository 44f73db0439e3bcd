//! The command line.

mod check;
mod explain;
mod fixtures;
mod run;
mod serve;

use crate::support::{assert_contains, output_of, stuntdb};
use std::process::Command;

/// The exit status, standard output and standard error.
fn outcome(command: &mut Command) -> (i32, String, String) {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

const BOOKS: &str = "\
version: 1
stubs:
  - sql: select title from books where id = $1
    arguments: [int8]
    columns: [title text]
    rows: [[Dune]]
";

#[test]
fn every_command_has_help_with_an_example_and_no_colour_in_a_pipe() {
    for command in
        ["serve", "run", "record", "dev", "new", "build", "check", "explain", "completions"]
    {
        let help = output_of(stuntdb().args([command, "--help"]));
        assert_contains(&help, &["Example", &format!("stuntdb {command} ")]);
        assert!(!help.contains('\x1b'));
    }
    let version = output_of(stuntdb().arg("--version"));
    assert_eq!(version, concat!("stuntdb ", env!("CARGO_PKG_VERSION"), "\n"));
}

#[test]
fn bash_completes_commands_and_flags() {
    let complete = r#"source <("$0" completions bash)
        COMP_WORDS=(stuntdb serve --mysql); COMP_CWORD=2; _stuntdb stuntdb --mysql serve; echo $COMPREPLY"#;
    let words = output_of(Command::new("bash").args(["-c", complete]).arg(stuntdb().get_program()));
    assert_eq!(words, "--mysql-port\n");
}

#[test]
fn a_flag_that_cannot_be_read_says_how_to_write_it() {
    for (flag, value, advice) in [
        ("--max-call-time", "2", "200ms"),
        ("--max-store-size", "1.5GiB", "64KiB"),
        ("--max-store-size", "99999999999999999999", "64KiB"),
        ("--now", "noon", "2030-01-31"),
        ("--set", "plain", "NAME=VALUE"),
        ("--host", "example", "127.0.0.1"),
    ] {
        let (status, _, error) = outcome(stuntdb().args(["serve", "db", flag, value]));
        assert_eq!(status, 2);
        assert_contains(&error, &[flag, advice]);
    }
}

#[test]
fn the_manual_lists_every_flag() {
    let page = std::fs::read_to_string(crate::support::root().join("docs/commands.md")).unwrap();
    for command in ["serve", "run", "record", "new", "check", "explain"] {
        let help = output_of(stuntdb().args([command, "-h"]));
        let flags =
            help.split([' ', '\n', ',']).filter(|word| word.len() > 2 && word.starts_with("--"));
        for flag in flags {
            assert_contains(&page, &[flag]);
        }
    }
}
