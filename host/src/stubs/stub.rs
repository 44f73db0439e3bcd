//! Reads one stub.

use super::condition::With;
use super::outcome::{self, FileKind, StubAnswer};
use super::rows::{CsvFiles, Rows};
use super::shape::{self, InferredShape, StubPattern};
use super::timing::Schedule;
use crate::engine::{Route, ServerInfo};
use crate::files::{LineError, LoadContext, Node};
use crate::sql::{Kind, Matcher, Pattern, Shape};
use foldhash::HashMap;
use std::sync::Arc;

pub(super) const STUB_KEYS: [&str; 24] = [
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
    "forward",
    "results",
    "out",
    "notify",
    "after",
    "chance",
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
    pub schedule: Schedule,
    /// This is `None` if the stub only declares a shape.
    pub answer: Option<StubAnswer>,
}

impl Stub {
    pub(crate) fn route(&self) -> Route {
        Route {
            line: Some(self.line),
            always_answers: self.answer.is_some()
                && self.schedule.is_always()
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
            forward, results, out, notify, after, chance,
        ] = node.fields("a stub", STUB_KEYS)?;
        let pattern = pattern(node, [sql, regex, table, any, kind])?;
        let (subject, mut shape) = self.subject(node, pattern, arguments, columns)?;
        let declared = shape.as_ref().map(|shape| shape.columns.clone()).unwrap_or_default();
        let rows = match (rows, csv) {
            (Some(_), Some(csv)) => return Err(csv.fault("give `rows` or `csv`, not both")),
            (Some(rows), None) => Some(Rows::inline(rows, &declared, &subject.known)?),
            (None, Some(csv)) => {
                Some(Rows::from_file(csv, &declared, &subject.known, &mut self.csv_files)?)
            }
            (None, None) => None,
        };
        let mut earlier = results.map(|list| self.results(list)).transpose()?.unwrap_or_default();
        let is_alone = rows.is_none() && earlier.is_empty();
        let rows = if rows.is_none() && count.or(error).or(disconnect).is_none() {
            earlier.pop()
        } else {
            rows
        };
        let out =
            out.map(|out| Rows::out(out, if is_alone { &declared } else { &[] })).transpose()?;
        if let Some(out) = out
            .as_ref()
            .filter(|_| is_alone && declared.is_empty() && subject.known.columns.is_empty())
        {
            // PostgreSQL's drivers ask for these columns before the call.
            let arguments = shape.map(|it| it.arguments.clone()).unwrap_or_default();
            shape = Some(Arc::new(Shape::new(arguments, out.result.columns.clone())));
        }
        let given = outcome::AnswerKeys {
            rows,
            count,
            error,
            disconnect,
            shape_only,
            forward,
            earlier,
            out,
        };
        let mut answer = given.answer(node, subject.matcher.statement(), self.kind)?;
        if let Some(StubAnswer { response, .. }) = &mut answer {
            response.warnings = warnings.map(outcome::warnings).transpose()?.unwrap_or_default();
            if let Some(notify) = notify {
                response.extras.get_or_insert_default().notifications =
                    outcome::notifications(notify)?;
            }
            response.tag = tag.map(|tag| tag.text("`tag`").map(str::to_owned)).transpose()?;
        }
        let schedule = Schedule::read([after, chance, times, delay], self.context.limits)?;
        answer.iter_mut().for_each(|it| it.response.delay = schedule.least_delay());
        let with = With::read(with, &subject, shape.as_deref(), self.context.limits)?;
        Ok(Stub { line: node.line, subject, shape, with, schedule, answer })
    }

    fn results(&self, list: &Node<'_>) -> Result<Vec<Rows>, LineError> {
        let types = shape::TypeResolver { header: &self.header, schema: self.context.schema };
        let result = |node: &Node<'_>| match node.fields("a result", ["columns", "rows"])? {
            [columns, Some(rows)] => {
                let rows =
                    Rows::inline(rows, &types.columns(columns)?.into(), &InferredShape::default())?;
                if rows.result.columns.is_empty() {
                    Err(node.fault("this result needs `columns`"))
                } else {
                    Ok(rows)
                }
            }
            _ => Err(node.fault("a result is {columns: [id int8], rows: [[1]]}")),
        };
        list.list("`results`")?.iter().map(result).collect()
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
