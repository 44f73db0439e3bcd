//! The UUIDs in a recording, which an application may make anew on each run.

use super::answers::RecordedAnswer;
use super::arguments::is_uuid;
use crate::engine::{Cells, Outcome};
use crate::sql::{Cell, Value};
use foldhash::HashMap;

/// Lists the UUIDs among an answer's arguments and in its result.
pub(super) fn uuids_of(recorded: &RecordedAnswer) -> impl Iterator<Item = &str> {
    let results = cells_of(&recorded.answer.response.outcome).into_iter().flat_map(Cells::read);
    let cells = recorded.values.iter().map(Value::cell).chain(results.map_while(Result::ok));
    cells.filter_map(|cell| match cell {
        Cell::Text(text) if is_uuid(text) => Some(text),
        _ => None,
    })
}

fn cells_of(outcome: &Outcome) -> Option<&Cells> {
    match outcome {
        Outcome::Rows(result) | Outcome::Changed { returned: Some(result), .. } => {
            Some(&result.cells)
        }
        _ => None,
    }
}

/// Gives the application back its own UUIDs in place of the recorded ones.
pub(super) fn refresh(outcome: &mut Outcome, fresh_as: &HashMap<String, String>) {
    let (Outcome::Rows(result) | Outcome::Changed { returned: Some(result), .. }) = outcome else {
        return;
    };
    let fresh = |cell: Cell<'_>| match cell {
        Cell::Text(text) if text.len() == 36 => fresh_as.get(text),
        _ => None,
    };
    let cells = || result.cells.read().map_while(Result::ok);
    if cells().any(|cell| fresh(cell).is_some()) {
        let values = cells()
            .map(|cell| fresh(cell).map_or_else(|| cell.to_value(), |uuid| uuid.as_str().into()));
        result.cells = Cells::Plain(values.collect());
    }
}
