//! A stub's `rows` or `csv`, read and packed once so that answering copies nothing.

use super::argument_cells::{self, Echo};
use super::shape::InferredShape;
use crate::engine::{Call, Cells, ResultSet, pack};
use crate::files::{
    ColumnReader, Content, Files, LineError, Node, Quoting, Sheet, decode, position,
};
use crate::sql::{Column, SqlError, SqlState, SqlType, Statement};
use indexmap::IndexMap;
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
    /// The cells that repeat an argument, each with its index among all the cells.
    pub echoes: Vec<(usize, Echo)>,
    /// The columns that some row leaves out, each with the line of the first such row.
    gaps: Vec<(String, usize)>,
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

    /// The one row of `out`, which is a map by parameter.
    pub(super) fn out(node: &Node<'_>, declared: &[Column]) -> Result<Self, LineError> {
        node.map("`out`")?;
        let mut rows = Self::by_name(
            &Sheet::from_maps(std::slice::from_ref(node))?,
            &declared.into(),
            &InferredShape::default(),
            true,
        )?;
        if rows.echoes.is_empty() {
            crate::engine::give_types(&mut rows.result, &[])
                .map_err(|error| node.fault(error.message))?;
        }
        Ok(rows)
    }

    /// The rows with the statement's arguments in the cells that repeat one, and how many they are.
    pub(super) fn echoed(&self, statement: &Statement) -> Result<(ResultSet, u64), SqlError> {
        if self.echoes.is_empty() {
            return Ok((self.result.clone(), self.count));
        }
        let cells = Vec::from_iter(self.result.cells.read().flatten());
        let values = argument_cells::fill(&cells, self.width, &self.echoes, statement)?;
        let count = (values.len() / self.width) as u64;
        Ok((ResultSet { columns: self.result.columns.clone(), cells: Cells::Plain(values) }, count))
    }

    /// Refuses to give NULL for a NOT NULL column that a row has left out, if the statement selects it.
    pub(super) fn check_gaps(&self, call: &Call<'_>) -> Result<(), SqlError> {
        let needs = |name: &String| {
            let is_it = |at: usize, column: &Column| {
                column.name == *name || call.wanted.get(at).is_some_and(|it| it.source == *name)
            };
            call.shape
                .columns
                .iter()
                .enumerate()
                .any(|(at, column)| !column.nullable && is_it(at, column))
        };
        let Some((name, line)) = self.gaps.iter().find(|(name, _)| needs(name)) else {
            return Ok(());
        };
        let message = format!("the row at line {line} leaves out \"{name}\", which is NOT NULL");
        Err(SqlError::new(SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION, message)
            .hint("Give it a value, or write `null` if the test needs that."))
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
            let cells = rows
                .iter()
                .filter_map(move |row| row.as_ref().get(field?))
                .filter(|cell| Echo::of(cell).is_none());
            ColumnReader::new(columns.get(index).unwrap_or(&unnamed), cells, decimal_comma)
        };
        let readers: Vec<_> = fields.iter().enumerate().map(reader).collect();
        let (mut packed, mut echoes, mut gaps) = (Vec::new(), Vec::new(), IndexMap::new());
        for (number, row) in rows.iter().enumerate() {
            let before = packed.len();
            for (at, (field, reader)) in fields.iter().zip(&readers).enumerate() {
                let mut cell = field.and_then(|field| row.as_ref().get(field));
                if cell.is_none_or(|it| matches!(it.content, Content::Scalar(_, Quoting::Omitted)))
                {
                    gaps.entry(at).or_insert_with(|| row.as_ref().first().map_or(1, |it| it.line));
                }
                if let Some(echo) = cell.and_then(Echo::of) {
                    echoes.push((number * fields.len() + at, echo?));
                    cell = None;
                }
                let value = cell.map(|cell| reader.read(cell)).transpose()?.unwrap_or_default();
                pack(value.cell(), &mut packed);
            }
            // This pays for the copy below, and for a CSV file that many stubs read differently.
            LineError::charge(row.as_ref().first().map_or(1, |it| it.line), packed.len() - before)?;
        }
        let cells = Cells::Packed(packed.into_boxed_slice().into());
        Ok(Self {
            gaps: gaps
                .into_iter()
                .filter_map(|(at, line)| Some((columns.get(at)?.name.clone(), line)))
                .collect(),
            echoes,
            result: ResultSet { columns, cells },
            width: fields.len(),
            count: rows.len() as u64,
        })
    }
}
