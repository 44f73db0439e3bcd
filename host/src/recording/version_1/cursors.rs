//! Applications make up a new name for a cursor on every run. A recording names each after what it
//! selects, so that FETCH finds the rows of its own query in whatever order they come.

use super::arguments::ArgumentClass;
use crate::Limits;
use crate::engine::{Connection, HandlerId};
use crate::sql::{Command, Dialect, Normalizer, Statement, pieces, spell, words};
use foldhash::HashMap;
use parking_lot::Mutex;
use std::sync::LazyLock;

/// Finds the statements that name a cursor.
pub(super) const PATTERN: &str = "^(declare|fetch|move|close) ";
/// What DECLARE calls every cursor, as its query already tells them apart.
const DECLARED: &str = "recorded";
/// No connection has this many cursors open. The names of one that never closes them are forgotten
/// here.
const MOST_OPEN: usize = 1_000;

/// The recorder and all recordings share a connection's names.
static NAMES: LazyLock<HandlerId> = LazyLock::new(HandlerId::fresh);

pub(super) struct Cursors(Normalizer);

impl Cursors {
    pub(super) fn new(limits: &Limits) -> Self {
        Self(Normalizer::new(limits.statement_size, limits.statement_depth))
    }

    /// The statement as a recording has it, if it names a cursor. A DECLARE that `runs` is noted.
    pub(super) fn renamed(
        &self,
        statement: &Statement,
        connection: &Connection,
        runs: bool,
    ) -> Option<Statement> {
        let form = &statement.form;
        if form.dialect != Dialect::Postgres
            || !matches!(form.command, Some(Command::Unsupported(_) | Command::Close(Some(_))))
        {
            return None;
        }
        let mut words = words(&form.normalized).into_iter();
        let (declares, name) = match words.next()? {
            "declare" => (true, words.next()?),
            "fetch" | "move" | "close" => (false, words.next_back()?),
            _ => return None,
        };
        let name = name.trim_matches('"');
        let names =
            connection.states.get_or_insert(*NAMES, Mutex::<HashMap<String, String>>::default);
        let new = if declares { DECLARED.to_owned() } else { names.lock().get(name)?.clone() };
        let mut text = pieces(statement.sql(), form.dialect);
        let mut named =
            text.iter_mut().filter(|it| it.trim_matches('"').eq_ignore_ascii_case(name));
        *if declares { named.next() } else { named.next_back() }? = &new;
        let mut renamed = self.0.parse(&text.concat(), form.dialect).ok()?.pop()?;
        if renamed.values.len() != statement.values.len() {
            return None;
        }
        renamed.values.clone_from(&statement.values);
        if declares && runs {
            let mut names = names.lock();
            if names.len() >= MOST_OPEN {
                names.clear();
            }
            names.insert(name.to_owned(), name_after(&renamed));
        }
        Some(renamed)
    }
}

fn name_after(declare: &Statement) -> String {
    let mut hasher = blake3::Hasher::new();
    hasher.update(declare.normalized().as_bytes());
    for (slot, value) in declare.form.slots.iter().zip(&declare.values) {
        if ArgumentClass::of(slot, value) == ArgumentClass::Picks {
            hasher.update(b"\0").update(spell(value.cell()).unwrap_or_default().as_bytes());
        }
    }
    format!("cursor_{:.8}", hasher.finalize().to_hex())
}
