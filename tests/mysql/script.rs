//! Conversations, from the files of `conversations/`.
//!
//! `== name` begins one. A line is a query, in which `%XX` is a byte, or a command after `/`.
//! A line that begins with `2> ` goes over a second connection.

use super::wire::{NATIVE, Parameter, Wire, integer, string};
use mysql_common::constants::CapabilityFlags;

pub struct Case {
    pub name: String,
    lines: Vec<String>,
}

pub fn cases(file: &str) -> Vec<Case> {
    let path = crate::support::root().join("tests/mysql/conversations").join(file);
    let case = |text: &str| {
        let mut lines = text.lines().filter(|line| !line.is_empty()).map(str::to_owned);
        Case { name: lines.next().unwrap(), lines: lines.collect() }
    };
    let cases: Vec<_> =
        std::fs::read_to_string(path).unwrap().split("== ").skip(1).map(case).collect();
    assert!(!cases.is_empty());
    cases
}

/// `null`, an integer, a float, `long` for what was sent as long data, or else a string.
fn parameter(word: &str) -> Parameter {
    match (word, word.parse(), word.parse::<f64>()) {
        ("null", ..) => (0x06, None),
        ("long", ..) => (0xfc, Some(Vec::new())),
        (_, Ok(number), _) => integer(number),
        (_, _, Ok(number)) => (0x05, Some(number.to_le_bytes().into())),
        _ => string(bytes(word)),
    }
}

fn bytes(text: &str) -> Vec<u8> {
    percent_encoding::percent_decode_str(text).collect()
}

fn play(wire: &mut Wire, line: &str, database: &str) -> String {
    let Some(command) = line.strip_prefix('/').filter(|rest| !rest.starts_with('*')) else {
        return wire.query(bytes(line));
    };
    let (name, rest) = command.split_once(' ').unwrap_or((command, ""));
    let parameters: Vec<_> = rest.split_whitespace().map(parameter).collect();
    match name {
        "prepare" => return wire.prepare(rest),
        "execute" => return wire.execute(&parameters),
        "execute-without-types" => return wire.execute_with(&parameters, false),
        "long" => {
            let (index, data) = rest.split_once(' ').unwrap();
            wire.tell(
                0x18,
                &[&index.parse::<u16>().unwrap().to_le_bytes(), &*bytes(data)].concat(),
            );
            return String::new();
        }
        "close" => {
            wire.tell(0x19, &[]);
            return String::new();
        }
        "change-user" => {
            wire.command(0x11, format!("root\0\0{database}\0\x2d\0{NATIVE}\0").as_bytes());
            return wire.finish_login("");
        }
        "reset" => wire.tell(0x1a, &[]),
        "fetch" => wire.tell(0x1c, &[1, 0, 0, 0]),
        "ping" => wire.command(0x0e, &[]),
        "reset-connection" => wire.command(0x1f, &[]),
        "option" => wire.command(0x1b, &[rest.parse().unwrap(), 0]),
        "command" => wire.command(rest.parse().unwrap(), &[]),
        other => panic!("there is no command /{other}"),
    }
    wire.answers(false)
}

impl Case {
    /// The answer to each line.
    pub fn play(&self, url: &str, capabilities: CapabilityFlags) -> Vec<String> {
        let mut wires = [(); 2].map(|()| Wire::log_in(url, capabilities, NATIVE).unwrap());
        let database = url.rsplit('/').next().unwrap();
        let answer = |line: &String| match line.strip_prefix("2> ") {
            Some(line) => play(&mut wires[1], line, database),
            None => play(&mut wires[0], line, database),
        };
        self.lines.iter().map(answer).collect()
    }

    /// Where two transcripts differ, the words of errors aside.
    pub fn differences(&self, who: &str, real: &[String], ours: &[String]) -> String {
        let plain = |answer: &str| answer.split('\t').next().unwrap().to_owned();
        let pairs = self.lines.iter().zip(real.iter().zip(ours));
        let differing = pairs.filter(|(_, (real, ours))| plain(real) != plain(ours));
        let report = |(line, (real, ours))| {
            format!("{}: {line}\n  MariaDB: {real:?}\n  {who}: {ours:?}\n", self.name)
        };
        differing.map(report).collect()
    }
}
