//! Conversations written as text, so that the same one can be held with any server.
//!
//! A file has cases, each under a line `= title`. With `~ title`, the wording of errors may differ
//! between servers. Each case gets new connections. A name of `-` is the unnamed one.
//!
//! | Line | Does |
//! | --- | --- |
//! | `query SQL`, `sync` | Sends it and awaits the answers, unless the line begins with `+` |
//! | `parse NAME OID… : SQL` | |
//! | `bind PORTAL STATEMENT VALUE… : FORMAT…` | A value is `null`, `0x` and binary, or text |
//! | `describe S\|P NAME`, `close S\|P NAME`, `execute PORTAL LIMIT`, `flush` | |
//! | `run SQL` | Parse, Bind, Describe and Execute of the unnamed statement |
//! | `data TEXT`, `done`, `fail REASON` | The messages of COPY; `\n`, `\t` and `\xff` are escapes |
//! | `message KIND TEXT`, `raw TEXT` | Any message; any bytes |
//! | `await`, `await COUNT` | Reads until the server waits for us, or so many messages |
//! | `cancel`, `leave` | Cancels the statement under way; closes the socket |
//! | `on NUMBER` | Goes on with another connection |
//! | `stub YAML` | Adds a stub, on a server that answers from stubs |

use super::wire::{Wire, strings};
use bytes::BufMut;
use std::collections::HashMap;

pub struct Case {
    pub title: String,
    script: String,
    loosely_worded: bool,
}

/// The cases of a file in `tests/`.
pub fn cases(file: &str) -> Vec<Case> {
    let text = std::fs::read_to_string(crate::support::root().join("tests").join(file)).unwrap();
    let mut cases: Vec<Case> = Vec::new();
    for line in text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        match line.split_once(' ') {
            Some((mark @ ("=" | "~"), title)) => cases.push(Case {
                title: title.to_owned(),
                script: String::new(),
                loosely_worded: mark == "~",
            }),
            _ => cases.last_mut().unwrap().script += &format!("{line}\n"),
        }
    }
    assert!(!cases.is_empty(), "{file} has no case");
    cases
}

impl Case {
    /// The lines of the script, with the answers in between.
    pub fn play(&self, url: &str, stubbed: bool) -> Vec<String> {
        let (mut wires, mut current, mut transcript) = (HashMap::new(), "1", Vec::new());
        for line in self.script.lines() {
            transcript.push(format!("> {line}"));
            match line.split_once(' ').unwrap_or((line, "")) {
                ("on", number) => current = number,
                ("leave", _) => drop(wires.remove(current)),
                ("stub", yaml) if stubbed => {
                    Wire::connect(url).rows(&format!("call stuntdb.stub($stub${yaml}$stub$)"));
                }
                ("stub", _) => {}
                _ => {
                    let wire = wires.entry(current).or_insert_with(|| Wire::connect(url));
                    transcript.extend(wire.step(line));
                }
            }
        }
        without_preludes(&transcript)
    }

    /// Where two transcripts part, if they do. Of errors, `fields` compares more than the message.
    pub fn difference(&self, real: &[String], ours: &[String], fields: bool) -> Option<String> {
        let gist = |line: &String| match line.split_once(' ') {
            Some(("ErrorResponse" | "NoticeResponse", _)) if self.loosely_worded => {
                line.split(' ').take(3).collect::<Vec<_>>().join(" ")
            }
            _ if fields => line.clone(),
            _ => line.split('\t').next().unwrap().to_owned(),
        };
        let at = (0..real.len().max(ours.len()))
            .find(|&at| real.get(at).map(gist) != ours.get(at).map(gist))?;
        let show = |lines: &[String]| lines[at..].iter().take(4).cloned().collect::<Vec<_>>();
        Some(format!(
            "{}:\n    {}\n  PostgreSQL:\n    {}\n  stuntdb:\n    {}\n",
            self.title,
            real[at.saturating_sub(4)..at].join("\n    "),
            show(real).join("\n    "),
            show(ours).join("\n    ")
        ))
    }
}

/// stuntdb has a handler's whole answer before it says anything, so it does not describe the rows of
/// a statement that is then cancelled, and it learns of changed columns at Execute and not at Bind.
fn without_preludes(transcript: &[String]) -> Vec<String> {
    const PAIRS: [(&str, &str); 2] = [("RowDescription", "57014"), ("BindComplete", "cached plan")];
    let is_prelude = |at: usize| {
        let next = transcript.get(at + 1).map_or("", String::as_str);
        PAIRS.iter().any(|(first, then)| transcript[at].starts_with(first) && next.contains(then))
    };
    (0..transcript.len()).filter(|&at| !is_prelude(at)).map(|at| transcript[at].clone()).collect()
}

impl Wire {
    /// The answers to a script for one connection, a line each.
    pub fn play(&mut self, script: &str) -> String {
        script.lines().flat_map(|line| self.step(line.trim())).collect::<Vec<_>>().join("\n")
    }

    fn step(&mut self, line: &str) -> Vec<String> {
        let (verb, rest) = line.split_once(' ').unwrap_or((line, ""));
        let (head, tail) = rest.split_once(" :").unwrap_or((rest, ""));
        let words: Vec<_> =
            head.split(' ').map(|word| if word == "-" { "" } else { word }).collect();
        match verb.trim_start_matches('+') {
            "query" => self.send(b'Q', &[unescape(rest), vec![0]].concat()),
            "sync" => self.send(b'S', &[]),
            "parse" => self.send(b'P', &parse(words[0], &words[1..], tail.trim())),
            "bind" => self.send(b'B', &bind(&words[..2], &words[2..], tail)),
            "describe" => self.send(b'D', &strings(&[&words.concat()])),
            "close" => self.send(b'C', &strings(&[&words.concat()])),
            "execute" => {
                let limit: i32 = words.get(1).map_or(0, |limit| limit.parse().unwrap());
                self.send(b'E', &[&strings(&words[..1])[..], &limit.to_be_bytes()].concat());
            }
            "flush" => self.send(b'H', &[]),
            "run" => {
                drop(self.play(&format!("parse - : {rest}\nbind - -\ndescribe P -\nexecute -")))
            }
            "data" => self.send(b'd', &unescape(rest)),
            "done" => self.send(b'c', &[]),
            "fail" => self.send(b'f', &strings(&[rest])),
            "message" => self.send(rest.as_bytes()[0], &unescape(rest.get(2..).unwrap_or(""))),
            "raw" => self.raw(&unescape(rest)),
            "cancel" => self.cancel(),
            "await" => {}
            _ => panic!("no such line: {line}"),
        }
        match (verb, rest.parse()) {
            ("await", Ok(count)) => (0_usize..count).map(|_| self.answer()).collect(),
            ("query" | "sync" | "await", _) => self.answers(),
            _ => {
                if verb.starts_with('+') {
                    self.flush();
                }
                Vec::new()
            }
        }
    }
}

fn parse(name: &str, oids: &[&str], sql: &str) -> Vec<u8> {
    let mut body = strings(&[name, sql]);
    body.put_u16(oids.len() as u16);
    oids.iter().for_each(|oid| body.put_u32(oid.parse().unwrap()));
    body
}

fn bind(names: &[&str], values: &[&str], formats: &str) -> Vec<u8> {
    let mut body = strings(names);
    body.put_u16(values.len() as u16);
    values.iter().for_each(|value| body.put_u16(value.starts_with("0x").into()));
    body.put_u16(values.len() as u16);
    for &value in values {
        let bytes =
            value.strip_prefix("0x").map_or_else(|| unescape(value), |h| hex::decode(h).unwrap());
        if value == "null" {
            body.put_i32(-1);
        } else {
            body.put_u32(bytes.len() as u32);
            body.extend(bytes);
        }
    }
    body.put_u16(formats.split_whitespace().count() as u16);
    formats.split_whitespace().for_each(|format| body.put_i16(format.parse().unwrap()));
    body
}

fn unescape(text: &str) -> Vec<u8> {
    let (mut rest, mut bytes) = (text.as_bytes(), Vec::new());
    loop {
        let (byte, length) = match rest {
            [] => return bytes,
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', b'r', ..] => (b'\r', 2),
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', b'\\', ..] => (b'\\', 2),
            [b'\\', b'x', high, low, ..] => (hex::decode([*high, *low]).unwrap()[0], 4),
            [byte, ..] => (*byte, 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
}
