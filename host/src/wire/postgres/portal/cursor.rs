//! FETCH and MOVE on a portal that Bind made. SQL calls any named portal a cursor.

use super::{Portal, PortalState};
use crate::engine::{EncodedRows, ResultSet, WireRequest};
use crate::sql::{Command, Form, SqlError, SqlState, Statement, words};
use crate::wire::postgres::answer::Completed;
use crate::wire::postgres::client::PostgresClient;
use crate::wire::postgres::encoded_rows::DataRows;
use crate::wire::postgres::{Stop, rows};

impl PostgresClient {
    /// The name and the portal that a FETCH or a MOVE means, if this connection holds it.
    pub(in crate::wire::postgres) fn fetched_portal(
        &self,
        form: &Form,
    ) -> Option<(&String, &Portal)> {
        let fetches = matches!(form.command, Some(Command::Unsupported(_)))
            && matches!(&*form.tag, "FETCH" | "MOVE");
        let name = fetches.then(|| words(&form.normalized).pop())??;
        self.portals.named.get_key_value(name.trim_matches('"'))
    }

    pub(in crate::wire::postgres) async fn fetch(
        &mut self,
        name: String,
        statement: &Statement,
        request: &WireRequest<'_>,
    ) -> Result<Completed, Stop> {
        self.check_not_failed(statement)?;
        let (skipped, wanted) = distance(&statement.form)?;
        let mut portal = self.portals.take(&name)?;
        if matches!(portal.state, PortalState::Bound(..)) {
            self.run_to_describe(&mut portal, true).await?;
        }
        let mut messages = bytes::Bytes::new();
        let mut count = 0;
        if let PortalState::Open(rest, tag) = &mut portal.state {
            tag.check()?;
            drop(rest.split_to(rows::first_messages(rest, skipped).0));
            let length;
            (length, count) = rows::first_messages(rest, wanted);
            messages = rest.split_to(length);
        }
        let columns = portal.columns().cloned().unwrap_or_default();
        let formats = portal.formats.clone();
        self.portals.insert(name, portal);
        let mut completed = Completed::counted(statement, &statement.form.tag, count);
        if statement.form.tag == "FETCH" {
            let is_same =
                |at| rows::is_binary(&formats, at) == rows::is_binary(request.formats, at);
            let same_formats = (0..columns.len()).all(is_same);
            let encoding = self.socket.out.encoding;
            let held = DataRows { messages, count, columns, formats, encoding };
            completed.result =
                Some(if same_formats { ResultSet::from(held) } else { held.decode()? });
        }
        Ok(completed)
    }
}

/// How many rows the statement skips, and how many it then takes.
fn distance(form: &Form) -> Result<(u64, u64), SqlError> {
    let words = words(&form.normalized);
    let direction = words.get(1..words.len() - 1).unwrap_or_default();
    let direction =
        direction.strip_suffix(&["from"]).or(direction.strip_suffix(&["in"])).unwrap_or(direction);
    let number = |text: &str| text.parse::<u64>().ok().filter(|rows| *rows > 0);
    let found = match direction {
        [] | ["next" | "forward"] => Some((0, 1)),
        ["all"] | ["forward", "all"] => Some((0, u64::MAX)),
        [rows] | ["forward", rows] => number(rows).map(|rows| (0, rows)),
        ["relative", rows] => number(rows).map(|rows| (rows - 1, 1)),
        _ => None,
    };
    found.ok_or_else(|| {
        SqlError::new(SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, "cursor can only scan forward")
            .hint("A portal moves by NEXT, FORWARD, ALL, RELATIVE or a count. For more, DECLARE a cursor.")
    })
}
