//! The name of the database in a recording, which replay exchanges for the client's.
//!
//! Some drivers and ORMs put that name into their queries of the catalog, or before a table's name.

use crate::engine::{Cells, Outcome};
use crate::sql::{Cell, Statement, Value, words};
use foldhash::{HashMap, HashSet};

/// Stands for the database's name in a statement's key. No statement can hold this character.
const BLANK: &str = "\0";

/// Whether a text in the statement's arguments or rows may be a database's name, and not data.
fn reads_catalog(statement: &Statement) -> bool {
    let key = &*statement.form.key;
    let marks =
        ["information_schema", "pg_database", "pg_stat", "database(", "schema(", "current_catalog"];
    key.starts_with("show ")
        || key.contains(" database ")
        || marks.iter().any(|mark| key.contains(mark))
}

/// The statement's key with the name blanked out, if the name stands there for a database.
fn blanked(key: &str, name: &str) -> Option<String> {
    let mut words = words(key);
    let mut found = false;
    for index in 0..words.len() {
        let is_place = words.get(index + 1) == Some(&".") || (words[0] == "show" && index > 2);
        if is_place && words[index].trim_matches('"').eq_ignore_ascii_case(name) {
            (words[index], found) = (BLANK, true);
        }
    }
    found.then(|| words.join(" "))
}

/// What replay knows about the name that a recording was made under.
#[derive(Default)]
pub(super) struct RecordedName {
    pub name: String,
    /// The route of each statement that spells the name, by its blanked key.
    routes: HashMap<String, usize>,
    /// Names that the recording knows in their own right, such as that of a database it has created.
    others: HashSet<String>,
}

impl RecordedName {
    pub(super) fn new(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }

    /// Notes a statement of the recording, with its recorded arguments.
    pub(super) fn note(&mut self, route: usize, statement: &Statement) {
        self.routes.extend(blanked(&statement.form.key, &self.name).map(|key| (key, route)));
        if reads_catalog(statement) {
            let texts = statement.values.iter().filter_map(Value::as_str);
            let names = words(&statement.form.key).into_iter().map(|word| word.trim_matches('"'));
            self.others.extend(
                texts
                    .chain(names.filter(|_| statement.form.key.contains(" database ")))
                    .map(String::from),
            );
        }
    }

    /// A regular expression for the statements that `route` may find, unless there are none.
    pub(super) fn pattern(&self) -> Option<String> {
        let after_name = |key: &String| {
            key.split_once(BLANK).map(|(_, rest)| match rest.split(' ').nth(2) {
                Some(table) if rest.starts_with(" . ") => format!(r"\.{}", regex::escape(table)),
                _ => "^show ".to_owned(),
            })
        };
        let parts: std::collections::BTreeSet<_> =
            self.routes.keys().filter_map(after_name).collect();
        (!parts.is_empty()).then(|| Vec::from_iter(parts).join("|"))
    }

    fn stands_for(&self, statement: &Statement, current: &str) -> bool {
        self.name != current
            && !self.others.contains(current)
            && !statement.form.dialect.is_maintenance_database(current)
    }

    /// The route for a statement that spells the client's name for the database.
    pub(super) fn route(&self, statement: &Statement, current: &str) -> Option<usize> {
        self.routes.get(&blanked(&statement.form.key, current)?).copied()
    }

    pub(super) fn rename_arguments(
        &self,
        statement: &Statement,
        current: &str,
        values: &mut [Value],
    ) {
        if reads_catalog(statement) && self.stands_for(statement, current) {
            values
                .iter_mut()
                .filter(|it| it.as_str() == Some(current))
                .for_each(|it| *it = self.name.as_str().into());
        }
    }

    pub(super) fn rename_rows(&self, statement: &Statement, current: &str, outcome: &mut Outcome) {
        if let Outcome::Rows(result) = outcome
            && reads_catalog(statement)
            && self.stands_for(statement, current)
        {
            let renamed = |cell: Cell<'_>| {
                if cell == Cell::Text(&self.name) { current.into() } else { cell.to_value() }
            };
            result.cells =
                Cells::Plain(result.cells.read().map_while(Result::ok).map(renamed).collect());
        }
    }
}
