//! A statement as a recording sees it: without the names that differ from run to run.

use super::model::RecordedShape;
use super::placeholders::{Id, Placeholder, literal};
use super::write_state::{Realm, World};
use crate::engine::{Call, Connection, HandlerId};
use crate::files::is_text;
use crate::sql::types::Base;
use crate::sql::types::array::Array;
use crate::sql::{
    Cell, Command, Dialect, Kind, Slot, SqlError, SqlType, Statement, Usage, Value, pieces, spell,
};
use foldhash::HashMap;
use jiff::tz::TimeZone;
use parking_lot::Mutex;
use std::borrow::Cow;
use std::sync::{Arc, LazyLock};

/// No connection has this many cursors open. The names of one that never closes them are forgotten.
const MOST_CURSORS: usize = 1_000;

/// A connection's cursors are kept under this id, each with the statements that it has seen.
static CURSORS: LazyLock<HandlerId> = LazyLock::new(HandlerId::fresh);

pub(super) struct Request<'a> {
    pub statement: &'a Statement,
    pub key: Arc<str>,
    /// The strings of a definition, which are no arguments of the statement, as they are spelled.
    pub strings: Vec<String>,
    /// The indexes of the statement's arguments at each place of the folded form.
    pub members: Vec<Vec<usize>>,
    pub database: Arc<str>,
    /// The name of the cursor that it declares or reads.
    cursor: Option<String>,
    /// Names the settings, or the cursor, that its answer depends on.
    pub context: Id,
    zone: TimeZone,
}

/// The values at one place of the folded form, with what is known of that place.
pub(super) struct Place {
    pub values: Vec<Option<String>>,
    pub column: Option<String>,
    pub usage: Usage,
    /// The values go into the database.
    pub is_written: bool,
    /// The order of the values does not matter.
    pub is_set: bool,
    /// They are text that may differ on replay.
    pub is_free_text: bool,
    /// They are arrays, whose elements may be keys.
    pub is_array: bool,
    pub keys: Option<Realm>,
    /// A value may be the name of a database.
    pub may_name_database: bool,
}

impl<'a> Request<'a> {
    pub(super) fn new(statement: &'a Statement, connection: &Connection) -> Self {
        let mut members: Vec<Vec<usize>> = Vec::new();
        for (index, slot) in statement.form.slots.iter().enumerate() {
            members.resize(members.len().max(slot.folded + 1), Vec::new());
            members[slot.folded].push(index);
        }
        let settings = &connection.settings;
        let mut shaping = settings.changed();
        shaping.retain(|(name, _)| {
            ["role", "search_path", "session_authorization"].contains(name) || name.contains('.')
        });
        let zone = settings.zone();
        let zone_name =
            (is_local(statement) && !is_utc(zone)).then(|| settings.get("timezone")).flatten();
        shaping.extend(zone_name.map(|name| ("timezone", name)));
        shaping.sort_unstable();
        let mut request = Self {
            statement,
            key: statement.form.key.clone(),
            strings: Vec::new(),
            members,
            database: connection.database.clone(),
            cursor: None,
            context: if shaping.is_empty() {
                Id(0)
            } else {
                Id::of(shaping.iter().flat_map(|it| [it.0, it.1]))
            },
            zone: settings.zone().clone(),
        };
        request.blank_names();
        if let Some(name) = request.cursor.as_ref().filter(|_| !request.key.starts_with("declare "))
        {
            let known = cursors(connection).lock().get(name).copied();
            request.context = known.map_or(Id(1), |(declared, read)| {
                if request.key.starts_with("close ") { declared } else { read }
            });
        }
        request
    }

    fn blank_names(&mut self) {
        let form = &self.statement.form;
        let names_cursor = form.dialect == Dialect::Postgres
            && matches!(form.command, Some(Command::Unsupported(_) | Command::Close(Some(_))))
            && ["declare ", "fetch ", "move ", "close "]
                .iter()
                .any(|verb| form.key.starts_with(verb));
        let database = self.database.to_lowercase();
        let names_database = form.dialect == Dialect::Mysql
            && form.key.to_lowercase().contains(&database)
            && !form.tables.iter().any(|it| {
                it.rsplit('.').next().is_some_and(|it| it.eq_ignore_ascii_case(&database))
            });
        if !names_cursor
            && !names_database
            && !form.key.contains('\'')
            && !form.key.starts_with("truncate ")
        {
            return;
        }
        let mut parts =
            Vec::from_iter(pieces(&form.key, Dialect::Postgres).into_iter().map(str::to_owned));
        if names_cursor {
            let at = if form.key.starts_with("declare ") { 2 } else { parts.len() - 1 };
            self.cursor = parts.get_mut(at).map(|name| std::mem::replace(name, "recorded".into()));
        }
        for at in 0..parts.len() {
            let is_place =
                parts.get(at + 1).is_some_and(|it| it == ".") || (parts[0] == "show" && at > 4);
            if names_database
                && is_place
                && parts[at].trim_matches('"').eq_ignore_ascii_case(&database)
            {
                parts[at] = "\"$database\"".into();
            } else if parts[at].starts_with('\'') && !self.statement.can_prepare() {
                let placeholder = format!("${}", self.members.len() + self.strings.len() + 1);
                self.strings.push(std::mem::replace(&mut parts[at], placeholder));
            }
        }
        let mut key = parts.concat();
        // Django takes the tables to empty from a set.
        if let Some(list) = key.strip_prefix("truncate ") {
            let list = list.strip_prefix("table ").unwrap_or(list);
            let end = [" restart ", " continue ", " cascade", " restrict"]
                .iter()
                .filter_map(|it| list.find(it))
                .min()
                .unwrap_or(list.len());
            let mut tables = Vec::from_iter(list[..end].split(", "));
            tables.sort_unstable();
            key = format!("truncate {}{}", tables.join(", "), &list[end..]);
        }
        self.key = key.into();
    }

    pub(super) fn reads_cursor(&self) -> bool {
        self.cursor.is_some() && !self.key.starts_with("declare ")
    }

    /// Whether a text in its arguments or rows may be a database's name, and not data.
    pub(super) fn reads_catalog(&self) -> bool {
        let marks = [
            "information_schema",
            "pg_database",
            "pg_stat",
            "database(",
            "schema(",
            "current_catalog",
            " database ",
        ];
        self.key.starts_with("show ") || marks.iter().any(|mark| self.key.contains(mark))
    }

    /// The slot that speaks for a place, which is its first that is not NULL, with its index.
    pub(super) fn slot(&self, place: usize) -> Option<(usize, &'a Slot)> {
        let members = self.members.get(place)?;
        let index =
            *members.iter().find(|&&it| !self.statement.values[it].is_null()).or(members.first())?;
        Some((index, &self.statement.form.slots[index]))
    }

    /// The arguments in the one form that they have whichever driver sent them.
    pub(super) fn places(&self, shape: &RecordedShape) -> Vec<Place> {
        let (Statement { form, values, .. }, unknown) = (self.statement, SqlType::default());
        let may_name_database = self.reads_catalog();
        let mut places = Vec::with_capacity(self.members.len() + self.strings.len());
        for (at, members) in self.members.iter().enumerate() {
            let sql_type = shape.arguments.get(at).unwrap_or(&unknown);
            let value = |&index: &usize| {
                let (mut value, slot) = (values[index].clone(), &form.slots[index]);
                if let Some(cast) = &slot.cast {
                    let _ = cast.conform(&mut value, &self.zone);
                }
                // What its type refuses is compared as it is spelled, and so is a decimal on its own.
                if sql_type.base != Base::Numeric || !slot.stands_alone() {
                    let _ = canonical(&mut value, sql_type, &self.zone);
                }
                spell(value.cell()).map(String::from)
            };
            let slot = self.slot(at).map(|it| it.1);
            let usage = slot.map_or(Usage::Other, |it| it.usage);
            let has_text = matches!(
                sql_type.base,
                Base::Unknown
                    | Base::Text
                    | Base::Varchar
                    | Base::Bpchar
                    | Base::Bytea
                    | Base::Json
                    | Base::Jsonb
                    | Base::Uuid
            ) || matches!(&sql_type.base, Base::Named(named) if named.labels.is_none());
            places.push(Place {
                values: members.iter().map(value).collect(),
                column: slot.and_then(|it| it.column.clone()),
                usage,
                is_written: usage == Usage::Assigned
                    || (usage == Usage::Other
                        && shape.reach.changes()
                        && form.kind != Kind::Delete
                        && !self.key.contains(" where ")),
                is_set: members.len() > 1
                    && matches!(usage, Usage::Equal | Usage::NotEqual)
                    && !self.key.contains(") in (("),
                is_free_text: has_text && !shape.fixed.contains(&at),
                is_array: sql_type.array,
                keys: shape.keys.get(at).cloned().flatten().map(key_realm),
                may_name_database,
            });
        }
        // Each array of such an INSERT is a column of its rows.
        for (at, place) in places
            .iter_mut()
            .enumerate()
            .filter(|_| form.kind == Kind::Insert && self.key.contains(" from unnest("))
        {
            let (Some(sql_type), [Some(array)]) =
                (shape.arguments.get(at).filter(|it| it.array), &place.values[..])
            else {
                continue;
            };
            let Ok(array) = Array::parse(Cell::Text(array), sql_type) else { continue };
            let element = SqlType { array: false, ..sql_type.clone() };
            let value = |text: &Option<Cow<'_, str>>| {
                let mut value = Value::from(text.as_deref());
                let _ = canonical(&mut value, &element, &self.zone);
                spell(value.cell()).map(String::from)
            };
            (place.values, place.is_array) = (array.elements.iter().map(value).collect(), false);
        }
        places.extend(self.strings.iter().map(|string| Place {
            values: vec![string.get(1..string.len() - 1).map(str::to_owned)],
            column: None,
            usage: Usage::Assigned,
            is_written: true,
            is_set: false,
            is_free_text: false,
            is_array: false,
            keys: None,
            may_name_database,
        }));
        places
    }

    /// Notes what an answered statement does to the connection. `question` names it with its arguments.
    pub(super) fn note_answered(&self, question: Id, call: &mut Call<'_>) {
        if let Some(name) = &self.cursor {
            let cursors = cursors(call.connection);
            let mut cursors = cursors.lock();
            if cursors.len() >= MOST_CURSORS {
                cursors.clear();
            }
            let declared =
                cursors.get(name).filter(|_| self.reads_cursor()).map_or(question, |it| it.0);
            cursors.insert(name.clone(), (declared, question));
        }
        // `set_config` is a query, and yet later results are written as it asks.
        if let [Value::Text(name), Value::Text(value), local] = self.statement.values.as_slice()
            && self.key.ends_with("set_config($1, $2, $3)")
        {
            // The real database took it, so one that is unknown here is no error.
            let _ = call.connection.settings.set(
                &name.to_lowercase(),
                Some(value),
                *local == Value::Boolean(true),
            );
        }
    }
}

fn is_utc(zone: &TimeZone) -> bool {
    // One of these two is in the summer, wherever the zone is.
    [1_700_000_000, 1_720_000_000]
        .iter()
        .all(|it| jiff::Timestamp::from_second(*it).is_ok_and(|it| zone.to_offset(it).is_zero()))
}

/// Whether the statement may work something out in the connection's time zone.
fn is_local(statement: &Statement) -> bool {
    let marks = [
        "::date",
        "::time",
        " as date",
        " as time",
        "date(",
        "date_trunc(",
        "date_part(",
        "extract(",
        "to_char(",
        "current_date",
        "localtime",
        "date_format(",
        "hour(",
        "day(",
        "unixtime(",
        "unix_timestamp(",
    ];
    statement.can_prepare() && marks.iter().any(|mark| statement.form.key.contains(mark))
}

/// For each cursor, what names its DECLARE and what names the latest statement on it.
fn cursors(connection: &Connection) -> Arc<Mutex<HashMap<String, (Id, Id)>>> {
    connection.states.get_or_insert(*CURSORS, Mutex::default)
}

pub(super) fn key_realm(table: Arc<str>) -> Realm {
    if &*table == "*" { Realm::AnyKeys } else { Realm::Keys(table) }
}

impl Place {
    /// The realm in which a value here may stand for a generated one.
    pub(super) fn realm(&self) -> Realm {
        self.keys.clone().unwrap_or(Realm::Generated)
    }

    /// The realm of this column's own numbers, if only its name suggests that they are keys.
    pub(super) fn column_realm(&self) -> Option<Realm> {
        let column = self
            .column
            .as_ref()
            .filter(|_| self.keys == Some(Realm::AnyKeys) && !self.is_array)?
            .to_lowercase();
        (column != "id").then(|| Realm::Column(column.into()))
    }

    /// How a recording spells a value that is nothing new in this world.
    pub(super) fn known_form(&self, value: &str, world: &World) -> String {
        let own = self.column_realm().and_then(|realm| world.token(realm, value));
        match (
            own.or_else(|| world.token(self.realm(), value)),
            world.text(Realm::Replacement, value),
        ) {
            (Some(token), _) => Placeholder::Earlier(token).to_string(),
            (_, recorded) => literal(recorded.map_or(value, |it| it)).into_owned(),
        }
    }

    /// Puts the members of a list in the order that a recording has them in.
    pub(super) fn sort(&mut self, world: &World) {
        if self.is_set {
            let mut values = std::mem::take(&mut self.values);
            values.sort_by_cached_key(|it| {
                it.as_ref().map(|it| self.known_form(it, world)).map(|it| (it.len(), it))
            });
            self.values = values;
        }
    }
}

/// Puts an argument in the one form that it has whichever driver sent it.
pub(super) fn canonical(
    value: &mut Value,
    sql_type: &SqlType,
    zone: &TimeZone,
) -> Result<(), SqlError> {
    let is_numeric = sql_type.base == Base::Numeric && !sql_type.array;
    if matches!(value, Value::Binary(_)) || is_text(sql_type) {
        return Ok(());
    }
    let Some(text) = spell(value.cell()) else { return Ok(()) };
    // Through text and without modifiers, so that nothing is rounded.
    let mut typed = Value::Text(text.into_owned());
    sql_type.bare().conform(&mut typed, zone)?;
    if let Value::Text(digits) = &mut typed
        && is_numeric
        && digits.contains('.')
    {
        digits.truncate(digits.trim_end_matches('0').trim_end_matches('.').len());
    }
    *value = typed;
    Ok(())
}
