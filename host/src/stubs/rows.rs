//! A stub's `rows` or `csv`, read and packed once so that answering copies nothing.

use super::shape::InferredShape;
use crate::engine::{Cells, ResultSet, pack};
use crate::files::{ColumnReader, Content, Files, LineError, Node, Sheet, decode, position};
use crate::sql::{Column, SqlType};
use std::sync::Arc;

/// The CSV files that one stub file names. Stubs that want the same columns of one share its rows.
pub(super) struct CsvFiles<'c> {
    stub_file: &'c str,
    files: &'c dyn Files,
    read: foldhash::HashMap<String, Vec<(Vec<Column>, Rows)>>,
}

impl<'c> CsvFiles<'c> {
    pub(super) fn new(stub_file: &'c str, files: &'c dyn Files) -> Self {
        Self { stub_file, files, read: Default::default() }
    }
}

#[derive(Clone)]
pub(super) struct Rows {
    /// The result has no columns if only the statement can tell them.
    pub result: ResultSet,
    pub width: usize,
    pub count: u64,
}

impl Rows {
    pub(super) fn inline(
        node: &Node<'_>,
        declared: &Arc<[Column]>,
        known: &InferredShape,
    ) -> Result<Self, LineError> {
        let rows = node.list("`rows`")?;
        if let Some(Node { content: Content::Map(_), .. }) = rows.first() {
            return Self::by_name(&Sheet::from_maps(rows)?, declared, known, true);
        }
        let rows = rows.iter().map(|row| {
            row.list("")
                .map_err(|_| row.fault("each row must be a list: rows: [[1, Dune], [2, Emma]]"))
        });
        let rows = rows.collect::<Result<Vec<_>, _>>()?;
        let first = rows.first().map(|row| row.len());
        let columns: Arc<[Column]> = match first {
            _ if !declared.is_empty() => declared.clone(),
            Some(width) if !known.exact && width != known.columns.len() => [].into(),
            _ => known.columns.as_slice().into(),
        };
        let width = if columns.is_empty() { first.unwrap_or(0) } else { columns.len() };
        if let Some(index) = rows.iter().position(|row| row.len() != width) {
            let names: Vec<_> = columns.iter().map(|column| column.name.as_str()).collect();
            let names =
                if names.is_empty() { "as in the first".to_owned() } else { names.join(", ") };
            return Err(node.list("`rows`")?[index].fault(format!(
                "this row has {} cells, and there are {width} columns ({names}); quote text that \
                 holds a comma",
                rows[index].len()
            )));
        }
        let fields: Vec<_> = (0..width).map(Some).collect();
        Self::packed(&rows, columns, &fields, false)
    }

    pub(super) fn from_file(
        node: &Node<'_>,
        declared: &Arc<[Column]>,
        known: &InferredShape,
        csv: &mut CsvFiles<'_>,
    ) -> Result<Self, LineError> {
        let path = node.text("`csv`")?;
        let wanted = if declared.is_empty() { &known.columns[..] } else { declared };
        // Labels are part of what is wanted, but not which field each comes from.
        let key = format!(
            "{path}\0{}\0{}\0{}",
            known.exact,
            declared.is_empty(),
            known.sources.join("\0")
        );
        let shared = csv.read.entry(key).or_default();
        if let Some((_, rows)) = shared.iter().find(|(columns, _)| columns == wanted) {
            return Ok(rows.clone());
        }
        let bytes = csv.files.read(csv.stub_file, path).map_err(|cause| node.fault(cause))?;
        let text = decode(path, &bytes).map_err(|problem| node.fault(problem.to_string()))?;
        let names = wanted.iter().map(|column| &column.name).chain(&known.sources);
        let rows = Sheet::from_csv(&text, &names.map(String::as_str).collect::<Vec<_>>())
            .inspect(|sheet| sheet.warn_of_doubt(path))
            .and_then(|sheet| Self::by_name(&sheet, declared, known, false))
            .map_err(|fault| node.fault(fault.within(path).to_string()))?;
        shared.push((wanted.to_vec(), rows.clone()));
        Ok(rows)
    }

    /// A file may hold more columns than one stub wants. `sparse` rows may instead leave some out.
    fn by_name(
        sheet: &Sheet<'_>,
        declared: &Arc<[Column]>,
        known: &InferredShape,
        sparse: bool,
    ) -> Result<Self, LineError> {
        let line = sheet.lines.first().copied().unwrap_or(1);
        let columns: Arc<[Column]> = if !declared.is_empty() {
            declared.clone()
        } else if known.exact {
            known.columns.as_slice().into()
        } else {
            let column = |name: &String| {
                known.column(name).cloned().unwrap_or_else(|| Column::new(name, SqlType::default()))
            };
            let fields: Vec<_> = (0..sheet.names.len()).map(Some).collect();
            let columns = sheet.names.iter().map(column).collect();
            return Self::packed(&sheet.rows, columns, &fields, sheet.decimal_comma);
        };
        let names: Vec<&str> = columns.iter().map(|column| column.name.as_str()).collect();
        let field = |(index, name): (usize, &&str)| {
            // A field is taken by its place where the names agree, as a join may give two columns
            // one name.
            let in_place = sheet.names.get(index).filter(|own| own == name).map(|_| index);
            let source = known
                .sources
                .get(index)
                .filter(|_| known.exact && known.sources.len() == names.len());
            in_place
                .or_else(|| position(&sheet.names, name))
                .or_else(|| position(&sheet.names, source?))
        };
        let fields: Vec<_> = names.iter().enumerate().map(field).collect();
        if let Some(missing) = fields.iter().position(Option::is_none) {
            let unused = (0..sheet.names.len()).find(|field| !fields.contains(&Some(*field)));
            match unused {
                Some(at) if sparse => {
                    return Err(LineError::unknown(
                        sheet.lines[at],
                        "column",
                        &sheet.names[at],
                        &names,
                    ));
                }
                None if sparse => {}
                _ => {
                    let (name, header) = (names[missing], sheet.names.join(", "));
                    return Err(LineError::new(
                        line,
                        format!("no column `{name}` in the header: {header}"),
                    ));
                }
            }
        }
        Self::packed(&sheet.rows, columns, &fields, sheet.decimal_comma)
    }

    /// `fields` has each column's place in a row; None is NULL.
    fn packed<'a>(
        rows: &[impl AsRef<[Node<'a>]>],
        columns: Arc<[Column]>,
        fields: &[Option<usize>],
        decimal_comma: bool,
    ) -> Result<Self, LineError> {
        let unnamed = Column::new("?column?", SqlType::default());
        let reader = |(index, field): (usize, &Option<usize>)| {
            let field = *field;
            let cells = rows.iter().filter_map(move |row| row.as_ref().get(field?));
            ColumnReader::new(columns.get(index).unwrap_or(&unnamed), cells, decimal_comma)
        };
        let readers: Vec<_> = fields.iter().enumerate().map(reader).collect();
        let mut packed = Vec::new();
        for row in rows {
            for (field, reader) in fields.iter().zip(&readers) {
                let cell = field.and_then(|field| row.as_ref().get(field));
                let value = cell.map(|cell| reader.read(cell)).transpose()?.unwrap_or_default();
                pack(value.cell(), &mut packed);
            }
        }
        let cells = Cells::Packed(packed.into_boxed_slice().into());
        Ok(Self {
            result: ResultSet { columns, cells },
            width: fields.len(),
            count: rows.len() as u64,
        })
    }
}
