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
mod reply;

pub use reply::Reply;

use crate::failure::{OrFail, fail};
use crate::form::Form;
use crate::prepared::Prepared;
use crate::response::Outcome;
use crate::routes::Pattern;
use crate::rows::{pack, unpack};
use crate::{Argument, Kind, Response, Route, Routes, Shape, Statement, Usage, layout};
use host::HOST;
use serde::Serialize;
use std::panic::Location;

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
            form: Form::default(),
        };
        Question { routes: &mut self.0, statement, chain: None }
    }
}

/// A statement in the making.
#[must_use]
pub struct Question<'a> {
    routes: &'a mut Routes,
    statement: Statement,
    chain: Option<Response>,
}

impl Question<'_> {
    /// Sets the statement's kind.
    pub fn kind(mut self, kind: Kind) -> Self {
        self.statement.kind = kind;
        self
    }

    /// Sets its select or RETURNING list. An item may have an alias: `"title as name"`.
    pub fn selected(mut self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        let names = |item: String| Vec::from_iter(item.splitn(2, " as ").map(str::to_owned));
        let fields = Vec::from_iter(columns.into_iter().map(Into::into).map(names));
        self.statement.selected = fields.iter().map(|names| names[0].clone()).collect();
        self.statement.form.fields = self.statement.listed().map_or(Vec::new(), |_| fields);
        self
    }

    /// Sets the types that `schema.sql` would give its arguments and columns.
    pub fn schema(mut self, shape: Shape) -> Self {
        self.statement.form.typed = shape.arguments.iter().map(|it| !it.is_empty()).collect();
        self.statement.form.columns = shape.columns;
        self
    }

    /// Sets the answer of the rest of the chain, for a handler that forwards. Its rows name their
    /// columns, by their fields or by [`Response::columns`].
    ///
    /// # Panics
    /// If they do not, or if it passes or forwards.
    #[track_caller]
    pub fn forward_gives(mut self, answer: impl Into<Response>) -> Self {
        let mut answer = answer.into();
        if matches!(answer.outcome, Outcome::Pass | Outcome::Forwarded) {
            fail(Location::caller(), "the rest of the chain must answer, and not pass or forward");
        }
        if let Some(rows) = answer.outcome.rows_mut() {
            if answer.columns.is_empty() {
                answer.columns = rows.untyped_columns();
            }
            layout::under(rows, &answer.columns).or_fail("the rows do not fit `.columns(…)`");
        }
        self.chain = Some(answer);
        self
    }

    /// Adds an argument that belongs to no column.
    #[track_caller]
    pub fn argument(self, value: impl Serialize) -> Self {
        self.add(None, Usage::Other, &value)
    }

    /// Adds an argument that is compared with a column, or assigned to it. Neighbours that are
    /// `Equal` to one column are an IN list, and an INSERT starts a row where a column comes again.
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
    pub fn describe(mut self) -> Shape {
        analyze(&mut self.statement);
        let first = self.routes.0.iter().find(|route| fits(route, &self.statement));
        first.expect("no route has this pattern").shape_of(&self.statement)
    }

    /// Asks each matching route until one answers.
    ///
    /// # Panics
    /// If no route matches, or a handler fails.
    #[track_caller]
    pub fn run(self) -> Reply {
        let Self { routes, mut statement, chain } = self;
        analyze(&mut statement);
        HOST.with_borrow_mut(|host| (host.chain, host.chain_was_asked) = (chain, false));
        let mut matching = routes.0.iter_mut().filter(|route| fits(route, &statement)).peekable();
        assert!(matching.peek().is_some(), "no route has the pattern `{}`", statement.sql);
        let mut replies = matching.map(|route| {
            let response = Prepared::new(route, statement.clone()).handle(route);
            Reply::new(response, route, &statement)
        });
        replies.find(|reply| !reply.passed()).unwrap_or_else(Reply::pass)
    }
}

/// Gives each argument the place that the host would.
fn analyze(statement: &mut Statement) {
    let in_one_list = |a: &Argument, b: &Argument| {
        a.column.is_some() && a.column == b.column && [a.usage, b.usage] == [Usage::Equal; 2]
    };
    let lists = statement.arguments.chunk_by(in_one_list).zip(0..);
    let places = Vec::from_iter(lists.flat_map(|(list, place)| vec![place; list.len()]));
    statement.analyze(&places);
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
