//! Makes an entry of the recording from a statement and the real database's answer to it.

use super::catalog::Catalog;
use super::naming::{Found, Namer};
use super::redact::{Redaction, mask};
use super::shapes;
use crate::engine::{Outcome, Response, ResultSet};
use crate::recording::argument_match::holdings;
use crate::recording::generated::now;
use crate::recording::model::{Answer, Ending, Entry, Reads, RecordedShape, question};
use crate::recording::placeholders::{Fresh, Id, Placeholder, Term};
use crate::recording::request::{Place, Request};
use crate::recording::sequences::own_holdings;
use crate::recording::shapes::bare_name;
use crate::recording::write_state::{Effect, Realm};
use crate::sql::types::Base;
use crate::sql::{Column, Kind, SqlError, Usage, Value, spell, words};
use std::collections::BTreeSet;
use std::sync::Arc;

/// The numbers that a statement drew: their table or sequence, the first, and how many.
pub(super) type Drawn = (Arc<str>, i64, usize);

pub(super) struct Observer<'a> {
    pub request: &'a Request<'a>,
    pub catalog: &'a Catalog,
    pub namer: Namer<'a>,
    pub redaction: Redaction<'a>,
}

pub(super) struct Observed {
    pub shape: Arc<RecordedShape>,
    pub entry: Entry,
    pub effect: Option<Effect>,
    pub places: Vec<Place>,
    pub found: Found,
    pub secrets: Vec<String>,
}

/// Whether an answer says that nothing was found or changed.
pub(super) fn is_empty(outcome: &Outcome) -> bool {
    match outcome {
        Outcome::Changed { count, .. } => *count == 0,
        Outcome::Rows(result) => {
            let cells = Vec::from_iter(
                result.cells.read().take(2).flatten().map(|cell| spell(cell).map(Box::from)),
            );
            Answer { rows: Some(cells), ..Answer::default() }.is_empty()
        }
        Outcome::Error(_) | Outcome::Disconnect => true,
    }
}

/// Whether a query looks for a value that was just made up, and so finds nothing whatever was written.
fn finds_nothing_anywhere(
    request: &Request<'_>,
    places: &[Place],
    with: &[Vec<Term>],
    answer: &Answer,
) -> bool {
    let is_made_up = |term: &Term| {
        matches!(
            term.as_deref().and_then(Placeholder::parse),
            Some(Placeholder::Fresh(Fresh::Text | Fresh::Uuid))
        )
    };
    let is_narrow = ![" or ", " not ", " join ", "(select ", " union ", " case "]
        .iter()
        .any(|it| request.key.contains(it));
    is_narrow
        && answer.error.is_none()
        && answer.is_empty()
        && request.key.contains(" where ")
        && places
            .iter()
            .zip(with)
            .any(|(place, terms)| place.usage == Usage::Equal && terms.iter().all(is_made_up))
}

/// The tables whose keys the statement does sums with, or makes text of. Replay cannot do that again.
fn computed_from_keys(request: &Request<'_>, catalog: &Catalog) -> BTreeSet<Arc<str>> {
    let words = words(&request.key);
    let is_operator = |word: &str| ["+", "-", "/", "%", "||", "*"].contains(&word);
    let is_computed = |at: usize| {
        let start = if at >= 2 && words[at - 1] == "." { at - 2 } else { at };
        let word = |at: Option<usize>| at.and_then(|at| words.get(at)).copied().unwrap_or_default();
        let (before, call) = (word(start.checked_sub(1)), word(start.checked_sub(2)));
        is_operator(word(Some(at + 1)))
            || is_operator(before)
            || (before == "(" && ["sum", "avg", "concat", "mod", "md5"].contains(&call))
    };
    let tables = Vec::from_iter(request.statement.tables().iter().map(|it| bare_name(it)));
    let owners = |at: usize| {
        let column = bare_name(words[at]);
        let named = (at >= 2 && words[at - 1] == ".")
            .then(|| bare_name(words[at - 2]))
            .filter(|it| tables.contains(it));
        let owners =
            tables.iter().filter(move |it| named.as_ref().is_none_or(|named| named == *it));
        owners.filter_map(move |table| catalog.key_table((table.clone(), column.clone())))
    };
    (0..words.len()).filter(|at| is_computed(*at)).flat_map(owners).collect()
}

impl Observer<'_> {
    /// Without a `response`, the statement was cancelled. `columns` are those of its description.
    pub(super) fn entry(
        mut self,
        mut shape: RecordedShape,
        columns: &[Column],
        response: Option<&Response>,
        drawn: Option<&Drawn>,
    ) -> Result<Observed, SqlError> {
        let (request, world) = (self.request, self.namer.world);
        let mut places = request.places(&shape);
        places.iter_mut().for_each(|place| place.sort(world));
        let with = Vec::from_iter(places.iter().map(|place| self.arguments(place)));
        let mut answer = Answer { ending: Ending::Waits, ..Answer::default() };
        if let Some((table, first, count)) = drawn {
            (shape.draws, answer.keys) = (Some(table.clone()), *count);
            for key in (0..*count as i64).filter(|_| shape.reach.changes()) {
                self.namer.found.bring_in(Realm::Keys(table.clone()), &(first + key).to_string());
            }
        }
        let mut columns = Vec::from_iter(
            columns
                .iter()
                .take_while(|_| columns.iter().all(|it| !it.sql_type.is_unknown()))
                .cloned(),
        );
        if let Some(response) = response {
            self.answer(
                response,
                &mut columns,
                &mut answer,
                drawn.is_some() && !shape.reach.changes(),
            )?;
        }
        self.namer.assume_keys(computed_from_keys(request, self.catalog).into_iter());
        if !shape.reach.changes() && finds_nothing_anywhere(request, &places, &with, &answer) {
            Arc::make_mut(&mut shape.reach).reads = Reads::Tables(Vec::new());
        }
        let shape = shapes::finish(shape, &columns, request.statement.tables().first());
        let (after, reach) = (world.after_for(&shape.reach, request.context), &shape.reach);
        let is_plain =
            matches!(request.statement.kind(), Kind::Insert | Kind::Update | Kind::Delete)
                && !request.key.starts_with("with ");
        let did_nothing =
            is_plain && answer.count == Some(0) && reach.empties.is_empty() && !reach.alters;
        let has_effect = reach.changes()
            && answer.error.is_none()
            && answer.ending == Ending::Answered
            && !did_nothing;
        // Emptying a table has the same effect whatever was in it.
        let id = has_effect.then(|| {
            question(
                &request.key,
                if reach.empties.is_empty() || reach.alters { after } else { world.base },
                Some(&with),
            )
        });
        let mut found = self.namer.found;
        let effect = id.map(|id| {
            let mut holds = holdings(&places, &found.own, world);
            holds.extend(own_holdings(id, &found.own));
            Effect {
                id,
                reach: reach.clone(),
                time: now(),
                values: found.own.iter().map(|it| it.1.clone()).collect(),
                holds,
            }
        });
        found.assumes.sort_unstable();
        found.assumes.dedup();
        (answer.uuids, answer.assumes) = (found.uuids, std::mem::take(&mut found.assumes));
        let entry = Entry {
            shape: shape.name.clone(),
            after,
            with: Some(with),
            id,
            answer,
            times: 1,
            ..Entry::default()
        };
        Ok(Observed { shape, entry, effect, places, found, secrets: self.redaction.secrets })
    }

    /// The entry of a statement that was prepared, or that the real database refused to prepare.
    pub(super) fn description(
        mut self,
        shape: RecordedShape,
        columns: &[Column],
        error: Option<&SqlError>,
    ) -> (Arc<RecordedShape>, Entry) {
        let shape = shapes::finish(shape, columns, self.request.statement.tables().first());
        let after = self.namer.world.after(&Reads::Tables(Vec::new()), self.request.context);
        let ending = if error.is_some() { Ending::Answered } else { Ending::Described };
        let answer =
            Answer { error: error.map(|it| self.diagnostic(it)), ending, ..Answer::default() };
        (
            shape.clone(),
            Entry { shape: shape.name.clone(), after, answer, times: 1, ..Entry::default() },
        )
    }

    fn arguments(&mut self, place: &Place) -> Vec<Term> {
        let own = self
            .request
            .statement
            .tables()
            .first()
            .map(|it| bare_name(it))
            .zip(place.column.as_ref().map(|it| it.to_lowercase()));
        // Flyway, sqlx and Doctrine note how long each migration took.
        let is_duration = place.is_written
            && own.as_ref().is_some_and(|(table, column)| {
                column == "execution_time"
                    && (table.contains("migration") || table.contains("schema_"))
            });
        let is_own_key = place.is_written
            && own.is_some_and(|own| {
                self.catalog.columns.get(&own).is_some_and(|it| it.is_key)
                    && place.keys == Some(Realm::Keys(own.0.into()))
            });
        let mut term = |text: &String| match self.redaction.hides_argument(place, text) {
            true => self.namer.secret(place, text),
            false if is_duration => self.namer.measurement(place, text),
            false => self.namer.argument(place, text, is_own_key),
        };
        place.values.iter().map(|value| value.as_ref().map(|it| term(it).into())).collect()
    }

    fn answer(
        &mut self,
        response: &Response,
        columns: &mut Vec<Column>,
        answer: &mut Answer,
        is_next: bool,
    ) -> Result<(), SqlError> {
        answer.ending = Ending::Answered;
        match &response.outcome {
            Outcome::Changed { count, .. } => answer.count = Some(*count),
            Outcome::Error(error) => answer.error = Some(self.diagnostic(error)),
            Outcome::Disconnect => answer.ending = Ending::Disconnects,
            Outcome::Rows(_) => {}
        }
        if let Some(result) = response.outcome.result() {
            if !result.columns.is_empty() {
                *columns = result.columns.to_vec();
            }
            let cells = self.rows(result, columns)?;
            answer.rows = Some(if is_next {
                vec![Some(Placeholder::Next.to_string().into()); cells.len()]
            } else {
                cells
            });
        } else if answer.count.is_some() {
            columns.clear();
        }
        answer.tag = response.tag.clone().filter(|tag| *tag != self.request.statement.form.tag);
        answer.warnings = response.warnings.iter().map(|it| self.diagnostic(it)).collect();
        Ok(())
    }

    fn diagnostic(&mut self, diagnostic: &SqlError) -> SqlError {
        let mut diagnostic = diagnostic.clone();
        // The server's source file and line change with every release, and would make recordings differ.
        diagnostic.fields.retain(|(name, _)| crate::stubs::DIAGNOSTIC_KEYS.contains(&&**name));
        self.redaction.diagnostic(&mut diagnostic);
        for text in
            diagnostic.fields.iter_mut().map(|(_, text)| text).chain([&mut diagnostic.message])
        {
            let names_key = text.starts_with("Key (") && text.contains("id)=(");
            *text = self.namer.sentence(text, names_key.then_some(&Realm::AnyKeys), false);
        }
        diagnostic
    }

    /// The table whose keys a computed column holds, going by its name.
    fn computed_keys(&self, column: &Column) -> Option<Realm> {
        let (name, key) = (column.name.to_lowercase(), &self.request.key);
        // These give the values of their first argument unchanged.
        let picked = ["max", "min", "agg", "coalesce"]
            .iter()
            .filter(|it| name.contains(*it))
            .find_map(|call| {
                let arguments = key
                    .split(&format!("{call}("))
                    .skip(1)
                    .filter_map(|rest| rest.split([')', ' ', ',']).next())
                    // A count or a sum of keys is no key.
                    .filter(|it| {
                        it.rsplit('(').skip(1).all(|inner| ["", "max", "min"].contains(&inner))
                    })
                    .map(bare_name)
                    .collect::<Vec<_>>();
                arguments.into_iter().find(|it| it.ends_with("id"))
            });
        let is_key = ["id", "pk", "lastval", "currval", "last_insert_id"].contains(&&*name)
            || name.ends_with("_id")
            || picked.is_some();
        let name = picked.unwrap_or(name);
        let tables = self.request.statement.tables();
        let only = tables
            .first()
            .map(|it| bare_name(it))
            .filter(|_| tables.len() == 1 || name == "last_insert_id");
        let own =
            only.and_then(|table| match self.catalog.key_table((table.clone(), name.clone())) {
                None => self.catalog.sequences.contains_key(&table).then(|| table.into()),
                known => known,
            });
        is_key.then(|| own.map_or(Realm::AnyKeys, |table| result_realm(table, &name)))
    }

    fn rows(&mut self, result: &ResultSet, columns: &mut [Column]) -> Result<Vec<Term>, SqlError> {
        let origins = Vec::from_iter(
            columns.iter().map(|it| self.catalog.origin(it, self.request.statement.form.dialect)),
        );
        let hidden = Vec::from_iter(
            columns
                .iter()
                .zip(&origins)
                .map(|(column, origin)| self.redaction.hides(column, origin.as_ref())),
        );
        let (mut texts, mut bytes) = (Vec::new(), Vec::new());
        let result = ResultSet { columns: columns.to_vec().into(), cells: result.cells.clone() };
        result.each_cell(|index, cell| {
            let (sql_type, mut value) = (&mut columns[index].sql_type, cell.to_value());
            // What could not be loaded again, such as MySQL's zero date, is kept as text.
            if sql_type.conform(&mut value, self.namer.zone).is_err() {
                (*sql_type, value) = (Base::Text.into(), cell.to_value());
            }
            if let Value::Binary(held) = &value
                && (sql_type.base != Base::Bytea || sql_type.array)
                && !hidden[index]
            {
                bytes.push((texts.len(), hex::encode(held)));
            }
            texts.push(spell(value.cell()).map(String::from));
            Ok(())
        })?;
        // A mask may be longer than the column allows.
        columns
            .iter_mut()
            .zip(&hidden)
            .filter(|it| *it.1)
            .for_each(|(column, _)| column.sql_type.modifiers = [None; 2]);
        let described = columns.iter().zip(&origins).map(|(column, origin)| {
            match origin.as_ref().filter(|it| self.catalog.tables.contains_key(&it.0)) {
                Some(origin) => (
                    column,
                    self.catalog.key_table(origin.clone()).map(|it| result_realm(it, &origin.1)),
                    false,
                ),
                None => (column, self.computed_keys(column), true),
            }
        });
        let described = Vec::from_iter(described);
        let makes_uuids = self.request.statement.kind() == Kind::Insert
            && !self.request.key.contains(" on conflict")
            && !self.request.key.contains("select ");
        let mut cells = Vec::from_iter(
            texts
                .chunks(columns.len().max(1))
                .flat_map(|row| self.namer.row(row, &described, makes_uuids)),
        );
        for (at, held) in bytes {
            cells[at] = Some(Placeholder::Bytes(&held).to_string().into());
        }
        for (at, (cell, text)) in
            cells.iter_mut().zip(texts).enumerate().filter(|(at, _)| hidden[at % columns.len()])
        {
            let Some(text) = text else { continue };
            if cell.as_deref().and_then(Placeholder::parse).is_none() {
                *cell = mask(&text, &columns[at % columns.len()].sql_type).map(Into::into);
            }
            self.redaction.secrets.extend(origins[at % columns.len()].is_some().then_some(text));
        }
        Ok(cells)
    }
}

/// The realm in which to look up the numbers of a result's column, which holds keys of this table.
fn result_realm(table: Arc<str>, column: &str) -> Realm {
    if &*table == "*" { Realm::Column(column.into()) } else { Realm::Keys(table) }
}

/// What names an answered statement for the cursor that it may be on.
pub(super) fn cursor_mark(request: &Request<'_>, entry: &Entry) -> Id {
    question(&request.key, entry.after, entry.with.as_deref())
}
