//! Reads one stub.

use super::outcome::{self, Answer};
use super::rows::{Rows, SharedRows};
use super::shape::{self, Known};
use super::{Header, With};
use crate::engine::Route;
use crate::handlers::Context;
use crate::handlers::data::{Fault, Node};
use crate::sql::{Kind, Matcher, Pattern, Shape};
use foldhash::HashMap;
use std::sync::Arc;
use std::time::Duration;

pub(super) const STUB_KEYS: [&str; 18] = [
    "sql",
    "regex",
    "table",
    "any",
    "kind",
    "with",
    "arguments",
    "columns",
    "rows",
    "csv",
    "count",
    "error",
    "disconnect",
    "shape_only",
    "warnings",
    "delay_ms",
    "times",
    "tag",
];

pub(super) const KINDS: [(&str, Kind); 9] = [
    ("query", Kind::Query),
    ("insert", Kind::Insert),
    ("update", Kind::Update),
    ("delete", Kind::Delete),
    ("call", Kind::Call),
    ("definition", Kind::Definition),
    ("transaction", Kind::Transaction),
    ("setting", Kind::Setting),
    ("other", Kind::Other),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Stubs,
    /// What a real database answered, which is not second-guessed.
    Recording,
}

/// A pattern and what follows from it, shared by the stubs that repeat it.
pub(crate) struct Subject {
    pub matcher: Matcher,
    pub(super) known: Known,
}

pub(crate) struct Stub {
    pub line: usize,
    pub subject: Arc<Subject>,
    /// As declared, with the arguments folded as in the pattern.
    pub shape: Option<Arc<Shape>>,
    pub with: With,
    pub times: Option<u64>,
    /// None if it only declares a shape.
    pub answer: Option<Answer>,
}

impl Stub {
    pub(crate) fn route(&self) -> Route {
        Route {
            matcher: self.subject.matcher.clone(),
            shape: self.shape.as_deref().cloned(),
            line: Some(self.line),
            always_answers: self.answer.is_some()
                && self.times.is_none()
                && matches!(self.with, With::Anything),
        }
    }
}

type SpelledShape = (String, Arc<Shape>);

pub(super) struct Reader<'c> {
    pub name: &'c str,
    pub purpose: Purpose,
    pub context: Context<'c>,
    pub header: Header,
    pub shared_rows: SharedRows,
    /// With the last shape declared for each, by its spelling: a recording repeats both.
    subjects: HashMap<Pattern, (Arc<Subject>, Option<SpelledShape>)>,
}

impl<'c> Reader<'c> {
    pub(super) fn new(name: &'c str, purpose: Purpose, context: Context<'c>) -> Self {
        let (header, shared_rows, subjects) = Default::default();
        Self { name, purpose, context, header, shared_rows, subjects }
    }

    pub(super) fn stub(&mut self, node: &Node<'_>) -> Result<Stub, Fault> {
        #[rustfmt::skip]
        let [
            sql, regex, table, any, kind, with, arguments, columns, rows, csv, count,
            error, disconnect, shape_only, warnings, delay, times, tag,
        ] = node.fields("a stub", STUB_KEYS)?;
        let pattern = pattern(node, [sql, regex, table, any, kind])?;
        let (subject, shape) = self.subject(node, pattern, arguments, columns)?;
        let declared = shape.as_ref().map(|shape| shape.columns.clone()).unwrap_or_default();
        let rows = match (rows, csv) {
            (Some(_), Some(csv)) => return Err(csv.fault("give `rows` or `csv`, not both")),
            (Some(rows), None) => Some(Rows::inline(rows, &declared, &subject.known)?),
            (None, Some(csv)) => Some(Rows::from_file(csv, &declared, &subject.known, self)?),
            (None, None) => None,
        };
        let given = outcome::Given { rows, count, error, disconnect, shape_only };
        let mut answer = given.answer(node, subject.matcher.statement(), self.purpose)?;
        if let Some(Answer { response, .. }) = &mut answer {
            response.warnings = warnings.map(outcome::warnings).transpose()?.unwrap_or_default();
            response.delay = delay.map(|delay| self.delay(delay)).transpose()?.unwrap_or_default();
            response.tag = tag.map(|tag| tag.text("`tag`").map(str::to_owned)).transpose()?;
        }
        let times = times.map(|times| match times.number("`times`")? {
            0 => Err(times.fault(
                "`times` must be 1 or more; to assert that a statement never ran, use stuntdb.count()",
            )),
            number => Ok(number),
        });
        let with = With::read(with, &subject, shape.as_deref(), self.context.limits)?;
        Ok(Stub { line: node.line, subject, shape, with, times: times.transpose()?, answer })
    }

    fn subject(
        &mut self,
        node: &Node<'_>,
        pattern: Pattern,
        arguments: Option<&Node<'_>>,
        columns: Option<&Node<'_>>,
    ) -> Result<(Arc<Subject>, Option<Arc<Shape>>), Fault> {
        use std::collections::hash_map::Entry::{Occupied, Vacant};
        let Context { normalizer, limits, schema, .. } = self.context;
        let (subject, last) = match self.subjects.entry(pattern) {
            Occupied(entry) => entry.into_mut(),
            Vacant(entry) => {
                let matcher = Matcher::new(entry.key().clone(), normalizer, limits.regex_size)
                    .map_err(|error| node.fault(error.message))?;
                let known = match self.purpose {
                    // A schema.sql may be older or newer than what was recorded.
                    Purpose::Recording if columns.is_some() => Known::default(),
                    _ => Known::of(&matcher, schema),
                };
                entry.insert((Arc::new(Subject { matcher, known }), None))
            }
        };
        if arguments.is_none() && columns.is_none() {
            return Ok((subject.clone(), None));
        }
        let (arguments, columns) =
            (shape::items(arguments, "`arguments`")?, shape::items(columns, "`columns`")?);
        let spelling = [&arguments, &columns]
            .map(|items| items.iter().map(|(_, item)| &**item).collect::<Vec<_>>().join("\0"))
            .join("\0\0");
        let shape = match last {
            Some((spelled, shape)) if *spelled == spelling => shape.clone(),
            _ => {
                let types = shape::Types { header: &self.header, schema };
                let shape = Arc::new(types.shape(&arguments, &columns, subject)?);
                last.insert((spelling, shape)).1.clone()
            }
        };
        Ok((subject.clone(), Some(shape)))
    }

    fn delay(&self, node: &Node<'_>) -> Result<Duration, Fault> {
        let (delay, most) =
            (Duration::from_millis(node.number("`delay_ms`")?), self.context.limits.delay);
        if delay > most {
            let message = format!("`delay_ms` is over the limit of {most:?}; raise --max-delay");
            return Err(node.fault(message));
        }
        Ok(delay)
    }
}

fn pattern(stub: &Node<'_>, keys: [Option<&Node<'_>>; 5]) -> Result<Pattern, Fault> {
    Ok(match keys {
        [Some(sql), None, None, None, None] => Pattern::Sql(sql.text("`sql`")?.to_owned()),
        [None, Some(regex), None, None, None] => Pattern::Regex(regex.text("`regex`")?.to_owned()),
        [None, None, Some(table), None, kind] => Pattern::Table {
            table: table.text("`table`")?.to_owned(),
            kind: kind.map(statement_kind).transpose()?,
        },
        [None, None, None, Some(any), None] if any.flag("`any`")? => Pattern::Any,
        [_, _, None, _, Some(kind)] => return Err(kind.fault("`kind` goes with `table`")),
        _ => {
            return Err(
                stub.fault("a stub needs exactly one of `sql`, `regex`, `table` and `any: true`")
            );
        }
    })
}

fn statement_kind(node: &Node<'_>) -> Result<Kind, Fault> {
    let name = node.text("`kind`")?;
    let wanted = if name.eq_ignore_ascii_case("select") { "query" } else { name };
    let found = KINDS.iter().find(|(known, _)| known.eq_ignore_ascii_case(wanted));
    let unknown = || Fault::unknown(node.line, "kind", name, &KINDS.map(|(known, _)| known));
    found.map(|(_, kind)| *kind).ok_or_else(unknown)
}
