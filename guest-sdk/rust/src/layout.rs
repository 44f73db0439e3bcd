//! Lays rows under columns, so that no cell can land in the wrong one.

use crate::outline::Outline;
use crate::rows::{Name, Rows};
use crate::shape::{Column, names_by_position};
use crate::{Error, Statement, error};

/// Orders named cells as `columns` are, and checks the width of others.
pub(crate) fn under(rows: &mut Rows, columns: &[Column]) -> Result<(), Error> {
    let wanted = || columns.iter().map(|column| column.name.as_str());
    if rows.count == 0 || (rows.names.is_empty() && rows.width == columns.len()) {
        return Ok(());
    }
    if rows.names.is_empty() {
        let wanted = Vec::from_iter(wanted()).join(", ");
        return Err(error(format_args!("a row has {} cells for ({wanted})", rows.width)));
    }
    if !wanted().eq(rows.names.iter().map(|name| &**name)) {
        let positions = wanted().map(|name| position(&rows.names, name));
        rows.pick(&positions.collect::<Result<Vec<_>, _>>()?);
    }
    Ok(())
}

/// As `under`, for columns that the handler did not choose, of which two may have one name.
pub(crate) fn under_forwarded(rows: &mut Rows, columns: &[Column]) -> Result<(), Error> {
    match repeated(columns, |_| true) {
        Some(name) if !rows.names.is_empty() => Err(error(format_args!(
            "the forwarded answer has two columns called `{name}`; return rows by position, as \
             tuples or as `Vec<Value>`"
        ))),
        _ => under(rows, columns),
    }
}

/// The first name that `matters` and that two columns have.
pub(crate) fn repeated(columns: &[Column], matters: impl Fn(&str) -> bool) -> Option<&str> {
    let names = columns.iter().map(|column| column.name.as_str()).enumerate();
    let is_repeat = |&(at, name): &(usize, &str)| columns[..at].iter().any(|it| it.name == name);
    names.filter(is_repeat).map(|it| it.1).find(|name| matters(name))
}

fn position(names: &[Name], wanted: &str) -> Result<usize, Error> {
    names.iter().position(|own| own == wanted).ok_or_else(|| lacking(names, wanted))
}

fn lacking(names: &[Name], wanted: &str) -> Error {
    error(format_args!("a row needs `{wanted}`, but has only ({})", names.join(", ")))
}

/// For each column that the client expects, the position of its cell in a row with these names.
pub(crate) fn by_fields(names: &[Name], statement: &Statement) -> Result<Vec<usize>, Error> {
    let find = |(at, fields): (usize, &Vec<String>)| {
        let found = fields.iter().find_map(|field| names.iter().position(|own| own == field));
        found.ok_or_else(|| unmatched(names, statement, at))
    };
    statement.form.fields.iter().enumerate().map(find).collect()
}

/// Why a row has no cell for the column at this index.
fn unmatched(names: &[Name], statement: &Statement, index: usize) -> Error {
    let fields = &statement.form.fields[index];
    if let Some(plain) = fields.iter().find(|field| !field.contains('.')) {
        return lacking(names, plain);
    }
    let listed = statement.listed().and_then(|listed| listed.get(index));
    let name = listed.or(statement.form.columns.get(index).map(|column| &column.name));
    let name = name.map_or_else(|| format!("of column {}", index + 1), |name| format!("`{name}`"));
    let remedy = match fields.first() {
        Some(field) => format!("give the row a field `{field}`, or return tuples"),
        None => "give the column an alias, or return tuples".to_owned(),
    };
    error(format_args!(
        "the join makes the plain name {name} ambiguous, and a row has only ({}); {remedy}",
        names.join(", ")
    ))
}

/// Lays rows by name in the client's order. It keeps the positions for the last names that it saw,
/// since a handler's rows are of one type as a rule.
#[derive(Default)]
pub(crate) struct Picker {
    names: Vec<Name>,
    positions: Vec<usize>,
}

impl Picker {
    pub(crate) fn pick(&mut self, rows: &mut Rows, statement: &Statement) -> Result<(), Error> {
        if self.names != rows.names {
            self.positions = by_fields(&rows.names, statement)?;
            self.names.clone_from(&rows.names);
        }
        rows.pick(&self.positions);
        Ok(())
    }
}

/// The columns to send with rows that have none declared, and that the form's fields do not place.
/// The usual answer is none at all: the host has them from `describe`, which went by `row`.
pub(crate) fn implied(
    rows: &Rows,
    statement: &Statement,
    row: &Outline,
) -> Result<Vec<Column>, Error> {
    let listed = statement.listed();
    let aligned = listed.is_some_and(|listed| listed.len() == rows.width);
    if rows.count == 0 || (rows.names.is_empty() && aligned) {
        return Ok(Vec::new());
    }
    if rows.names.is_empty() {
        let names = names_by_position(statement, rows.width).ok_or_else(|| {
            let selected = statement.selected.join(", ");
            error(format_args!("a row has {} cells for ({selected})", rows.width))
        })?;
        return Ok(names.into_iter().map(Column::untyped).collect());
    }
    for name in listed.filter(|_| !aligned).unwrap_or_default() {
        position(&rows.names, name)?;
    }
    let names = rows.names.iter().map(|name| &**name);
    Ok(match row {
        Outline::Struct(fields) if fields.iter().map(|it| it.0).eq(names.clone()) => Vec::new(),
        _ => rows.untyped_columns(),
    })
}
