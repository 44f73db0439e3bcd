//! The rows that a statement writes.

use super::unnests;
use crate::item::Item;
use crate::outline::Outline;
use crate::{Error, Kind, Statement, Usage, Value, array, error};
use std::ops::Range;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Batch {
    /// The positions of each row's arguments.
    Rows(Vec<Range<usize>>),
    /// An INSERT from `unnest`, with one array for each column.
    Arrays,
    /// The statement assigns to no column that it names.
    #[default]
    Unnamed,
    /// There are several rows, and it is not clear where each ends.
    Uneven,
}

impl Batch {
    pub(crate) fn of(statement: &Statement) -> Self {
        let all = 0..statement.arguments.len();
        let cells = Vec::from_iter(assigned(statement, all.clone()));
        let Some(&(first, _)) = cells.first() else { return Self::Unnamed };
        let listed = values_rows(&statement.normalized);
        if statement.kind == Kind::Insert && listed.last().is_some_and(|row| row.end <= all.end) {
            return Self::Rows(listed);
        }
        if unnests(statement) {
            return Self::Arrays;
        }
        // Without a VALUES list, a row ends where its first column comes again.
        let width = cells.iter().skip(1).position(|(column, _)| *column == first);
        let width = width.map_or(cells.len(), |others| others + 1);
        let aligned = cells.iter().zip(&cells[width..]).all(|(above, below)| above.0 == below.0);
        if !aligned || cells.len() % width != 0 {
            return Self::Uneven;
        }
        Self::Rows(cells.chunks(width).map(|row| row[0].1..row[width - 1].1 + 1).collect())
    }
}

impl Statement {
    /// If it inserts several rows, the positions of their arguments.
    pub(super) fn batched(&self) -> Range<usize> {
        match &self.form.batch {
            Batch::Rows(rows) if self.kind == Kind::Insert && rows.len() > 1 => {
                rows[0].start..rows[rows.len() - 1].end
            }
            _ => 0..0,
        }
    }
}

/// The positions of the arguments in each row of the statement's own VALUES list. Their `place`
/// does not tell, since it differs between rows of which only some say DEFAULT.
fn values_rows(normalized: &str) -> Vec<Range<usize>> {
    let (mut rows, mut depth, mut count, mut in_list) = (Vec::new(), 0_usize, 0, false);
    let mut start = 0;
    for token in tokens(normalized) {
        match token {
            "(" => {
                start = if depth == 0 { count } else { start };
                depth += 1;
            }
            ")" => {
                depth = depth.saturating_sub(1);
                rows.extend((in_list && depth == 0).then_some(start..count));
            }
            _ if token.starts_with('$') => count += 1,
            _ if depth > 0 => {}
            "," | "row" => {}
            _ if in_list => break,
            "values" | "value" => in_list = true,
            "select" | "set" => break,
            _ => {}
        }
    }
    rows
}

/// Words, placeholders, quoted texts and single signs.
fn tokens(mut rest: &str) -> impl Iterator<Item = &str> {
    let in_word = |it: char| it.is_alphanumeric() || matches!(it, '_' | '$');
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let length = match rest.chars().next()? {
            quote @ ('"' | '`' | '\'') => rest[1..].find(quote).map(|at| at + 2),
            first if in_word(first) => rest.find(|it| !in_word(it)),
            sign => Some(sign.len_utf8()),
        };
        let token;
        (token, rest) = rest.split_at(length.unwrap_or(rest.len()));
        Some(token)
    })
}

/// The column and the position of each argument that has this usage.
fn cells(
    statement: &Statement,
    among: Range<usize>,
    usage: Usage,
) -> impl Iterator<Item = (&str, usize)> {
    among.filter_map(move |at| {
        let argument = statement.arguments.get(at).filter(|it| it.usage == usage)?;
        Some((argument.column.as_deref()?, at))
    })
}

fn assigned(statement: &Statement, among: Range<usize>) -> impl Iterator<Item = (&str, usize)> {
    cells(statement, among, Usage::Assigned)
}

/// A map by column for each row that is assigned, with the columns that a `row` can take.
pub(super) fn assigned_rows<'a>(
    statement: &'a Statement,
    row: &Outline,
) -> Result<Item<'a>, Error> {
    let rows = match &statement.form.batch {
        Batch::Rows(rows) => rows,
        Batch::Arrays => return transpose(statement),
        Batch::Unnamed => {
            return Err(error(
                "to be taken as rows, a statement must name the columns that it inserts",
            ));
        }
        Batch::Uneven => {
            return Err(error(
                "the inserted rows have values for different columns; take `&Statement`",
            ));
        }
    };
    // Whoever takes the rows has all of them, whichever columns they leave out.
    statement.batched().chain([statement.arguments.len()]).for_each(crate::call::note_read);
    let map = |among: &Range<usize>| by_column(statement, assigned(statement, among.clone()), row);
    Ok(Item::List(rows.iter().map(map).collect()))
}

/// The rows of an INSERT. Any other statement has one: what it assigns, and what it requires other
/// columns to equal.
pub(crate) fn rows<'a>(statement: &'a Statement, row: &Outline) -> Result<Item<'a>, Error> {
    if statement.kind == Kind::Insert {
        return assigned_rows(statement, row);
    }
    let (all, mut firsts) = (0..statement.arguments.len(), Vec::<(&str, usize)>::new());
    for cell in assigned(statement, all.clone()).chain(cells(statement, all, Usage::Equal)) {
        firsts.extend(firsts.iter().all(|known| known.0 != cell.0).then_some(cell));
    }
    Ok(Item::List(vec![by_column(statement, firsts.into_iter(), row)]))
}

fn by_column<'a>(
    statement: &'a Statement,
    cells: impl Iterator<Item = (&'a str, usize)>,
    row: &Outline,
) -> Item<'a> {
    let entry = |(column, at): (&'a str, _)| (Item::Text(column.into()), statement.read(at).into());
    Item::Map(cells.filter(|(column, _)| row.takes(column)).map(entry).collect())
}

/// As `unnest` does, gives NULL past the end of a shorter array.
fn transpose(statement: &Statement) -> Result<Item<'_>, Error> {
    let mut columns = Vec::new();
    for (column, at) in assigned(statement, 0..statement.arguments.len()) {
        let members = match statement.read(at) {
            Value::Text(text) => array::parse(text)?,
            _ => Vec::new(),
        };
        columns.push((column, members.into_iter()));
    }
    let count = columns.iter().map(|(_, members)| members.len()).max().unwrap_or(0);
    let row = |_| {
        let cells = columns.iter_mut().map(|(column, members)| {
            (Item::Text((*column).into()), members.next().unwrap_or(Item::Null))
        });
        Item::Map(cells.collect())
    };
    Ok(Item::List((0..count).map(row).collect()))
}
