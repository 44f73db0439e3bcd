//! Puts the form of one statement together.

use super::command::recognize;
use super::syntax::{
    Lifted, Token, Tokens, fold, lift, render, render_caseless, settle_mysql_literals,
};
use super::{
    Command, Dialect, Form, Kind, Origin, Slot, SqlError, Statement, Usage, Value, facts, pieces,
    placeholder_index,
};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub(super) struct Analysis {
    pub form: Form,
    pub lifted: Vec<Lifted>,
    /// The parts of the source that the form repeats, so that it holds only for these very
    /// literals. They are in order, and none overlaps another.
    pub quoted: Vec<Range<usize>>,
}

pub(super) fn analyze(
    source: &[Token<'_>],
    text: &str,
    dialect: Dialect,
) -> Result<Analysis, SqlError> {
    let head = facts::verb(source, dialect);
    let literals = match head.kind {
        Kind::Definition | Kind::Transaction => false,
        Kind::Other => matches!(
            &*head.tag,
            "NOTIFY" | "COPY" | "EXPLAIN" | "EXECUTE" | "DECLARE CURSOR" | "KILL"
        ),
        _ => true,
    };
    // The placeholders in these are not the driver's.
    let own = matches!(&*head.tag, "PREPARE" | "CREATE FUNCTION" | "CREATE PROCEDURE");
    let (tokens, mut lifted) = if own && dialect == Dialect::Postgres {
        (source.to_vec(), Vec::new())
    } else {
        lift(source, dialect, literals)
    };
    let verb = facts::verb(&tokens, dialect);

    let (kept, folded) = fold(&tokens);
    let mut slots: Vec<Slot> = lifted.iter().zip(folded).map(|(one, at)| one.slot(at)).collect();
    if verb.kind != Kind::Setting {
        facts::mark_usage(&tokens, dialect, &mut slots);
        if dialect == Dialect::Mysql {
            settle_mysql_literals(&tokens, &mut lifted, &mut slots);
        }
    }
    let outputs = facts::outputs(&tokens, &verb, &slots, text, dialect);
    let command = recognize(&tokens, text, dialect)?;
    let mut quoted = outputs.quoted;
    if matches!(tokens.at(0).syntax(), "set" | "copy" | "use") {
        quoted.push(0..text.len());
    }
    quoted.retain(|part| !part.is_empty());
    quoted.sort_unstable_by_key(|part| part.start);
    let normalized: Arc<str> = render(&tokens).into();
    let parameters = slots.iter().map(|slot| match slot.origin {
        Origin::Parameter(index) => index + 1,
        Origin::Literal(_) => 0,
    });
    let key = if kept.len() == tokens.len() { normalized.clone() } else { render(&kept).into() };
    let form = Form {
        id: fresh_id(),
        dialect,
        caseless_key: render_caseless(&kept).map_or_else(|| key.clone(), Arc::from),
        key,
        normalized,
        kind: verb.kind,
        tables: facts::tables(&tokens, &verb),
        tag: verb.tag,
        selected: outputs.selected,
        labels: outputs.labels,
        recomputed: outputs.recomputed,
        returns_rows: outputs.returns_rows,
        parameters: parameters.max().unwrap_or(0),
        slots,
        command,
    };
    Ok(Analysis { form, lifted, quoted })
}

/// What messages call a text that the lexer cannot read.
const UNREAD: &str = "text that stuntdb cannot read";

impl Statement {
    /// A text that the lexer cannot read, as one statement for a real database to judge.
    pub(crate) fn unread(text: &str, dialect: Dialect) -> Self {
        let pieces = pieces(text, dialect).into_iter();
        let parameters = match dialect {
            Dialect::Mysql => pieces.filter(|piece| *piece == "?").count(),
            Dialect::Postgres => {
                pieces.filter_map(placeholder_index).max().map_or(0, |last| last + 1)
            }
        };
        let parameters = parameters.min(u16::MAX.into());
        let slot = |index| Slot {
            origin: Origin::Parameter(index),
            cast: None,
            is_raw: false,
            column: None,
            usage: Usage::Other,
            folded: index,
        };
        let sql: Arc<str> = text.into();
        let form = Form {
            id: fresh_id(),
            dialect,
            normalized: sql.clone(),
            key: sql.clone(),
            caseless_key: sql.clone(),
            kind: Kind::Other,
            tag: String::new(),
            tables: Vec::new(),
            selected: Vec::new(),
            labels: Vec::new(),
            recomputed: None,
            returns_rows: false,
            slots: (0..parameters).map(slot).collect(),
            parameters,
            command: Some(Command::Unsupported(UNREAD)),
        };
        Self { sql, form: Arc::new(form), values: vec![Value::Null; parameters] }
    }
}

fn fresh_id() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

impl Form {
    pub(crate) fn is_unread(&self) -> bool {
        matches!(self.command, Some(Command::Unsupported(UNREAD)))
    }

    pub(crate) fn is_same_column(&self, one: &str, other: &str) -> bool {
        one == other || self.dialect == Dialect::Mysql && one.eq_ignore_ascii_case(other)
    }

    /// Another form, in which these slots have these columns.
    pub(super) fn with_columns(&self, columns: Vec<(usize, String)>) -> Self {
        let mut form = Self { id: fresh_id(), ..self.clone() };
        for (index, column) in columns {
            if let Some(slot) = form.slots.get_mut(index) {
                slot.column = Some(column);
            }
        }
        form
    }

    /// Spells out everything that tells two forms apart.
    pub(super) fn identity(&self) -> String {
        let slots = Vec::from_iter(self.slots.iter().map(|it| (&it.origin, &it.cast, it.is_raw)));
        let Self { dialect, labels, tables, command, normalized, .. } = self;
        format!("{dialect:?}{labels:?}{tables:?}{slots:?}{command:?}{normalized}")
    }

    /// Estimates how many bytes the form holds.
    pub(crate) fn size(&self) -> usize {
        let names = self.tables.iter().chain(&self.selected).chain(&self.labels);
        size_of::<Self>()
            + self.normalized.len()
            + self.key.len()
            + self.caseless_key.len()
            + self.slots.len() * (size_of::<Slot>() + 32)
            + names.map(|name| name.len() + 48).sum::<usize>()
    }
}
