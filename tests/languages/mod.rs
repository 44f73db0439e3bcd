//! Plugins in each language, through the SDKs as their users have them.

mod conformance;
mod interpreters;
mod manual;
mod modules;
mod scripts;
mod shapes;
mod stunts;
mod thin;

use crate::support::{Scenario, guests, output_of, root, stuntdb};
use std::fs;
use std::sync::OnceLock;
use tokio_postgres::{Client, SimpleQueryMessage};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Language {
    Rust,
    JavaScript,
    TypeScript,
    Python,
    C,
    Go,
}

impl Language {
    const ALL: [Self; 6] =
        [Self::Rust, Self::JavaScript, Self::TypeScript, Self::Python, Self::C, Self::Go];

    fn extension(self) -> &'static str {
        match self {
            Self::Rust => "rs",
            Self::JavaScript => "js",
            Self::TypeScript => "ts",
            Self::Python => "py",
            Self::C => "c",
            Self::Go => "go",
        }
    }

    /// The name of the file that a scenario loads.
    fn file(self, stem: &str) -> String {
        match self {
            Self::JavaScript | Self::TypeScript => format!("{stem}.js"),
            Self::Python => format!("{stem}.py"),
            Self::Rust | Self::C | Self::Go => format!("{stem}.wasm"),
        }
    }

    /// The source of `tests/languages/NAME/<language>/NAME.*`.
    fn source(self, name: &str) -> String {
        let folder = format!("{self:?}").to_lowercase();
        let path = format!("tests/languages/{name}/{folder}/{name}.{}", self.extension());
        fs::read_to_string(root().join(path)).unwrap()
    }

    /// The content of that file: a script as it is, and else what `stuntdb build` makes of a new
    /// project with this source.
    fn build(self, source: &str) -> Vec<u8> {
        let entry = match self {
            Self::JavaScript | Self::Python => return source.into(),
            Self::Rust => "books/src/lib.rs",
            Self::TypeScript => "books/index.ts",
            Self::C => "books/plugin.c",
            Self::Go => "books/main.go",
        };
        let scenario = Scenario::of(&[]);
        output_of(stuntdb().arg("new").arg(scenario.path()).args(["--lang", self.extension()]));
        scenario.write(entry, source);
        output_of(stuntdb().arg("build").arg(scenario.path()));
        fs::read(scenario.path().join(self.file("books"))).unwrap()
    }

    /// Built once a run.
    fn conformance(self) -> &'static [u8] {
        static BUILT: [OnceLock<Vec<u8>>; 6] = [const { OnceLock::new() }; 6];
        BUILT[self as usize].get_or_init(|| match self {
            Self::Rust => guests::plugin("conformance"),
            _ => self.build(&self.source("conformance")),
        })
    }
}

/// The answer in one line: `1|Dune, 2|NULL`, `count 1` or `ERROR 23505: message`.
async fn ask(client: &Client, sql: &str) -> String {
    let messages = match client.simple_query(sql).await {
        Ok(messages) => messages,
        Err(error) => {
            return match error.as_db_error() {
                Some(error) => format!("ERROR {}: {}", error.code().code(), error.message()),
                None => "disconnected".into(),
            };
        }
    };
    if let [SimpleQueryMessage::CommandComplete(count)] = &messages[..] {
        return format!("count {count}");
    }
    let rows = messages.iter().filter_map(|message| match message {
        SimpleQueryMessage::Row(row) => {
            let cells: Vec<_> = (0..row.len()).map(|at| row.get(at).unwrap_or("NULL")).collect();
            Some(cells.join("|"))
        }
        _ => None,
    });
    rows.collect::<Vec<_>>().join(", ")
}

/// Asks each statement in turn, and compares the answers.
async fn expect(client: &Client, cases: &[(&str, &str)]) {
    for (sql, expected) in cases {
        assert_eq!(ask(client, sql).await, *expected, "{sql}");
    }
}
