//! Reads the items of a recording that are no ordinary stubs.

use super::model::{
    Answer, Ending, Entry, Fact, Gap, Names, Reach, Reads, RecordedShape, RecordingFile,
};
use super::placeholders::{Id, Placeholder, Term};
use crate::engine::ServerInfo;
use crate::files::{Content, LineError, LoadContext, Node, Sheet, decode};
use crate::sql::SqlState;
use crate::stubs::{TypeResolver, diagnostic, warnings};
use std::sync::Arc;

pub(super) struct RecordingReader<'c> {
    pub file: RecordingFile,
    context: LoadContext<'c>,
    run: usize,
}

type Field<'n, 'a> = Option<&'n Node<'a>>;

fn each<T>(
    list: Field<'_, '_>,
    what: &str,
    item: impl FnMut(&Node<'_>) -> Result<T, LineError>,
) -> Result<Vec<T>, LineError> {
    list.map_or(Ok(Vec::new()), |list| list.list(what)?.iter().map(item).collect())
}

fn names(list: Field<'_, '_>, what: &str) -> Result<Names, LineError> {
    each(list, what, |name| name.text("a name").map(Arc::from))
}

fn flag(node: Field<'_, '_>, what: &str) -> Result<bool, LineError> {
    node.map_or(Ok(false), |node| node.flag(what))
}

fn number(node: Field<'_, '_>, what: &str) -> Result<Option<u64>, LineError> {
    node.map(|node| node.number(what)).transpose()
}

fn signed(node: &Node<'_>) -> Result<i64, LineError> {
    node.spelling()
        .and_then(|it| it.parse().ok())
        .ok_or_else(|| node.fault("expected a whole number"))
}

fn id(node: &Node<'_>) -> Result<Id, LineError> {
    node.spelling()
        .and_then(Id::parse)
        .ok_or_else(|| node.fault("expected 12 hexadecimal digits, as `record` wrote them"))
}

fn term(node: &Node<'_>) -> Result<Term, LineError> {
    if node.is_null() { Ok(None) } else { node.text("a value").map(|text| Some(text.into())) }
}

impl<'c> RecordingReader<'c> {
    pub(super) fn new(path: &str, context: LoadContext<'c>) -> Self {
        Self {
            file: RecordingFile { path: path.into(), ..RecordingFile::default() },
            context,
            run: 0,
        }
    }

    /// Reads an item of `stubs`, or returns false if it is an ordinary stub.
    pub(super) fn item(&mut self, node: &Node<'_>, header: &ServerInfo) -> Result<bool, LineError> {
        let Content::Map(fields) = &node.content else { return Ok(false) };
        const KINDS: [&str; 9] = [
            "statement",
            "shape",
            "test",
            "exact",
            "redact",
            "sequence",
            "shares",
            "state",
            "added",
        ];
        let Some(first) = fields.iter().find(|it| KINDS.contains(&&*it.key)) else {
            return Ok(false);
        };
        let second = |name: &'static str| {
            let [_, value] = node.fields("this item", [&first.key, name])?;
            value.ok_or_else(|| node.fault(format!("`{}` needs `{name}`", first.key)))
        };
        let text = || first.value.text(&format!("`{}`", first.key));
        match &*first.key {
            "statement" => self.file.entries.push(self.entry(node)?),
            "shape" => self.file.shapes.push(Arc::new(self.shape(node, header)?)),
            "test" => self.file.facts.push(Fact::Test(text()?.into())),
            "exact" => self.file.facts.extend(first.value.flag("`exact`")?.then_some(Fact::Exact)),
            "redact" => self.file.facts.push(Fact::Redact(text()?.into())),
            "sequence" => {
                self.file.facts.push(Fact::Sequence(text()?.into(), signed(second("starts")?)?))
            }
            "shares" => self
                .file
                .facts
                .push(Fact::Shares(text()?.into(), second("with")?.text("`with`")?.into())),
            "state" => {
                self.file.facts.push(Fact::Returns(id(&first.value)?, id(second("equals")?)?))
            }
            _ => self.run += 1,
        }
        Ok(true)
    }

    fn shape(&self, node: &Node<'_>, header: &ServerInfo) -> Result<RecordedShape, LineError> {
        #[rustfmt::skip]
        let [name, sql, key, arguments, casts, keys, quoted, fixed, columns, reads, writes, empties, alters, restarts, draws] = node.fields("a shape", [
            "shape", "sql", "key", "arguments", "casts", "keys", "quoted", "fixed", "columns", "reads", "writes", "empties", "alters", "restarts", "draws",
        ])?;
        let types = TypeResolver { header, schema: self.context.schema };
        let sql = sql.ok_or_else(|| node.fault("a shape needs `sql`"))?;
        let (line, sql) = (sql.line, sql.text("`sql`")?);
        let places =
            |list, what| each(list, what, |it| Ok((it.number(what)? as usize).saturating_sub(1)));
        let reads = match reads.map(|it| (it, it.spelling())) {
            None => Reads::Nothing,
            Some((_, Some("everything"))) => Reads::Everything,
            Some((list, _)) => Reads::Tables(names(Some(list), "`reads`")?),
        };
        Ok(RecordedShape {
            name: name.unwrap_or(node).text("`shape`")?.into(),
            key: key.map_or(Ok(sql), |key| key.text("`key`"))?.into(),
            sql: key.map(|_| sql.to_owned()),
            arguments: types.types(arguments, "`arguments`")?,
            casts: types.types(casts, "`casts`")?,
            keys: each(keys, "`keys`", |it| Ok(term(it)?.map(Arc::from)))?,
            quoted: places(quoted, "`quoted`")?,
            fixed: places(fixed, "`fixed`")?,
            columns: types.columns(columns)?.into(),
            reach: Arc::new(Reach {
                reads,
                writes: names(writes, "`writes`")?,
                empties: names(empties, "`empties`")?,
                alters: flag(alters, "`alters`")?,
                restarts: flag(restarts, "`restarts`")?,
                adds_index: super::model::adds_index(key.map_or(Ok(sql), |key| key.text("`key`"))?),
            }),
            draws: draws.map(|it| it.text("`draws`").map(Arc::from)).transpose()?,
            line,
        })
    }

    fn entry(&self, node: &Node<'_>) -> Result<Entry, LineError> {
        #[rustfmt::skip]
        let [shape, after, with, own_id, keys, skips, jumps_to, uuids, assumes, rows, csv, count, error, waits, disconnect, prepared, tag, notices, times] = node.fields("a recorded statement", [
            "statement", "after", "with", "id", "keys", "skips", "jumps_to", "uuids", "assumes", "rows", "csv", "count", "error", "waits", "disconnect", "prepared", "tag", "warnings", "times",
        ])?;
        let members = |node: &Node<'_>| match &node.content {
            Content::List(members) => members.iter().map(term).collect(),
            _ => Ok(vec![term(node)?]),
        };
        let is_prepared = flag(prepared, "`prepared`")?;
        let rows = match csv {
            Some(csv) => Some(self.csv(csv)?),
            None => rows
                .map(|_| each(rows, "`rows`", |row| each(Some(row), "a row", term)))
                .transpose()?,
        };
        if rows.as_ref().is_some_and(|rows| rows.iter().any(|row| row.len() != rows[0].len())) {
            return Err(node.fault("the rows of this answer are not equally long"));
        }
        let assumption = |pair: &Node<'_>| match &members(pair)?[..] {
            [Some(token), Some(value)] => match Placeholder::parse(token) {
                Some(Placeholder::Earlier(token)) => Ok((token, value.clone())),
                _ => Err(pair.fault("expected the placeholder of a key")),
            },
            _ => Err(pair.fault("expected a placeholder and a value")),
        };
        let ending = match (flag(waits, "`waits`")?, flag(disconnect, "`disconnect`")?) {
            (true, _) => Ending::Waits,
            (_, true) => Ending::Disconnects,
            _ if is_prepared && error.is_none() => Ending::Described,
            _ => Ending::Answered,
        };
        // Each of these costs memory on replay, and no statement draws more than it has room to name.
        let made =
            |node: Field<'_, '_>, what| match (number(node, what)?.unwrap_or(0) as usize, node) {
                (count, Some(node)) if count > MOST_MADE => {
                    Err(node.fault(format!("{what} may be at most {MOST_MADE}")))
                }
                (count, _) => Ok(count),
            };
        Ok(Entry {
            shape: shape.unwrap_or(node).text("`statement`")?.into(),
            after: after.map(id).transpose()?.unwrap_or_default(),
            with: (!is_prepared).then(|| each(with, "`with`", members)).transpose()?,
            id: own_id.map(id).transpose()?,
            width: rows.as_ref().and_then(|rows| rows.first()).map(Vec::len),
            answer: Answer {
                rows: rows.map(|rows| rows.concat()),
                count: number(count, "`count`")?,
                error: error.map(|it| diagnostic(it, SqlState::RAISE_EXCEPTION)).transpose()?,
                warnings: notices.map(warnings).transpose()?.unwrap_or_default(),
                tag: tag.map(|it| it.text("`tag`").map(str::to_owned)).transpose()?,
                ending,
                keys: made(keys, "`keys`")?,
                uuids: made(uuids, "`uuids`")?,
                assumes: each(assumes, "`assumes`", assumption)?,
            },
            gap: match (skips, jumps_to) {
                (Some(skips), _) => Gap::Skips(signed(skips)?),
                (_, Some(to)) => Gap::JumpsTo(signed(to)?),
                _ => Gap::None,
            },
            times: number(times, "`times`")?.unwrap_or(1),
            line: node.line,
            run: self.run,
        })
    }

    fn csv(&self, node: &Node<'_>) -> Result<Vec<Vec<Term>>, LineError> {
        let path = node.text("`csv`")?;
        let bytes = self
            .context
            .files
            .read(&self.file.path, path)
            .map_err(|cause| node.fault(format!("{path}: {cause}")))?;
        let text = decode(path, &bytes).map_err(|problem| node.fault(problem.to_string()))?;
        let header = Vec::from_iter(text.lines().next().unwrap_or_default().split(','));
        let within = |fault: LineError| node.fault(fault.within(path).to_string());
        let rows = Sheet::from_csv(&text, &header).map_err(within)?.rows;
        rows.iter()
            .map(|row| row.iter().map(term).collect())
            .collect::<Result<_, _>>()
            .map_err(within)
    }
}

/// The most keys or UUIDs of one statement that a recording follows.
pub(super) const MOST_MADE: usize = 100_000;
