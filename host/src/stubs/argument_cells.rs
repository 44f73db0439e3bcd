//! A cell that repeats an argument: `{$arg: title}` or `{$arg: 1}`.

use super::condition::named;
use crate::files::{Content, LineError, Node};
use crate::sql::types::{Base, array::Array};
use crate::sql::{
    Cell, Kind, SqlError, SqlState, SqlType, Statement, Value, batch_rows, list_places,
};

/// Rows that are repeated for a batch may grow to this many cells, which is far beyond any driver's batch.
const MOST_CELLS: usize = 1 << 20;

/// The name of a column, or the number of an argument.
#[derive(Clone)]
pub(super) struct Echo(String);

impl Echo {
    pub(super) fn of(cell: &Node<'_>) -> Option<Result<Self, LineError>> {
        let Content::Map(entries) = &cell.content else { return None };
        let [entry] = &**entries else { return None };
        (entry.key == "$arg").then(|| entry.value.text("`$arg`").map(|name| Self(name.to_owned())))
    }

    /// Its one value, or one for each row of a batch or member of an IN list.
    fn values(&self, statement: &Statement, places: &[usize]) -> Result<Vec<Value>, SqlError> {
        let indexes = match self.0.parse::<usize>() {
            Ok(number) => (0..places.len()).filter(|&at| places[at] + 1 == number).collect(),
            Err(_) => named(statement, &self.0),
        };
        let Some(&first) = indexes.first() else {
            return Err(failure(format!(
                "the statement has no argument `{}` for a cell to repeat",
                self.0
            )));
        };
        if indexes.iter().any(|&at| places[at] != places[first]) {
            return Err(failure(format!(
                "the statement has several arguments `{}`; give `$arg` the number of one",
                self.0
            )));
        }
        if let ([only], true) = (&indexes[..], is_array_of_any(statement, first)) {
            let texts = SqlType { array: true, ..Base::Text.into() };
            let members =
                Array::parse(statement.values[*only].cell(), &texts)?.elements.into_iter();
            return Ok(members
                .map(|it| it.map_or(Value::Null, |text| text.into_owned().into()))
                .collect());
        }
        Ok(indexes.iter().map(|&at| statement.values[at].clone()).collect())
    }
}

/// Whether the argument is the list of an `= any(…)`.
fn is_array_of_any(statement: &Statement, index: usize) -> bool {
    let mut parts =
        statement.normalized().split("any(").chain(statement.normalized().split("any (")).skip(1);
    let number = |rest: &str| {
        rest.strip_prefix('$')?.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
    };
    !statement.values[index].is_null() && parts.any(|rest| number(rest) == Some(index + 1))
}

fn failure(message: String) -> SqlError {
    SqlError::new(SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION, message)
}

/// Fills the echoes in. A row with the echo of a batch or an IN list comes once for each of its values.
pub(super) fn fill(
    cells: &[Cell<'_>],
    width: usize,
    mut echoes: &[(usize, Echo)],
    statement: &Statement,
) -> Result<Vec<Value>, SqlError> {
    let (mut filled, form) = (Vec::new(), &statement.form);
    let (places, batch) =
        (list_places(form), if form.kind == Kind::Insert { batch_rows(form).len() } else { 0 });
    for (number, row) in cells.chunks(width).enumerate() {
        let own;
        (own, echoes) = echoes.split_at(echoes.partition_point(|(at, _)| at / width == number));
        let own = own.iter().map(|(at, echo)| Ok((at % width, echo.values(statement, &places)?)));
        let own = own.collect::<Result<Vec<_>, SqlError>>()?;
        let times = own.iter().map(|(_, values)| values.len()).max().unwrap_or(1);
        let fits =
            |count: usize| if batch > 1 { count == batch } else { count == 1 || count == times };
        if !own.iter().all(|(_, values)| fits(values.len())) {
            return Err(failure("a row repeats an argument that not every row of the batch has, or lists of different lengths".into()));
        }
        if filled.len() + times * width > MOST_CELLS {
            return Err(failure(format!(
                "repeating the rows for each value would give over {MOST_CELLS} cells"
            )));
        }
        for turn in 0..times {
            let start = filled.len();
            filled.extend(row.iter().map(|cell| cell.to_value()));
            for (at, values) in &own {
                filled[start + at] = values[turn.min(values.len() - 1)].clone();
            }
        }
    }
    Ok(filled)
}
