//! Reads one stub.

use super::condition::With;
use super::outcome::{self, FileKind, StubAnswer};
use super::rows::{CsvFiles, Rows};
use super::shape::{self, InferredShape, StubPattern};
use crate::engine::{Route, ServerInfo};
use crate::files::{LineError, LoadContext, Node};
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

/// One entry of a file's `stubs` list.
pub(crate) struct Stub {
    pub line: usize,
    pub subject: Arc<StubPattern>,
    /// The shape as it is declared, with the arguments folded as in the pattern.
    pub shape: Option<Arc<Shape>>,
    pub with: With,
    pub times: Option<u64>,
    /// This is `None` if the stub only declares a shape.
    pub answer: Option<StubAnswer>,
}

impl Stub {
    pub(crate) fn route(&self) -> Route {
        Route {
            line: Some(self.line),
            always_answers: self.answer.is_some()
                && self.times.is_none()
                && matches!(self.with, With::Anything),
            ..Route::new(self.subject.matcher.clone(), self.shape.as_deref().cloned())
        }
    }
}

type SpelledShape = (String, Arc<Shape>);

pub(super) struct StubReader<'c> {
    kind: FileKind,
    pub context: LoadContext<'c>,
    pub header: ServerInfo,
    csv_files: CsvFiles<'c>,
    /// Each pattern is kept with the last shape that was declared for it, since a recording repeats
    /// both.
    subjects: HashMap<Pattern, (Arc<StubPattern>, Option<SpelledShape>)>,
}

impl<'c> StubReader<'c> {
    pub(super) fn new(name: &'c str, purpose: FileKind, context: LoadContext<'c>) -> Self {
        let (header, subjects) = Default::default();
        Self {
            kind: purpose,
            context,
            header,
            csv_files: CsvFiles::new(name, context.files),
            subjects,
        }
    }

    pub(super) fn stub(&mut self, node: &Node<'_>) -> Result<Stub, LineError> {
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
            (None, Some(csv)) => {
                Some(Rows::from_file(csv, &declared, &subject.known, &mut self.csv_files)?)
            }
            (None, None) => None,
        };
        let given = outcome::AnswerKeys { rows, count, error, disconnect, shape_only };
        let mut answer = given.answer(node, subject.matcher.statement(), self.kind)?;
        if let Some(StubAnswer { response, .. }) = &mut answer {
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
    ) -> Result<(Arc<StubPattern>, Option<Arc<Shape>>), LineError> {
        use std::collections::hash_map::Entry::{Occupied, Vacant};
        let LoadContext { normalizer, limits, schema, .. } = self.context;
        let (subject, last) = match self.subjects.entry(pattern) {
            Occupied(entry) => entry.into_mut(),
            Vacant(entry) => {
                let matcher = Matcher::new(entry.key().clone(), normalizer, limits.regex_size)
                    .map_err(|error| node.fault(error.message))?;
                let known = match self.kind {
                    // A schema.sql may be older or newer than what was recorded.
                    FileKind::Recording if columns.is_some() => InferredShape::default(),
                    _ => InferredShape::of(&matcher, schema),
                };
                entry.insert((Arc::new(StubPattern { matcher, known }), None))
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
                let types = shape::TypeResolver { header: &self.header, schema };
                let shape = Arc::new(types.shape(&arguments, &columns, subject)?);
                last.insert((spelling, shape)).1.clone()
            }
        };
        Ok((subject.clone(), Some(shape)))
    }

    fn delay(&self, node: &Node<'_>) -> Result<Duration, LineError> {
        let (delay, most) =
            (Duration::from_millis(node.number("`delay_ms`")?), self.context.limits.delay);
        if delay > most {
            let message = format!("`delay_ms` is over the limit of {most:?}; raise --max-delay");
            return Err(node.fault(message));
        }
        Ok(delay)
    }
}

fn pattern(stub: &Node<'_>, keys: [Option<&Node<'_>>; 5]) -> Result<Pattern, LineError> {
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

fn statement_kind(node: &Node<'_>) -> Result<Kind, LineError> {
    let name = node.text("`kind`")?;
    let wanted = if name.eq_ignore_ascii_case("select") { "query" } else { name };
    let found = KINDS.iter().find(|(known, _)| known.eq_ignore_ascii_case(wanted));
    let unknown = || LineError::unknown(node.line, "kind", name, &KINDS.map(|(known, _)| known));
    found.map(|(_, kind)| *kind).ok_or_else(unknown)
}
