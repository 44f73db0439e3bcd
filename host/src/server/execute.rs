//! Running a statement with no socket, as a wire module would.

use crate::engine::{Outcome, ResultSet, Session, WireRequest};
use crate::sql::{Command, SqlError, SqlState, Value};

/// What a statement gave.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Reply {
    /// The names of the columns.
    pub columns: Vec<String>,
    /// The rows, each with a value for every column.
    pub rows: Vec<Vec<Value>>,
    /// How many rows were selected or changed.
    pub count: u64,
    /// The warnings and notices that came with the answer.
    pub warnings: Vec<SqlError>,
}

pub(super) async fn execute(
    session: &mut Session,
    sql: &str,
    arguments: &[Value],
) -> Result<Reply, SqlError> {
    let reply = run(session, sql, arguments).await;
    let settled = session.settle().await;
    reply.and_then(|reply| settled.map(|()| reply))
}

/// Runs each statement of the text, and gives the last one's answer.
async fn run(session: &mut Session, sql: &str, arguments: &[Value]) -> Result<Reply, SqlError> {
    let mut reply = Reply::default();
    for statement in session.parse(sql)? {
        let (wanted, given) = (statement.form.parameters, arguments.len());
        let refusal = match &statement.form.command {
            _ if wanted != given => Some(SqlError::new(
                SqlState::PROTOCOL_VIOLATION,
                format!("the statement takes {wanted} arguments, but got {given}"),
            )),
            Some(Command::Copy(_)) => Some(
                SqlError::new(SqlState::FEATURE_NOT_SUPPORTED, "COPY needs a driver")
                    .hint("Connect to the database's URL, or use INSERT."),
            ),
            Some(Command::Empty) => continue,
            _ => None,
        };
        if let Some(error) = refusal {
            session.fail();
            return Err(error);
        }
        let mut response =
            session.execute(statement.bind(arguments), &WireRequest::default()).await;
        response.decode()?;
        let (count, result) = match response.outcome {
            Outcome::Rows(result) => (None, Some(result)),
            Outcome::Changed { count, returned } => (Some(count), returned),
            Outcome::Error(error) => return Err(error),
            Outcome::Disconnect => {
                session.reset().await;
                return Err(SqlError::new(
                    SqlState::CONNECTION_FAILURE,
                    "the handler dropped the connection",
                ));
            }
        };
        let rows = result.as_ref().map(|result| rows(result, session)).transpose();
        let rows = rows.map_err(|error| session.reject(error))?.unwrap_or_default();
        let columns = result
            .iter()
            .flat_map(|result| result.columns.iter())
            .map(|it| it.name.clone())
            .collect();
        let count = count.unwrap_or(rows.len() as u64);
        reply = Reply { columns, rows, count, warnings: response.warnings };
    }
    Ok(reply)
}

fn rows(result: &ResultSet, session: &Session) -> Result<Vec<Vec<Value>>, SqlError> {
    let (mut rows, mut row) = (Vec::new(), Vec::new());
    result.each_cell(|index, cell| {
        let mut value = cell.to_value();
        result.columns[index].sql_type.conform(&mut value, session.connection().settings.zone())?;
        row.push(value);
        if row.len() == result.columns.len() {
            rows.push(std::mem::take(&mut row));
        }
        Ok(())
    })?;
    Ok(rows)
}
