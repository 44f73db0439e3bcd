//! Notices when a test has cleaned up, by looking at what the tables hold after each commit.
//!
//! If a table holds just what it held before some writes, those writes no longer count. The next
//! test is then recorded as if it were the first, however the rows were removed.

use super::catalog::Catalog;
use crate::engine::{Connection, RealTables};
use crate::recording::placeholders::Id;
use crate::recording::write_state::{Returns, World};
use crate::sql::{Dialect, SqlError};
use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;

/// A table of more rows is not read, and so is seen to be cleaned up only if it is emptied.
const MOST_ROWS: u64 = 10_000;

/// A commit that only adds rows is no clean-up. It is looked at only while that is cheap, for the
/// sake of tests that go back to the rows of a shared set-up.
const MOST_ROWS_WHILE_GROWING: u64 = 200;

/// A clean-up is recognized if it takes back up to this many writes to a table, or all of them.
const MOST_WRITES_BACK: usize = 1_000;

/// A checksum of a table's rows, or `None` if they were not read.
type Content = Option<Id>;

/// What has been committed since the last look.
#[derive(Clone, Copy, Default)]
pub(super) struct Changes {
    pub removes_rows: bool,
    /// It has a statement whose effect nobody knows.
    pub is_opaque: bool,
}

#[derive(Default)]
struct Seen {
    /// The states of the schema, by their fingerprints.
    schemas: HashMap<Id, Vec<Id>>,
    /// The states of the schema that have been looked at, and whether opaque statements led there.
    bases: HashMap<Id, bool>,
    /// The content of each state of a table, by `World::table_key`.
    contents: HashMap<Id, Content>,
    sizes: HashMap<String, u64>,
    returns: HashMap<Id, Id>,
    /// The returns that have been taken and are not yet in the log.
    taken: HashSet<(Id, Id)>,
}

#[derive(Default)]
pub(super) struct Contents(Mutex<Seen>);

impl Returns for Contents {
    fn earlier(&self, state: Id) -> Option<Id> {
        let mut seen = self.0.lock();
        let earlier = *seen.returns.get(&state)?;
        seen.taken.insert((state, earlier));
        Some(earlier)
    }
}

impl Contents {
    pub(super) fn take_returns(&self) -> HashSet<(Id, Id)> {
        std::mem::take(&mut self.0.lock().taken)
    }

    pub(super) fn knows(&self, base: Id) -> bool {
        self.0.lock().bases.contains_key(&base)
    }

    /// The tables to read in this world. The others are noted as not read.
    pub(super) fn wanted(&self, world: &World, catalog: &Catalog, changes: Changes) -> Vec<String> {
        let seen = &mut *self.0.lock();
        if !seen.bases.contains_key(&world.base) {
            return catalog.tables.keys().cloned().collect();
        }
        let mut wanted = Vec::from_iter(
            world
                .written_tables()
                .filter(|it| !seen.contents.contains_key(&world.table_key(it)))
                .map(|it| it.to_string()),
        );
        wanted.retain(|table| {
            let is_due = changes.removes_rows
                || seen.sizes.get(table).is_none_or(|it| *it <= MOST_ROWS_WHILE_GROWING);
            if !is_due {
                seen.contents.insert(world.table_key(table), None);
            }
            is_due
        });
        wanted
    }

    /// Takes in what the tables hold in this world, and finds the earlier states that it equals.
    /// `before` is the state of the schema at the last look.
    pub(super) fn learn(
        &self,
        mut world: World,
        catalog: &Catalog,
        found: &[(String, u64, Content)],
        (changes, before): (Changes, Id),
    ) {
        let seen = &mut *self.0.lock();
        if !seen.bases.contains_key(&world.base) {
            let is_opaque = changes.is_opaque || seen.bases.get(&before) == Some(&true);
            let agrees = |base: &&Id| {
                let earlier = world.with_base(**base);
                found.iter().all(|(table, _, content)| {
                    match seen.contents.get(&earlier.table_key(table)) {
                        Some(known) => known == content && (content.is_some() || !is_opaque),
                        None => {
                            !is_opaque
                                || seen.contents.get(&earlier.key_of(table, Id(0))) == Some(content)
                        }
                    }
                })
            };
            let earlier = seen
                .schemas
                .get(&catalog.fingerprint)
                .filter(|_| catalog.is_known)
                .and_then(|all| all.iter().take(8).find(agrees))
                .copied();
            match earlier {
                Some(base) => {
                    seen.returns
                        .insert(if is_opaque { world.whole_key() } else { world.base }, base);
                    world.base = base;
                }
                None => {
                    seen.bases.insert(world.base, is_opaque);
                    seen.schemas.entry(catalog.fingerprint).or_default().push(world.base);
                }
            }
        }
        for (table, size, content) in found {
            let key = world.table_key(table);
            seen.sizes.insert(table.clone(), *size);
            if seen.contents.contains_key(&key) {
                continue;
            }
            let mut states = world
                .earlier_states(table, MOST_WRITES_BACK)
                .filter(|it| *it != world.state_of(table));
            let is_equal = |state: &Id| {
                content.is_some()
                    && seen.contents.get(&world.key_of(table, *state)) == Some(content)
            };
            seen.returns.extend(states.find(is_equal).map(|state| (key, state)));
            seen.contents.insert(key, *content);
        }
    }
}

/// The name, the number of rows and the content of each of these tables.
pub(super) async fn read(
    real: &dyn RealTables,
    connection: &mut Connection,
    catalog: &Catalog,
    tables: Vec<String>,
) -> Result<Vec<(String, u64, Content)>, SqlError> {
    let parts = Vec::from_iter(tables.iter().enumerate().flat_map(|(at, table)| {
        catalog.tables.get(table).into_iter().flatten().map(move |quoted| (at, quoted))
    }));
    let is_mysql = connection.dialect == Dialect::Mysql;
    let mut found = Vec::from_iter(tables.iter().map(|table| (table.clone(), 0, Some(Id(0)))));
    // A database takes only so many tables in one statement.
    for parts in parts.chunks(50) {
        let (sum, all) = if is_mysql {
            ("0", "1")
        } else {
            ("sum(hashtextextended(stuntdb_row::text, 0))", "*")
        };
        let select = |(number, (_, quoted))| {
            format!(
                "select {number}, count(*), {sum} from (select {all} from {quoted} limit {}) stuntdb_row",
                MOST_ROWS + 1
            )
        };
        let query =
            Vec::from_iter(parts.iter().copied().enumerate().map(select)).join(" union all ");
        for row in real.inspect(&query, connection).await? {
            let [number, size, sum] = &row[..] else { continue };
            let Some(&(at, quoted)) = number.parse().ok().and_then(|it: usize| parts.get(it))
            else {
                continue;
            };
            let (size, mut sum) = (size.parse().unwrap_or(u64::MAX), sum.clone());
            if is_mysql && (1..=MOST_ROWS).contains(&size) {
                sum = real
                    .inspect(&format!("checksum table {quoted}"), connection)
                    .await?
                    .concat()
                    .pop()
                    .unwrap_or_default();
            }
            let (_, total, content) = &mut found[at];
            *total = size.max(*total);
            *content = content
                .filter(|_| size <= MOST_ROWS)
                .map(|it| it.plus(Id::of([size.to_string(), sum])));
        }
    }
    Ok(found)
}
