//! The one table that every server holds, and the scenarios that stand in for it.

use anyhow::Result;
use std::fs;
use std::ops::RangeInclusive;
use std::path::Path;
use tempfile::TempDir;

pub const SCHEMA: &str = "create table books (id bigint primary key, title text not null, \
                          author text not null, pages integer not null)";

/// Wants a key after it.
pub const BY_KEY: &str = "select id, title, author, pages from books where id = ";

pub const COUNT: &str = "select count(*) from books";

/// The rows of a table in the sections about throughput.
pub const MANY: usize = 10_000;

/// The rows that a test usually seeds.
pub const FEW: usize = 100;

/// The cells between commas. The plugin makes its rows by the same rule.
pub fn row(id: usize) -> String {
    format!("{id},Title {0},Author {0},{1}", id % 100, 100 + id % 900)
}

pub fn rows(count: usize) -> Vec<String> {
    (1..=count).map(row).collect()
}

pub fn by_key(id: usize) -> String {
    format!("{BY_KEY}{id}")
}

pub fn first(count: usize) -> String {
    format!("select id, title, author, pages from books limit {count}")
}

pub fn insert(ids: RangeInclusive<usize>) -> String {
    let values = |id| format!("({id}, 'Title {0}', 'Author {0}', {1})", id % 100, 100 + id % 900);
    let values: Vec<_> = ids.map(values).collect();
    format!("insert into books (id, title, author, pages) values {}", values.join(", "))
}

/// What sets up a real database.
pub fn script(count: usize) -> String {
    format!("{SCHEMA}; {}", insert(1..=count))
}

/// What `stuntdb record` writes for a look-up of each row.
pub fn recording(count: usize) -> String {
    let shape = format!(
        "version: 2\nstubs:\n  - shape: book\n    sql: {BY_KEY}$1\n    arguments: [int8]\n    keys: [books]\n    \
         columns: [id int8, title text, author text, pages int4]\n    reads: [books]\n"
    );
    (1..=count).fold(shape, |file, id| {
        file + &format!("  - statement: book\n    with: [{id}]\n    rows: [[{}]]\n", row(id))
    })
}

/// A stub for each row.
pub fn stubs(count: usize) -> String {
    let stub = |id| {
        format!(
            "  - sql: {BY_KEY}$1\n    with: [{id}]\n    arguments: [int8]\n    \
             columns: [id int8, title text, author text, pages int4]\n    rows: [[{}]]\n",
            row(id)
        )
    };
    (1..=count).map(stub).fold("version: 1\nstubs:\n".to_owned(), |file, stub| file + &stub)
}

pub struct Scenario(TempDir);

impl Scenario {
    pub fn empty() -> Result<Self> {
        Ok(Self(tempfile::tempdir()?))
    }

    pub fn of(name: &str, content: impl AsRef<[u8]>) -> Result<Self> {
        let scenario = Self::empty()?;
        scenario.write(name, content)?;
        Ok(scenario)
    }

    /// A plugin, with the schema and this many rows in the store.
    pub fn seeded(name: &str, plugin: &[u8], count: usize) -> Result<Self> {
        let scenario = Self::of(name, plugin)?;
        scenario.write("schema.sql", SCHEMA)?;
        let lines = rows(count).join("\n");
        scenario.write("data/books.csv", format!("id,title,author,pages\n{lines}\n"))?;
        Ok(scenario)
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// As an editor saves: in one step, by renaming over the file.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        let (draft, path) = (self.path().join(".draft"), self.path().join(name));
        fs::create_dir_all(path.parent().unwrap_or(self.path()))?;
        fs::write(&draft, content)?;
        Ok(fs::rename(draft, path)?)
    }
}
