//! Lays rows under columns, so that no cell can land in the wrong one.

use crate::outline::Outline;
use crate::rows::Rows;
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
        let positions = wanted().map(|name| position(rows, name)).collect::<Result<Vec<_>, _>>()?;
        rows.pick(&positions)?;
    }
    Ok(())
}

fn position(rows: &Rows, name: &str) -> Result<usize, Error> {
    rows.names.iter().position(|own| own == name).ok_or_else(|| {
        error(format_args!("a row needs `{name}`, but has only ({})", rows.names.join(", ")))
    })
}

/// The columns to send with rows that have none declared. The usual answer is none at all: the host
/// has them from `describe`, which went by `row`, and picks out those selected.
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
        position(rows, name)?;
    }
    let names = rows.names.iter().map(|name| &**name);
    Ok(match row {
        Outline::Struct(fields) if fields.iter().map(|it| it.0).eq(names.clone()) => Vec::new(),
        _ => names.map(Column::untyped).collect(),
    })
}
