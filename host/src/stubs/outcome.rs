//! What a stub answers.

use super::rows::Rows;
use crate::engine::{Call, Outcome, Response};
use crate::files::{Content, LineError, Node};
use crate::sql::{Column, Kind, SqlError, SqlState, SqlType, Statement};

/// The keys of an error or a warning. Those after the first two are its further fields.
pub(crate) const DIAGNOSTIC_KEYS: [&str; 14] = [
    "sqlstate",
    "message",
    "detail",
    "hint",
    "table",
    "column",
    "constraint",
    "code",
    "schema",
    "datatype",
    "position",
    "where",
    "routine",
    "severity",
];

/// Stub files and recordings share a format, but are checked differently.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum FileKind {
    Stubs,
    /// The file holds what a real database answered, so its answers are taken as they are.
    Recording,
}

/// The response of a stub, prepared when its file loads.
pub(crate) struct StubAnswer {
    pub response: Response,
    pub(super) forward: Forward,
    rows: Option<Rows>,
    earlier: Vec<Rows>,
    out: Option<Rows>,
}

/// Whether a stub has the rest of the chain answer first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Forward {
    No,
    AndKeep,
    /// The client gets the stub's own answer in its place.
    AndReplace,
}

impl StubAnswer {
    pub(crate) fn is_error(&self) -> bool {
        matches!(self.response.outcome, Outcome::Error(_))
    }

    /// Whether it is no more than a recording of version 1 could hold.
    pub(crate) fn is_plain(&self) -> bool {
        self.forward == Forward::No && self.rows.as_ref().is_none_or(|rows| rows.echoes.is_empty())
    }

    /// Its error, if that is one which a database gives for a statement's text.
    pub(crate) fn rejection(&self) -> Option<&SqlError> {
        let Outcome::Error(error) = &self.response.outcome else { return None };
        error.is_about_text().then_some(error)
    }

    /// The response, with what only the statement can tell filled in.
    pub(crate) fn to(&self, call: &Call<'_>) -> Result<Response, SqlError> {
        let mut response = self.response.clone();
        if let Some(rows) = &self.rows {
            rows.check_gaps(call)?;
            let (mut result, count) = rows.echoed(call.statement)?;
            if result.columns.is_empty() && rows.width > 0 {
                result.columns = Self::columns_of(rows.width, call)?;
            }
            match &mut response.outcome {
                Outcome::Rows(_) if changes_rows(call.statement) => {
                    response.outcome = Outcome::Changed { count, returned: Some(result) };
                }
                Outcome::Rows(own) | Outcome::Changed { returned: Some(own), .. } => *own = result,
                _ => response.extras.get_or_insert_default().partial = Some(result),
            }
        }
        for rows in &self.earlier {
            let rows = Outcome::Rows(rows.echoed(call.statement)?.0);
            response.extras.get_or_insert_default().earlier.push(rows.into());
        }
        if let Some(out) = &self.out {
            response.extras.get_or_insert_default().out = Some(out.echoed(call.statement)?.0);
        }
        Ok(response)
    }

    fn columns_of(width: usize, call: &Call<'_>) -> Result<std::sync::Arc<[Column]>, SqlError> {
        let form = &call.statement.form;
        let columns = match &call.shape.columns {
            columns if !columns.is_empty() || form.selected.iter().any(|item| item == "*") => {
                columns.clone()
            }
            _ => form.labels.iter().map(|label| Column::new(label, SqlType::default())).collect(),
        };
        if columns.len() == width {
            return Ok(columns);
        }
        let message = match columns.len() {
            0 => "nothing names the columns of the stub's rows".to_owned(),
            wanted => {
                format!("the stub's rows have {width} cells, and the statement selects {wanted}")
            }
        };
        Err(SqlError::new(SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION, message)
            .hint("Add `columns: [name type, ...]` to the stub."))
    }
}

fn changes_rows(statement: &Statement) -> bool {
    matches!(statement.kind(), Kind::Insert | Kind::Update | Kind::Delete)
}

/// The keys of a stub that say what happens.
pub(super) struct AnswerKeys<'n, 'a> {
    pub rows: Option<Rows>,
    pub count: Option<&'n Node<'a>>,
    pub error: Option<&'n Node<'a>>,
    pub disconnect: Option<&'n Node<'a>>,
    pub shape_only: Option<&'n Node<'a>>,
    pub forward: Option<&'n Node<'a>>,
    /// The results that come before `rows`.
    pub earlier: Vec<Rows>,
    pub out: Option<Rows>,
}

impl AnswerKeys<'_, '_> {
    pub(super) fn answer(
        self,
        stub: &Node<'_>,
        pattern: Option<&Statement>,
        purpose: FileKind,
    ) -> Result<Option<StubAnswer>, LineError> {
        let disconnect = self.disconnect.map_or(Ok(false), |node| node.flag("`disconnect`"))?;
        let shape_only = self.shape_only.map_or(Ok(false), |node| node.flag("`shape_only`"))?;
        let forwards = self.forward.map_or(Ok(false), |node| node.flag("`forward`"))?;
        let mut forward = if forwards { Forward::AndReplace } else { Forward::No };
        let rows = self.rows.as_ref().map(|rows| rows.result.clone());
        let has_parts = self.out.is_some() || !self.earlier.is_empty();
        let is_query = pattern.is_some_and(|p| p.kind() == Kind::Query && p.form.returns_rows);
        let outcome = match (rows, self.count, self.error, disconnect, shape_only) {
            (Some(rows), None, None, false, false) => Outcome::Rows(rows),
            (None, Some(count), None, false, false) if is_query && purpose == FileKind::Stubs => {
                return Err(count.fault(
                    "`count` is how many rows a statement changed; a query needs `rows`, such as [[3]]",
                ));
            }
            (returned, Some(count), None, false, false) => {
                Outcome::Changed { count: count.number("`count`")?, returned }
            }
            (_, None, Some(error), false, false) if self.out.is_none() => Outcome::Error(diagnostic(error, SqlState::RAISE_EXCEPTION)?),
            (_, None, None, true, false) if self.out.is_none() => Outcome::Disconnect,
            (None, None, None, false, true) if !forwards && !has_parts => return Ok(None),
            (None, None, None, false, false) if has_parts || forwards => {
                if !has_parts {
                    forward = Forward::AndKeep;
                }
                Outcome::Changed { count: 0, returned: None }
            }
            (None, None, None, false, false) => match pattern {
                // COMMIT or CREATE TABLE has nothing to say but that it worked.
                Some(statement) if !statement.form.returns_rows && !changes_rows(statement) => {
                    Outcome::Changed { count: 0, returned: None }
                }
                _ => return Err(stub.fault(
                    "this stub has no answer; add `rows`, `csv`, `count`, `error`, `disconnect: true` or `forward: true`",
                )),
            },
            _ => return Err(stub.fault(
                "this stub has two answers; `error` or `disconnect` may only follow rows, and `shape_only` stands alone",
            )),
        };
        let Self { rows, earlier, out, .. } = self;
        Ok(Some(StubAnswer { response: outcome.into(), forward, rows, earlier, out }))
    }
}

/// Reads one `{channel, payload}`, or a list of them.
pub(super) fn notifications(node: &Node<'_>) -> Result<Vec<(String, String)>, LineError> {
    let one = |node: &Node<'_>| match node.fields("a notification", ["channel", "payload"])? {
        [Some(channel), payload] => {
            let payload = payload.map_or(Ok(""), |it| it.text("`payload`"))?;
            Ok((channel.text("`channel`")?.to_owned(), payload.to_owned()))
        }
        _ => Err(node.fault("a notification needs a `channel`")),
    };
    node.list("").unwrap_or(std::slice::from_ref(node)).iter().map(one).collect()
}

pub(crate) fn warnings(node: &Node<'_>) -> Result<Vec<SqlError>, LineError> {
    node.list("`warnings`")?.iter().map(|warning| diagnostic(warning, SqlState::WARNING)).collect()
}

/// A map, or a message alone.
pub(crate) fn diagnostic(node: &Node<'_>, default_state: &str) -> Result<SqlError, LineError> {
    if let Content::Scalar(..) = node.content {
        let message = node.text("the message")?;
        if is_sqlstate(message) && message.contains(|c: char| c.is_ascii_digit()) {
            return Err(node.fault(format!("write {{sqlstate: \"{message}\", message: ...}}")));
        }
        return Ok(SqlError::new(default_state, message));
    }
    let [sqlstate, message, fields @ ..] = node.fields("an error or a warning", DIAGNOSTIC_KEYS)?;
    let state = sqlstate.map_or(Ok(default_state), |state| state.text("`sqlstate`"))?;
    if !is_sqlstate(state) {
        let message =
            format!("`{state}` is no SQLSTATE, which is five digits or capitals: 23505, 42P01");
        return Err(sqlstate.unwrap_or(node).fault(message));
    }
    let message = match message {
        Some(message) => message.text("`message`")?.to_owned(),
        None if sqlstate.is_some() => format!("stubbed error {state}"),
        None => return Err(node.fault("give a `sqlstate`, a `message` or both")),
    };
    let mut diagnostic = SqlError::new(state, message);
    for (name, value) in DIAGNOSTIC_KEYS[2..].iter().zip(fields) {
        if let Some(value) = value {
            diagnostic = diagnostic.with(*name, value.text(&format!("`{name}`"))?);
        }
    }
    Ok(diagnostic)
}

fn is_sqlstate(text: &str) -> bool {
    text.len() == 5 && text.bytes().all(|byte| byte.is_ascii_digit() || byte.is_ascii_uppercase())
}
