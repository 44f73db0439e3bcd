//! Runs a plugin's routes under plain `cargo test`, with an empty store in memory for each test.
//!
//! Nothing here reads SQL: a test names a route by its pattern, and says what the statement holds.
//!
//! ```
//! use stuntdb_sdk::{Routes, testing::Plugin};
//!
//! fn routes(routes: &mut Routes) {
//!     routes.sql("select double($1)", |n: i64| n * 2);
//! }
//!
//! let reply = Plugin::new(routes).ask("select double($1)").argument(21).run();
//! assert_eq!(reply.rows::<i64>(), [42]);
//! ```

pub(crate) mod host;

use crate::failure::OrFail;
use crate::item::Item;
use crate::response::Outcome;
use crate::routes::Pattern;
use crate::rows::{Rows, pack, unpack};
use crate::{Argument, Kind, Response, Route, Routes, Shape, SqlError, Statement, Usage};
use host::HOST;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Sets what [`setting`](crate::setting) gives in this test.
pub fn set(name: &str, value: &str) {
    HOST.with_borrow_mut(|host| host.settings.insert(name.to_owned(), value.to_owned()));
}

/// What this test has passed to [`log`](crate::log).
pub fn logged() -> Vec<String> {
    HOST.with_borrow(|host| host.log.clone())
}

/// A plugin under test.
pub struct Plugin(Routes);

impl Plugin {
    /// Takes the function that is given to [`plugin!`](crate::plugin).
    pub fn new(declare: impl FnOnce(&mut Routes)) -> Self {
        Self(Routes::declared_by(declare))
    }

    /// Starts a statement for the routes of this SQL, regex or table as declared, and for `any`
    /// routes. Its kind goes by the first word, and is `Query` for a regex or table.
    pub fn ask(&mut self, pattern: &str) -> Question<'_> {
        let kind = match &*pattern.split_whitespace().next().unwrap_or("").to_lowercase() {
            "insert" => Kind::Insert,
            "update" => Kind::Update,
            "delete" => Kind::Delete,
            "call" => Kind::Call,
            _ => Kind::Query,
        };
        let is_table = |it: &Route| matches!(&it.pattern, Pattern::Table(own, _) if own == pattern);
        let statement = Statement {
            sql: pattern.to_owned(),
            normalized: pattern.to_owned(),
            kind,
            tables: Vec::from_iter(self.0.0.iter().any(is_table).then(|| pattern.to_owned())),
            selected: Vec::new(),
            arguments: Vec::new(),
            connection: 1,
            in_transaction: false,
        };
        Question { routes: &mut self.0, statement }
    }
}

/// A statement in the making.
#[must_use]
pub struct Question<'a> {
    routes: &'a mut Routes,
    statement: Statement,
}

impl Question<'_> {
    /// Sets the statement's kind.
    pub fn kind(mut self, kind: Kind) -> Self {
        self.statement.kind = kind;
        self
    }

    /// Sets its select or RETURNING list.
    pub fn selected(mut self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.statement.selected = columns.into_iter().map(Into::into).collect();
        self
    }

    /// Adds an argument that belongs to no column.
    #[track_caller]
    pub fn argument(self, value: impl Serialize) -> Self {
        self.add(None, Usage::Other, &value)
    }

    /// Adds an argument that is compared with a column, or assigned to it.
    #[track_caller]
    pub fn column(self, column: &str, usage: Usage, value: impl Serialize) -> Self {
        self.add(Some(column.to_owned()), usage, &value)
    }

    #[track_caller]
    fn add(mut self, column: Option<String>, usage: Usage, value: &impl Serialize) -> Self {
        let mut packed = Vec::new();
        pack(value, &mut packed).or_fail("cannot write the argument");
        let value = unpack(&packed).pop().unwrap_or_default();
        self.statement.arguments.push(Argument { value, column, usage });
        self
    }

    /// The types that the first matching route would give a driver, were there no schema.
    ///
    /// # Panics
    /// If no route matches.
    #[track_caller]
    pub fn describe(self) -> Shape {
        let first = self.routes.0.iter().find(|route| fits(route, &self.statement));
        first.expect("no route has this pattern").shape_of(&self.statement)
    }

    /// Asks each matching route until one answers.
    ///
    /// # Panics
    /// If no route matches, or a handler fails.
    #[track_caller]
    pub fn run(self) -> Reply {
        let Self { routes, statement } = self;
        let mut matching = routes.0.iter_mut().filter(|route| fits(route, &statement)).peekable();
        assert!(matching.peek().is_some(), "no route has the pattern `{}`", statement.sql);
        let mut replies = matching.map(|route| {
            let mut response = route.handle(&statement);
            if response.columns.is_empty() {
                response.columns = route.shape_of(&statement).columns;
            }
            Reply { response, selected: statement.listed().unwrap_or_default().to_vec() }
        });
        let passed = Reply { response: Response::pass(), selected: Vec::new() };
        replies.find(|reply| !reply.passed()).unwrap_or(passed)
    }
}

fn fits(route: &Route, statement: &Statement) -> bool {
    match &route.pattern {
        Pattern::Sql(text) | Pattern::Regex(text) => *text == statement.sql,
        Pattern::Table(table, kind) => {
            *table == statement.sql && kind.is_none_or(|kind| kind == statement.kind)
        }
        Pattern::Any => true,
    }
}

/// How a plugin answered.
#[derive(Debug)]
pub struct Reply {
    response: Response,
    selected: Vec<String>,
}

impl Reply {
    /// The rows, with the selected columns picked out, as structs, tuples or lone values.
    ///
    /// # Panics
    /// If the answer is not rows, or the type cannot hold them.
    #[track_caller]
    pub fn rows<T: DeserializeOwned>(&self) -> Vec<T> {
        let (Outcome::Rows(rows) | Outcome::Changed(_, Some(rows))) = &self.response.outcome else {
            panic!("expected rows, but the answer is {:?}", self.response.outcome);
        };
        self.read(rows.clone()).or_fail("cannot read the rows")
    }

    fn read<T: DeserializeOwned>(&self, mut rows: Rows) -> Result<Vec<T>, crate::Error> {
        if rows.count == 0 {
            return Ok(Vec::new());
        }
        let mut names: Vec<_> = self.response.columns.iter().map(|it| &it.name).collect();
        let found = self.selected.iter().map(|name| names.iter().position(|own| *own == name));
        if let Some(positions) = found.collect::<Option<Vec<_>>>().filter(|it| !it.is_empty()) {
            rows.pick(&positions)?;
            names = self.selected.iter().collect();
        }
        let outline = crate::outline::Outline::of::<T>();
        let read = |row: &[crate::Value]| {
            use crate::outline::Outline::{List, Struct, Tuple};
            let keys = names.iter().map(|name| Item::Text(name.as_str().into()));
            let cells = row.iter().map(Item::from);
            T::deserialize(match (&outline, row) {
                (Struct(_), _) => Item::Map(keys.zip(cells).collect()),
                (Tuple(_) | List(_), _) | (_, [] | [_, _, ..]) => Item::List(cells.collect()),
                (_, [lone]) => lone.into(),
            })
        };
        rows.values().chunks(rows.width).map(read).collect()
    }

    /// How many rows were changed, if the answer says so.
    pub fn count(&self) -> Option<u64> {
        match self.response.outcome {
            Outcome::Changed(count, _) => Some(count),
            _ => None,
        }
    }

    /// The error, if the answer is one.
    pub fn error(&self) -> Option<&SqlError> {
        match &self.response.outcome {
            Outcome::Error(error) => Some(error),
            _ => None,
        }
    }

    /// The warnings that come with the answer.
    pub fn warnings(&self) -> &[SqlError] {
        &self.response.warnings
    }

    /// How long the host would wait.
    pub fn delay_ms(&self) -> u32 {
        self.response.delay_ms
    }

    /// Whether the connection would be dropped.
    pub fn disconnected(&self) -> bool {
        matches!(self.response.outcome, Outcome::Disconnect)
    }

    /// Whether every matching route passed the statement on.
    pub fn passed(&self) -> bool {
        matches!(self.response.outcome, Outcome::Pass)
    }
}
