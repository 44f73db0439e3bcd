//! The statement as a handler gets it.

use crate::failure::OrFail;
use crate::form::Form;
use crate::item::Item;
use crate::outline::Outline;
use crate::{Value, arguments, call};
use serde::Deserialize;
use serde::de::DeserializeOwned;

/// What a statement does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// SELECT, VALUES or TABLE.
    Query,
    /// INSERT.
    Insert,
    /// UPDATE.
    Update,
    /// DELETE.
    Delete,
    /// CALL.
    Call,
    /// CREATE, ALTER, DROP and the like.
    Definition,
    /// BEGIN, COMMIT, ROLLBACK and savepoints.
    Transaction,
    /// SET and its kin.
    Setting,
    /// Anything else.
    Other,
}

/// What the statement does with an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Usage {
    /// Inserted into its column, or set by an UPDATE.
    Assigned,
    /// `=`, or a member of an IN list.
    Equal,
    /// `<>`
    NotEqual,
    /// `<`
    Less,
    /// `<=`
    LessEqual,
    /// `>`
    Greater,
    /// `>=`
    GreaterEqual,
    /// A LIKE pattern.
    Like,
    /// The count of a LIMIT.
    Limit,
    /// The count of an OFFSET.
    Offset,
    /// Anything else.
    Other,
}

/// A bound parameter, or a literal lifted out of the statement's text.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Argument {
    /// Read it with [`Value::to`].
    pub value: Value,
    /// The column it is compared with or assigned to, where the statement says so.
    pub column: Option<String>,
    /// What the statement does with it.
    pub usage: Usage,
}

/// A normalized statement. A handler gets it by taking `&Statement` first.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statement {
    /// As the driver sent it.
    pub sql: String,
    /// One spelling for all equivalent texts; every argument is a numbered placeholder.
    pub normalized: String,
    /// What it does.
    pub kind: Kind,
    /// The tables that it names.
    pub tables: Vec<String>,
    /// The source column of each item in the select or RETURNING list, else its label.
    pub selected: Vec<String>,
    /// One for each placeholder of `normalized`, in order.
    pub arguments: Vec<Argument>,
    /// The number of the connection that sent it.
    pub connection: u64,
    /// Whether that connection is inside a transaction.
    pub in_transaction: bool,
    pub(crate) form: Form,
}

impl Statement {
    /// The first argument of this column, or None if it has none. `limit` and `offset` name those
    /// clauses.
    ///
    /// If it is one of an IN list of different values, or of a batch, the statement fails unless
    /// the handler also takes them all, as with [`values`](Self::values) or [`rows`](Self::rows).
    ///
    /// # Panics
    /// If the type cannot hold it.
    #[track_caller]
    pub fn value<T: DeserializeOwned>(&self, column: &str) -> Option<T> {
        let found = self.read(arguments::named(self, column).next()?);
        Some(T::deserialize(Item::from(found)).or_fail(format_args!("argument `{column}`")))
    }

    /// Every value of this column: the members of an IN list, of `= any(…)`, or of VALUES rows.
    ///
    /// # Panics
    /// If the type cannot hold one.
    #[track_caller]
    pub fn values<T: DeserializeOwned>(&self, column: &str) -> Vec<T> {
        let list = arguments::List::new(self, arguments::named(self, column).collect(), false);
        list.members(self).and_then(Vec::deserialize).or_fail(format_args!("argument `{column}`"))
    }

    /// A struct or a map by column for each row of an INSERT. Any other statement has one row: what
    /// it assigns, and what it requires other columns to equal.
    ///
    /// # Panics
    /// If the type cannot hold one, or the columns of an INSERT are not known.
    #[track_caller]
    pub fn rows<T: DeserializeOwned>(&self) -> Vec<T> {
        let rows = arguments::rows(self, &Outline::of::<T>());
        rows.and_then(Vec::deserialize).or_fail("cannot read the statement's rows")
    }

    /// The value at this position, which the handler is about to get.
    #[inline]
    pub(crate) fn read(&self, position: usize) -> &Value {
        if !self.form.groups.is_empty() {
            call::note_read(position);
        }
        &self.arguments[position].value
    }

    /// An INSERT, UPDATE or DELETE.
    pub(crate) fn is_change(&self) -> bool {
        matches!(self.kind, Kind::Insert | Kind::Update | Kind::Delete)
    }

    /// The select or RETURNING list, if it names each column.
    pub(crate) fn listed(&self) -> Option<&[String]> {
        let open = self.selected.is_empty() || self.selected.iter().any(|it| it.ends_with('*'));
        (!open).then_some(&self.selected)
    }
}
