//! The writes that a statement comes after, and the generated values that they hold.
//!
//! The recorder and replay build the same world from the same writes. Its parts are persistent, so
//! a copy for a savepoint costs nothing.

use super::model::{Reach, Reads};
use super::placeholders::{Id, Token};
use rpds::{HashTrieMapSync, ListSync, RedBlackTreeMapSync};
use smallvec::SmallVec;
use std::sync::Arc;

/// The state of a table that a statement has emptied, whatever it held.
const EMPTIED: Id = Id(1);

/// Equal values mean the same thing only within one of these.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Realm {
    Generated,
    /// The keys of this table.
    Keys(Arc<str>),
    /// The keys of any table. The latest one of a number hides the others.
    AnyKeys,
    /// The numbers that were written to columns of this name, which only that name suggests to be keys.
    Column(Arc<str>),
    /// The keys that statements have spelled out for this table.
    GivenKeys(Arc<str>),
    /// Texts that were written as they were recorded.
    Constant,
    /// Recorded texts that the application has written others for.
    Replaced,
    /// Those others.
    Replacement,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Meaning {
    Token(Token),
    Text(Arc<str>),
    Itself,
}

#[derive(Clone)]
struct Holding {
    meaning: Meaning,
    /// It is in the database for as long as one of these writes is.
    holders: SmallVec<[Id; 2]>,
}

/// What one write does to a world.
#[derive(Clone)]
pub(super) struct Effect {
    pub id: Id,
    pub reach: Arc<Reach>,
    /// When it ended, in microseconds.
    pub time: i64,
    /// The values that it brings in, in the order of their tokens.
    pub values: Vec<Arc<str>>,
    pub holds: Vec<(Realm, Arc<str>, Meaning)>,
}

#[derive(Clone, Default)]
struct TableHistory {
    state: Id,
    /// The state before each write that may have changed it, latest first. A write is named here if
    /// this is the table that it was meant for.
    writes: ListSync<(Option<Id>, Id)>,
}

#[derive(Clone, Default)]
pub(super) struct World {
    /// The state of the schema, and of whatever a statement of unknown reach has done.
    pub base: Id,
    /// The indexes that were made since any other change to the schema, each with the base before it.
    indexes: Vec<(Id, Id)>,
    tables: RedBlackTreeMapSync<Arc<str>, TableHistory>,
    /// The time of each write that has not been cleaned up.
    writes: HashTrieMapSync<Id, i64>,
    values: HashTrieMapSync<Token, Arc<str>>,
    held: HashTrieMapSync<(Realm, Arc<str>), Holding>,
    pub has_replacements: bool,
}

/// Leads from a state to an earlier one that had the very same content.
pub(super) trait Returns {
    fn earlier(&self, state: Id) -> Option<Id>;
}

impl World {
    pub(super) fn new(base: Id) -> Self {
        Self { base, ..Self::default() }
    }

    pub(super) fn state_of(&self, table: &str) -> Id {
        self.tables.get(table).map_or(Id(0), |it| it.state)
    }

    pub(super) fn written_tables(&self) -> impl Iterator<Item = &Arc<str>> {
        self.tables.iter().filter(|(_, it)| it.state != Id(0)).map(|(name, _)| name)
    }

    /// Names all that the answer to a statement may depend on, with `context` for the connection's part.
    pub(super) fn after(&self, reads: &Reads, context: Id) -> Id {
        let tables: Vec<_> = match reads {
            Reads::Nothing => return context,
            Reads::Tables(tables) => {
                tables.iter().filter(|it| self.state_of(it) != Id(0)).collect()
            }
            Reads::Everything => self.written_tables().collect(),
        };
        if tables.is_empty() && context == Id(0) {
            return self.base;
        }
        let states =
            tables.iter().map(|table| [table.as_bytes(), &self.state_of(table).bytes()].concat());
        Id::of(states.chain([self.base, context].map(|id| id.bytes().to_vec())))
    }

    /// As `after`, for a statement of this reach. An index does not depend on those just before it.
    pub(super) fn after_for(&self, reach: &Reach, context: Id) -> Id {
        match self.indexes.first().filter(|_| reach.adds_index) {
            Some((_, base)) => self.with_base(*base).after(&reach.reads, context),
            None => self.after(&reach.reads, context),
        }
    }

    /// Whether this write has made one of the latest indexes.
    pub(super) fn has_index(&self, write: Id) -> bool {
        self.indexes.iter().any(|(id, _)| *id == write)
    }

    /// The writes to a table, latest first.
    pub(super) fn writes_to(&self, table: &str) -> impl Iterator<Item = Id> {
        self.tables.get(table).into_iter().flat_map(|it| it.writes.iter().filter_map(|(id, _)| *id))
    }

    pub(super) fn time_of(&self, write: Id) -> Option<i64> {
        self.writes.get(&write).copied()
    }

    pub(super) fn value(&self, token: Token) -> Option<&Arc<str>> {
        self.values.get(&token)
    }

    /// The values of the writes that are still there.
    pub(super) fn values(&self) -> impl Iterator<Item = &str> {
        self.values
            .iter()
            .filter(|(token, _)| self.writes.contains_key(&token.0))
            .map(|(_, value)| &**value)
    }

    /// The first key that each of the latest writes to a table has drawn.
    pub(super) fn latest_keys(
        &self,
        table: &Arc<str>,
        most: usize,
    ) -> impl Iterator<Item = (Token, &str)> {
        self.writes_to(table).take(most).filter_map(|id| {
            let mut values =
                (0..).map_while(|index| Some((Token(id, index), &**self.value(Token(id, index))?)));
            values.find(|(token, value)| {
                self.token(Realm::Keys(table.clone()), value) == Some(*token)
            })
        })
    }

    /// What a value stands for, if a write that holds it is still there.
    pub(super) fn meaning(&self, realm: Realm, value: &str) -> Option<&Meaning> {
        if self.held.is_empty() {
            return None;
        }
        let holding = self.held.get(&(realm, value.into()))?;
        let is_current = match &holding.meaning {
            // Another test has made the same write since, with a value of its own.
            Meaning::Token(token) => self.value(*token).is_some_and(|it| **it == *value),
            _ => true,
        };
        (is_current && holding.holders.iter().any(|id| self.writes.contains_key(id)))
            .then_some(&holding.meaning)
    }

    pub(super) fn token(&self, realm: Realm, value: &str) -> Option<Token> {
        if let Meaning::Token(token) = self.meaning(realm, value)? { Some(*token) } else { None }
    }

    pub(super) fn text(&self, realm: Realm, value: &str) -> Option<&Arc<str>> {
        if let Meaning::Text(text) = self.has_replacements.then(|| self.meaning(realm, value))?? {
            Some(text)
        } else {
            None
        }
    }

    pub(super) fn apply(&mut self, Effect { id, reach, time, values, holds }: &Effect) {
        if reach.adds_index {
            self.indexes.push((*id, self.base));
        } else if reach.alters {
            self.indexes.clear();
        }
        if reach.alters {
            self.base = self.base.plus(*id);
        }
        for table in &reach.empties {
            // A table that is made again under the same name has no past.
            self.go_back(table, if reach.alters { Id(0) } else { EMPTIED });
        }
        for (index, table) in reach.writes.iter().enumerate() {
            let mut history = self.tables.get(table).cloned().unwrap_or_default();
            history.writes.push_front_mut((
                (index == 0 && reach.empties.is_empty()).then_some(*id),
                history.state,
            ));
            history.state = history.state.plus(*id);
            self.tables.insert_mut(table.clone(), history);
        }
        for (index, value) in values.iter().enumerate() {
            self.values.insert_mut(Token(*id, index), value.clone());
        }
        for (realm, value, meaning) in holds {
            let key = (realm.clone(), value.clone());
            let earlier = self.held.get(&key).filter(|it| it.meaning == *meaning);
            let holders = earlier
                .iter()
                .flat_map(|it| &it.holders)
                .filter(|it| self.writes.contains_key(it) && *it != id);
            let holders = holders.take(3).copied().chain([*id]).collect();
            self.has_replacements |= *realm == Realm::Replaced;
            self.held.insert_mut(key, Holding { meaning: meaning.clone(), holders });
        }
        self.writes.insert_mut(*id, *time);
    }

    /// Puts a table into an earlier state, and forgets the writes since then.
    fn go_back(&mut self, table: &Arc<str>, state: Id) {
        let mut writes = self.tables.get(table).map(|it| it.writes.clone()).unwrap_or_default();
        while let Some(&(id, before)) = writes.first() {
            id.inspect(|id| _ = self.writes.remove_mut(id));
            writes.drop_first_mut();
            if before == state {
                break;
            }
        }
        self.tables.insert_mut(table.clone(), TableHistory { state, writes });
    }

    /// The states that a table can go back to: the first, the empty one, and those of its latest writes.
    pub(super) fn earlier_states(&self, table: &str, most: usize) -> impl Iterator<Item = Id> {
        let writes = self.tables.get(table).into_iter().flat_map(|it| it.writes.iter());
        [Id(0), EMPTIED].into_iter().chain(writes.take(most).map(|(_, before)| *before))
    }

    pub(super) fn with_base(&self, base: Id) -> Self {
        Self { base, indexes: Vec::new(), ..self.clone() }
    }

    /// The name under which `Returns` knows the present state of a table.
    pub(super) fn table_key(&self, table: &str) -> Id {
        self.key_of(table, self.state_of(table))
    }

    pub(super) fn key_of(&self, table: &str, state: Id) -> Id {
        Id::of([table.as_bytes(), &self.base.bytes(), &state.bytes()])
    }

    /// The name under which `Returns` knows the present state of everything.
    pub(super) fn whole_key(&self) -> Id {
        self.after(&Reads::Everything, Id(1))
    }

    /// Goes back to the earlier states that a commit has brought about again.
    pub(super) fn settle(&mut self, returns: &dyn Returns) {
        if let Some(base) = returns.earlier(self.base).or_else(|| returns.earlier(self.whole_key()))
        {
            (self.base, self.indexes) = (base, Vec::new());
        }
        for table in Vec::from_iter(self.written_tables().cloned()) {
            if let Some(state) = returns.earlier(self.table_key(&table)) {
                self.go_back(&table, state);
            }
        }
    }
}
