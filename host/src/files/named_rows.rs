//! Rows under named columns, from CSV as people save it or from YAML maps.

use super::csv::Records;
use super::{Content, LineError, Node, Quoting};
use indexmap::IndexSet;
use std::borrow::Cow;

/// How many rows may stand above the header.
const MOST_TITLE_ROWS: usize = 20;
/// A PostgreSQL result can have this many columns. The bound matters because sparse maps are filled
/// out to the full width.
const MOST_COLUMNS: usize = 1664;

pub(crate) struct Sheet<'a> {
    pub names: Vec<String>,
    /// Where each name is first seen.
    pub lines: Vec<usize>,
    /// Each row is as long as `names`.
    pub rows: Vec<Vec<Node<'a>>>,
    /// The delimiter is not a comma, so a comma in a number may be its decimal mark.
    pub decimal_comma: bool,
}

/// A name without what a spreadsheet's header adds: capitals, and spaces between words.
pub(crate) fn fold(name: &str) -> String {
    name.chars()
        .filter(|c| !c.is_whitespace() && !matches!(c, '_' | '-'))
        .flat_map(char::to_lowercase)
        .collect()
}

/// Where `name` is among `names`: as it is spelled, else however it is spelled.
pub(crate) fn position<S: AsRef<str>>(names: &[S], name: &str) -> Option<usize> {
    names.iter().position(|other| other.as_ref() == name).or_else(|| {
        let name = fold(name);
        names.iter().position(|other| fold(other.as_ref()) == name)
    })
}

impl<'a> Sheet<'a> {
    /// `expected` has the names that the header is likely to hold, if any are known.
    pub(crate) fn from_csv(text: &'a str, expected: &[&str]) -> Result<Self, LineError> {
        let (text, line, delimiters) = match declared_delimiter(text) {
            Some((delimiter, rest)) => (rest, 2, vec![delimiter]),
            None => (text, 1, vec![',', ';', '\t', '|']),
        };
        let expected: Vec<String> = expected.iter().map(|name| fold(name)).collect();
        let mut best = (Likeness::default(), delimiters[0], 0);
        for delimiter in delimiters {
            let (likeness, above) = find_header(Records::new(text, line, delimiter), &expected);
            if likeness > best.0 {
                best = (likeness, delimiter, above);
            }
        }
        let (_, delimiter, above) = best;
        let mut records = Records::new(text, line, delimiter).skip(above);
        let header = records.next().ok_or_else(|| {
            LineError::new(1, "the file is empty; its first row must name the columns")
        })??;
        // Spaces around a field count as text, unless the header shows them to be layout.
        let padded =
            header.iter().skip(1).all(|name| spelled(name).starts_with(' ')) && header.len() > 1;
        let named: Vec<bool> = header.iter().map(|name| !spelled(name).trim().is_empty()).collect();
        let header: Vec<_> =
            header.iter().filter(|name| !spelled(name).trim().is_empty()).collect();
        let needed = named.iter().rposition(|named| *named).map_or(0, |last| last + 1);
        let rows = records.map(|record| fit(record?, &named, needed, padded));
        Ok(Self {
            names: header.iter().map(|name| spelled(name).trim().to_owned()).collect(),
            lines: header.iter().map(|name| name.line).collect(),
            rows: rows.collect::<Result<_, _>>()?,
            decimal_comma: delimiter != ',',
        })
    }

    /// A program that quotes every field writes NULL as it writes the empty string.
    pub(crate) fn warn_of_doubt(&self, file: &str) {
        let mut cells = self.rows.iter().flatten();
        let is_quoted =
            |cell: &Node<'_>| matches!(cell.content, Content::Scalar(_, Quoting::QuotedField));
        if cells.clone().all(is_quoted)
            && let Some(empty) = cells.find(|cell| spelled(cell).is_empty())
        {
            tracing::warn!(
                "{file}:{}: every field is quoted, and in a text column \"\" is the empty string; \
                 for NULL, leave out the quotes",
                empty.line
            );
        }
    }

    /// A key that a row leaves out gets a cell that says so.
    pub(crate) fn from_maps(maps: &[Node<'a>]) -> Result<Self, LineError> {
        let (mut names, mut lines) = (IndexSet::new(), Vec::new());
        for map in maps {
            for entry in map.map("a row")? {
                if names.insert(&*entry.key) {
                    lines.push(entry.line);
                }
            }
            if names.len() > MOST_COLUMNS {
                return Err(map.fault(format!("the rows have over {MOST_COLUMNS} columns")));
            }
        }
        let mut rows = Vec::with_capacity(maps.len());
        for map in maps {
            let omitted = names.len().saturating_sub(map.map("a row")?.len());
            LineError::charge(map.line, omitted * size_of::<Node<'_>>())?;
            let mut row = vec![Node::scalar(map.line, "", Quoting::Omitted); names.len()];
            for entry in map.map("a row")? {
                if let Some(index) = names.get_index_of(&*entry.key) {
                    row[index] = entry.value.clone();
                }
            }
            rows.push(row);
        }
        let names = names.into_iter().map(str::to_owned).collect();
        Ok(Self { names, lines, rows, decimal_comma: false })
    }
}

fn spelled<'n>(field: &'n Node<'_>) -> &'n str {
    field.spelling().unwrap_or_default()
}

/// Excel's `sep=;` on a first line of its own.
fn declared_delimiter(text: &str) -> Option<(char, &str)> {
    let (first, rest) = text.split_once('\n')?;
    let mut after = first.trim_end_matches('\r').trim_matches('"').strip_prefix("sep=")?.chars();
    Some((after.next().filter(|_| after.as_str().is_empty())?, rest))
}

/// How much a row looks like the header: the expected names in it, then its filled fields.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Likeness(usize, usize);

/// The header among the first rows, and how many rows are above it.
fn find_header(records: Records<'_>, expected: &[String]) -> (Likeness, usize) {
    let rows: Vec<_> = records.take(MOST_TITLE_ROWS + 1).map_while(Result::ok).collect();
    let likeness = |row: &Vec<Node<'_>>| {
        let filled = row.iter().map(spelled).filter(|field| !field.trim().is_empty());
        let known = filled.clone().filter(|field| expected.contains(&fold(field)));
        Likeness(known.count(), filled.count())
    };
    let scores: Vec<Likeness> = rows.iter().map(likeness).collect();
    let most_known = scores.iter().map(|score| score.0).max().unwrap_or(0);
    let above = if most_known > 0 {
        scores.iter().position(|score| score.0 == most_known)
    } else {
        // A title has one field, or fewer than most rows. The rows of a table are equally long.
        let mut widths: Vec<usize> = rows.iter().map(Vec::len).collect();
        widths.sort_unstable();
        let usual = widths.get(widths.len() / 2).copied().unwrap_or(0);
        let is_header = |(row, score): (&Vec<_>, &Likeness)| {
            row.len() >= usual && (score.1 * 2 > usual || usual == 1)
        };
        rows.iter().zip(&scores).position(is_header)
    };
    let above = above.unwrap_or(0);
    (scores.get(above).copied().unwrap_or_default(), above)
}

/// The fields of a record that lie under a name. Any other must be empty.
fn fit<'a>(
    record: Vec<Node<'a>>,
    named: &[bool],
    needed: usize,
    padded: bool,
) -> Result<Vec<Node<'a>>, LineError> {
    let (line, found) = (record.first().map_or(1, |field| field.line), record.len());
    if found < needed {
        let message = format!("this row has {found} fields, and the header has {needed}");
        return Err(LineError::new(line, message));
    }
    let mut row = Vec::with_capacity(needed);
    for (index, mut field) in record.into_iter().enumerate() {
        if named.get(index) == Some(&true) {
            if let Content::Scalar(Cow::Borrowed(text), Quoting::Field) = &mut field.content
                && padded
            {
                *text = text.trim();
            }
            row.push(field);
        } else if !spelled(&field).trim().is_empty() {
            return Err(field.fault(format!(
                "field {} of this row has no name in the header; name its column, or quote text \
                 that holds the delimiter",
                index + 1
            )));
        }
    }
    Ok(row)
}
