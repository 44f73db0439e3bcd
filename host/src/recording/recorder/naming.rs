//! Puts placeholders in the place of the generated values in a statement and in its answer.

use super::catalog::Catalog;
use crate::recording::generated::{Judge, instant, is_json, is_scalar, is_signed, is_uuid, now};
use crate::recording::placeholders::{Fresh, Id, Placeholder, Term, Token, literal, words};
use crate::recording::request::Place;
use crate::recording::write_state::{Realm, World};
use crate::sql::types::Base;
use crate::sql::{Column, Usage};
use foldhash::HashMap;
use jiff::tz::TimeZone;
use std::collections::BTreeMap;
use std::sync::Arc;

const SECOND: i64 = 1_000_000;

/// Keys shift all together from some write on, so those of a table's latest writes stand for the rest.
const MOST_ASSUMED: usize = 3;

/// The times of one recording, which results may hold rounded or side by side with equal ones.
#[derive(Default)]
pub(super) struct Times {
    /// Each timestamp that the application wrote, with its column.
    pub written: BTreeMap<(i64, Token), String>,
    /// When each write ended, with the table that it names.
    pub ended: BTreeMap<(i64, Id), Arc<str>>,
    /// When the first statement came. No earlier time is the database's own doing.
    pub start: Option<i64>,
}

pub(super) struct Namer<'a> {
    pub world: &'a World,
    pub judge: &'a Judge,
    pub catalog: &'a Catalog,
    pub times: &'a Times,
    pub starts: &'a BTreeMap<Arc<str>, i64>,
    pub database: &'a str,
    pub zone: &'a TimeZone,
    /// The tables that the statement reads, or `None` for all.
    pub tables: Option<&'a [Arc<str>]>,
    pub reads_catalog: bool,
    /// The statement found nothing.
    pub is_empty: bool,
    /// It wrote rows.
    pub writes: bool,
    /// The application takes keys from sequences itself, and works out others from those.
    pub computes_keys: bool,
    pub found: Found,
}

#[derive(Default)]
pub(super) struct Found {
    /// The statement's own values, in the order of their tokens.
    pub own: Vec<(Realm, Arc<str>)>,
    places: HashMap<(Realm, Arc<str>), usize>,
    /// Each timestamp among them, with its index and its column.
    pub times: Vec<(i64, usize, String)>,
    pub uuids: usize,
    pub assumes: Vec<(Token, Box<str>)>,
    /// The keys that were left as they are, with their tables.
    pub constants: Vec<(Arc<str>, i64)>,
}

impl Found {
    pub(super) fn bring_in(&mut self, realm: Realm, value: &str) -> usize {
        self.places.insert((realm.clone(), value.into()), self.own.len());
        self.own.push((realm, value.into()));
        self.own.len() - 1
    }
}

impl Namer<'_> {
    /// The placeholder of a value that this statement or an earlier write has brought in.
    fn known(&self, realm: Realm, value: &str) -> Option<Placeholder<'static>> {
        let own = (!self.found.places.is_empty())
            .then(|| self.found.places.get(&(realm.clone(), value.into())))
            .flatten();
        own.map(|it| Placeholder::Own(*it))
            .or_else(|| self.world.token(realm, value).map(Placeholder::Earlier))
    }

    /// `is_own_key` says that the place is the key of the table that the statement writes to.
    pub(super) fn argument(&mut self, place: &Place, text: &str, is_own_key: bool) -> String {
        if place.may_name_database && text == self.database {
            return Placeholder::Database.to_string();
        }
        if place.may_name_database
            && place.column.as_deref() == Some("datname")
            && !["postgres", "template0", "template1"].contains(&text)
        {
            return Placeholder::Name.to_string();
        }
        // An array in binary names the type of its elements.
        let element =
            text.strip_prefix("\\x").and_then(|it| u32::from_str_radix(it.get(16..24)?, 16).ok());
        if let Some(oid) = element
            .and_then(|it| self.catalog.type_oids.get(&it.to_string()))
            .filter(|_| place.is_array)
        {
            return format!("{}{oid:08x}{}", &text[..18], &text[26..]);
        }
        if let Some(placeholder) = self.generated(place, text, is_own_key) {
            return placeholder.to_string();
        }
        let is_sentence =
            matches!(self.judge, Judge::ByLooks) && text.contains(' ') && text.len() < 10_000;
        if !is_json(text) && !is_sentence {
            return self.constant(place.keys.as_ref(), text);
        }
        words(text)
            .map(|word| {
                self.generated(place, word, is_own_key && place.is_array)
                    .map_or_else(|| self.constant(None, word), |it| it.to_string())
            })
            .collect()
    }

    fn constant(&mut self, keys: Option<&Realm>, text: &str) -> String {
        if let (Some(Realm::Keys(table)), Ok(key)) = (keys, text.parse()) {
            self.found.constants.push((table.clone(), key));
        }
        match self.catalog.type_oids.get(text).filter(|_| self.tables.is_some_and(<[_]>::is_empty))
        {
            Some(oid) => oid.to_string(),
            None => literal(text).into_owned(),
        }
    }

    /// A number that is known to differ from run to run.
    pub(super) fn measurement(&mut self, place: &Place, text: &str) -> String {
        self.found.bring_in(place.realm(), text);
        Placeholder::Fresh(Fresh::Number).to_string()
    }

    pub(super) fn secret(&mut self, place: &Place, text: &str) -> String {
        let known = self.known(place.realm(), text).filter(|_| !is_scalar(text));
        match known {
            Some(placeholder) => placeholder.to_string(),
            None if place.is_written => {
                self.found.bring_in(place.realm(), text);
                Placeholder::Fresh(Fresh::Secret).to_string()
            }
            // A digest of a weak password can be guessed, so one is kept only where it picks rows.
            None => Placeholder::Redacted(&crate::stubs::digest(text)).to_string(),
        }
    }

    fn generated(
        &mut self,
        place: &Place,
        text: &str,
        is_own_key: bool,
    ) -> Option<Placeholder<'static>> {
        let realm = place.realm();
        if let (Some(_), Ok(key)) = (&place.keys, text.parse::<i64>()) {
            let Realm::Keys(table) = &realm else { return self.likely_key(place, text, key) };
            let is_given = self.world.meaning(Realm::GivenKeys(table.clone()), text).is_some();
            match self.known(realm.clone(), text) {
                Some(known) => return Some(known),
                None if is_own_key && self.computes_keys && !self.is_empty => {
                    self.found.bring_in(realm, text);
                    return Some(Placeholder::Fresh(Fresh::Number));
                }
                None if self.is_empty
                    && !is_given
                    && !is_own_key
                    && matches!(place.usage, Usage::Equal | Usage::Assigned) =>
                {
                    return self
                        .starts
                        .get(table)
                        .is_some_and(|start| key >= *start)
                        .then_some(Placeholder::Absent);
                }
                None => {}
            }
        }
        let (fresh, known) = (self.judge.fresh(text), self.known(realm.clone(), text));
        match fresh {
            // Two readings of the clock that are equal now may differ in the next run.
            Some(Fresh::Time(_))
                if place.is_written || matches!(known, Some(Placeholder::Own(_))) => {}
            Some(Fresh::Text) if place.is_written && is_signed(text) && !self.is_empty => {}
            _ if known.is_some() && (!is_scalar(text) || fresh.is_some()) => return known,
            Some(Fresh::Time(_)) if place.usage != Usage::Equal => {}
            // A value that finds a row, though nothing has written it, was there from the start.
            Some(_)
                if place.is_written
                    || self.is_empty
                    || place.usage == Usage::NotEqual
                    || matches!(self.judge, Judge::ByFirstRun(_)) => {}
            Some(Fresh::Time(_)) => {}
            _ => return None,
        }
        let index = self.found.bring_in(realm, text);
        if let (Some(Fresh::Time(_)), Some(time), true) = (fresh, instant(text), place.is_written) {
            self.found.times.push((
                time,
                index,
                place.column.clone().unwrap_or_default().to_lowercase(),
            ));
        }
        fresh.map(Placeholder::Fresh)
    }

    /// Names a number in a column that may hold the keys of any table, or plain numbers such as `tree_id`.
    fn likely_key(
        &mut self,
        place: &Place,
        text: &str,
        number: i64,
    ) -> Option<Placeholder<'static>> {
        let (key, Some(column)) = (self.known(place.realm(), text), place.column_realm()) else {
            return self.known(place.realm(), text);
        };
        match (self.known(column.clone(), text), key) {
            (Some(own), _) if !place.is_written => Some(own),
            (_, Some(Placeholder::Earlier(token))) => {
                self.found.bring_in(column, text);
                Some(Placeholder::KeyOr(token, number))
            }
            (own, key) => own.or(key),
        }
    }

    /// The placeholder of a key in a result, if the number is known to be one.
    fn key_in_result(&self, realm: &Realm, text: &str) -> Option<Placeholder<'static>> {
        match (self.known(realm.clone(), text), realm) {
            // The application never wrote it there, so a trigger or a query has copied it.
            (None, Realm::Column(_)) if self.world.meaning(realm.clone(), text).is_none() => {
                self.known(Realm::AnyKeys, text)
            }
            (known, _) => known,
        }
    }

    /// Has the answer hold only for as long as the keys of these tables are the same.
    pub(super) fn assume_keys(&mut self, tables: impl Iterator<Item = Arc<str>>) {
        for table in tables {
            self.found.assumes.extend(
                self.world
                    .latest_keys(&table, MOST_ASSUMED)
                    .map(|(token, key)| (token, key.into())),
            );
        }
    }

    /// Spells the cells of a row. `columns` have the realm of their keys, and whether they are computed.
    pub(super) fn row(
        &mut self,
        cells: &[Option<String>],
        columns: &[(&Column, Option<Realm>, bool)],
        makes_uuids: bool,
    ) -> Vec<Term> {
        let is_time = |column: &Column| {
            !column.sql_type.array
                && matches!(column.sql_type.base, Base::Timestamp | Base::Timestamptz)
        };
        let mut row: Vec<Term> = Vec::with_capacity(cells.len());
        for (cell, (column, keys, is_computed)) in cells.iter().zip(columns) {
            let is_uuid_made = makes_uuids && !is_computed;
            row.push(cell.as_deref().filter(|_| !is_time(column)).map(|text| {
                self.cell(text, column, keys.as_ref(), (*is_computed, is_uuid_made)).into()
            }));
        }
        let writes =
            Vec::from_iter(row.iter().flatten().filter_map(|it| match Placeholder::parse(it)? {
                Placeholder::Earlier(token) => Some(token.0),
                _ => None,
            }));
        for (term, (cell, (column, ..))) in
            row.iter_mut().zip(cells.iter().zip(columns)).filter(|it| is_time(it.1.1.0))
        {
            *term = cell.as_deref().map(|text| {
                self.time(text, column, &writes)
                    .map_or_else(|| literal(text).into(), |it| it.to_string().into())
            });
        }
        row
    }

    fn cell(
        &mut self,
        text: &str,
        column: &Column,
        keys: Option<&Realm>,
        (is_computed, makes_uuid): (bool, bool),
    ) -> String {
        let is_number = is_scalar(text);
        let keyed = keys.and_then(|realm| self.key_in_result(realm, text));
        // Equal numbers are too common to tell anything, so only long ones are followed.
        let generated =
            || self.known(Realm::Generated, text).filter(|_| !is_number || text.len() >= 6);
        if let Some(placeholder) = keyed.or_else(generated) {
            return placeholder.to_string();
        }
        if self.reads_catalog && text == self.database {
            return Placeholder::Database.to_string();
        }
        if makes_uuid
            && text.len() == 36
            && is_uuid(text)
            && self.world.meaning(Realm::Constant, text).is_none()
            && crate::recording::generated::looks_random(text)
        {
            self.found.uuids += 1;
            return Placeholder::Own(self.found.bring_in(Realm::Generated, text)).to_string();
        }
        if is_number || !text.contains(crate::recording::placeholders::is_delimiter) {
            return self.constant(keys, text);
        }
        let holds_keys = is_computed
            && (is_json(text) || text.starts_with('('))
            && self.tables.is_none_or(|it| !it.is_empty());
        let keys = keys.filter(|_| column.sql_type.array);
        self.sentence(text, keys, holds_keys)
    }

    /// Spells a text word by word. If it `holds_keys`, any whole number in it may be one.
    pub(super) fn sentence(
        &mut self,
        text: &str,
        keys: Option<&Realm>,
        holds_keys: bool,
    ) -> String {
        let (mut spelled, mut last_name) = (String::with_capacity(text.len()), "");
        let is_object = text.contains("\":") || text.contains("\" :");
        for word in words(text) {
            let is_whole = word.parse::<i64>().is_ok();
            let placeholder = match keys {
                _ if !is_whole => {
                    (word.len() >= 6).then(|| self.known(Realm::Generated, word)).flatten()
                }
                Some(realm) => self.key_in_result(realm, word),
                None if holds_keys => self.key_in_json(word, is_object.then_some(last_name)),
                None => None,
            };
            spelled += &placeholder.map_or_else(|| literal(word).into_owned(), |it| it.to_string());
            if word.starts_with(char::is_alphabetic) {
                last_name = word;
            }
        }
        spelled
    }

    /// A number is exchanged if its name tells whose key it is. Otherwise the answer holds only for as
    /// long as the key is the same.
    fn key_in_json(&mut self, number: &str, name: Option<&str>) -> Option<Placeholder<'static>> {
        let name = name.map(str::to_lowercase);
        if name.as_ref().is_some_and(|it| !it.ends_with("id")) {
            return None;
        }
        let tables = self
            .tables
            .map_or_else(|| self.world.written_tables().cloned().collect(), <[_]>::to_vec);
        let owners = tables.into_iter().filter_map(|table| match &name {
            Some(name) if self.catalog.columns.contains_key(&(table.to_string(), name.clone())) => {
                self.catalog.key_table((table.to_string(), name.clone()))
            }
            _ => Some(table),
        });
        let owners = std::collections::BTreeSet::from_iter(owners);
        let tokens = Vec::from_iter(
            owners.iter().filter_map(|table| self.world.token(Realm::Keys(table.clone()), number)),
        );
        if let ([token], Some(_)) = (&tokens[..], name) {
            return Some(Placeholder::Earlier(*token));
        }
        self.found.assumes.extend(tokens.into_iter().map(|token| (token, number.into())));
        None
    }

    /// The placeholder of a timestamp in a result, whose row has values of these `writes`.
    fn time(&self, text: &str, column: &Column, writes: &[Id]) -> Option<Placeholder<'static>> {
        let time = instant(text)?;
        // The database has moved a time that came without a zone into a column with one, or the reverse.
        let offset =
            i64::from(self.zone.to_offset(jiff::Timestamp::from_microsecond(time).ok()?).seconds())
                * SECOND;
        let is_local = column.sql_type.base == Base::Timestamp;
        let written = self.written_time(time, column, writes).or_else(|| {
            self.written_time(if is_local { time - offset } else { time + offset }, column, writes)
        });
        let exact = || self.world.token(Realm::Generated, text).map(Placeholder::Earlier);
        written.or_else(exact).or_else(|| {
            self.clock(if is_local { time - offset } else { time }, text, column, writes)
        })
    }

    fn written_time(
        &self,
        time: i64,
        column: &Column,
        writes: &[Id],
    ) -> Option<Placeholder<'static>> {
        let (name, slack) = (column.name.to_lowercase(), slack(column));
        let own = self.found.times.iter().filter(|it| it.0.abs_diff(time) <= slack as u64);
        if let Some((_, index, _)) = own.take(1_000).max_by_key(|it| name.ends_with(&it.2)) {
            return Some(Placeholder::Own(*index));
        }
        let near = self
            .times
            .written
            .range((time - slack, Token(Id(0), 0))..(time + slack + 1, Token(Id(0), 0)));
        let is_there = |((written, token), _): &(&(i64, Token), &String)| {
            self.world.time_of(token.0).is_some()
                && self.world.value(*token).and_then(|it| instant(it)) == Some(*written)
        };
        let rank = |((_, token), column): &(&(i64, Token), &String)| {
            (name.ends_with(*column), writes.contains(&token.0), self.world.time_of(token.0))
        };
        near.filter(is_there)
            .take(1_000)
            .max_by_key(rank)
            .map(|((_, token), _)| Placeholder::Earlier(*token))
    }

    /// The database has read its own clock, in the first write that ended after that time.
    fn clock(
        &self,
        time: i64,
        text: &str,
        column: &Column,
        writes: &[Id],
    ) -> Option<Placeholder<'static>> {
        let slack = slack(column);
        ((self.times.start? - slack..now() + SECOND).contains(&time)
            && self.world.meaning(Realm::Constant, text).is_none())
        .then_some(())?;
        let is_read = |((ended, id), table): &(&(i64, Id), &Arc<str>)| {
            self.world.time_of(*id) == Some(*ended)
                && self.tables.is_none_or(|it| it.contains(table))
        };
        let later = self
            .times
            .ended
            .range((time - slack, Id(0))..)
            .take(1_000)
            .filter(is_read)
            .map(|it| it.0.1);
        // A clock that stands still for a transaction, or shows whole seconds, fits several writes.
        let later = Vec::from_iter(later);
        let write = later
            .iter()
            .find(|it| writes.contains(it))
            .or(later.first())
            .filter(|_| !(self.writes && self.found.has_keys()));
        Some(Placeholder::Clock(write.copied()))
    }
}

/// By how many microseconds a column of fewer digits may have rounded or cut what it was given.
fn slack(column: &Column) -> i64 {
    let digits =
        column.sql_type.modifiers[0].unwrap_or(if column.sql_type.mysql.is_some() { 0 } else { 6 });
    10_i64.pow(6 - digits.clamp(0, 6) as u32) - 1
}

impl Found {
    fn has_keys(&self) -> bool {
        self.uuids > 0 || self.own.iter().any(|it| matches!(it.0, Realm::Keys(_)))
    }
}
