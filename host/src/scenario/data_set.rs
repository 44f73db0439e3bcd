//! Turns a file under `data/` into the entries that seed collections of the store.

use super::fixtures::{self, table_called};
use crate::engine::{Collection, DataSet, pack_row};
use crate::files::{
    ColumnReader, Content, LineError, Node, Problem, Quoting, Sheet, as_yaml, decode, is_text,
    position,
};
use crate::sql::plain::Generated;
use crate::sql::types::Base;
use crate::sql::{Column, Schema, SqlType, Table, Value, spell};
use crate::tables::Context;
use foldhash::HashMap;
use std::sync::Arc;

/// Reads `data/NAME.csv` or `.yaml` as store entries in order: a key, and a MessagePack map by column.
pub(super) fn load(
    path: &str,
    own: &str,
    bytes: &[u8],
    schema: &Schema,
) -> Result<Vec<Arc<DataSet>>, Problem> {
    let text = decode(path, bytes)?;
    let extension = path.rsplit('.').next().unwrap_or_default().to_ascii_lowercase();
    let text = if extension == "json" { as_yaml(&text) } else { text.as_str().into() };
    let is_csv = matches!(&*extension, "csv" | "tsv");
    let context = Context::of_file(schema, schema.dialect_of(""), None);
    let data_set = |name: &str, sheet: Sheet<'_>| {
        sheet.warn_of_doubt(path);
        let layout = match table_called(schema, name) {
            Some(table) => RowLayout::of_table(&sheet, table, &context)?,
            None => RowLayout::of_sheet(&sheet, is_csv)?,
        };
        let [given, known, rows] = layout.collections(&sheet)?;
        Ok(Arc::new(DataSet { path: path.to_owned(), name: name.to_owned(), given, known, rows }))
    };
    let read = || -> Result<_, LineError> {
        if is_csv {
            let expected = table_called(schema, own).map(names).unwrap_or_default();
            return Ok(vec![data_set(own, Sheet::from_csv(&text, &expected)?)?]);
        }
        let tables = fixtures::read(&text, own, schema)?;
        tables.iter().map(|(name, maps)| data_set(name, Sheet::from_maps(maps)?)).collect()
    };
    read().map_err(|fault| fault.within(path))
}

fn names(table: &Table) -> Vec<&str> {
    table.columns.iter().map(|column| column.name.as_str()).collect()
}

/// What a column holds in a row that leaves it out.
enum Fallback<'a> {
    /// The column has no default.
    Nothing,
    RowNumber,
    /// The next number of a sequence, which goes up by `step` and starts after `last` at the earliest.
    Number {
        last: i64,
        step: i64,
    },
    /// A default, which this works out if tables can.
    Default(Box<dyn Fn() -> Option<Value> + 'a>),
}

struct ColumnLayout<'a> {
    column: Column,
    /// Its place in the sheet, unless no row has it.
    field: Option<usize>,
    fallback: Fallback<'a>,
}

/// The first of a data set's three forms that has a cell.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Certainty {
    Given,
    Known,
    Assumed,
    Missing,
}

struct RowLayout<'a> {
    columns: Vec<ColumnLayout<'a>>,
    /// The indexes in `columns` of the key's parts. If there are none, the key is the row's number.
    key: Vec<usize>,
}

impl<'a> RowLayout<'a> {
    fn of_table(
        sheet: &Sheet<'_>,
        table: &Table,
        context: &'a Context<'_>,
    ) -> Result<Self, LineError> {
        let known = names(table);
        let mut fields = vec![None; known.len()];
        for (field, (name, line)) in sheet.names.iter().zip(&sheet.lines).enumerate() {
            let index = position(&known, name);
            let index = index.ok_or_else(|| LineError::unknown(*line, "column", name, &known))?;
            if fields[index].replace(field).is_some() {
                return Err(twice(*line, known[index]));
            }
        }
        let at = context.schema.table_index(table);
        let defaults = &context.schema.models(context.dialect)[at].defaults;
        let mut columns = Vec::new();
        for (index, (column, field)) in table.columns.iter().zip(fields).enumerate() {
            let counts = matches!(column.sql_type.base, Base::Int2 | Base::Int4 | Base::Int8);
            let fallback = match &defaults[index] {
                _ if field.is_none() && counts && table.key == [index] => Fallback::RowNumber,
                Ok(Generated::Null)
                    if field.is_none() && table.key.contains(&index) && !sheet.rows.is_empty() =>
                {
                    let line = sheet.lines.first().copied().unwrap_or(1);
                    let message = format!("column `{}` of the primary key is missing", column.name);
                    return Err(LineError::new(line, message));
                }
                Ok(Generated::Null) => Fallback::Nothing,
                Ok(Generated::Number { counter, .. }) => {
                    let given = sheet
                        .rows
                        .iter()
                        .filter_map(|row| row[field?].spelling()?.trim().parse().ok());
                    let last = given.fold(counter.before_first() as i64, i64::max);
                    Fallback::Number { last, step: counter.sequence.increment }
                }
                _ => Fallback::Default(Box::new(move || context.default(at, index).ok().flatten())),
            };
            columns.push(ColumnLayout { column: column.clone(), field, fallback });
        }
        Ok(Self { columns, key: table.key.clone() })
    }

    fn of_sheet(sheet: &Sheet<'_>, is_csv: bool) -> Result<Self, LineError> {
        let mut columns = Vec::new();
        let mut seen = foldhash::HashSet::default();
        for (field, (name, line)) in sheet.names.iter().zip(&sheet.lines).enumerate() {
            // `First Name` is a heading for `first_name`, but `firstName` is a name.
            let heading =
                name.starts_with(char::is_uppercase) || name.contains(char::is_whitespace);
            let name = match is_csv && heading {
                true => name.split_whitespace().collect::<Vec<_>>().join("_").to_lowercase(),
                false => name.clone(),
            };
            if !seen.insert(name.clone()) {
                return Err(twice(*line, &name));
            }
            let column = Column::new(name, SqlType::default());
            columns.push(ColumnLayout { column, field: Some(field), fallback: Fallback::Nothing });
        }
        let key = columns.iter().position(|it| it.column.name == "id").into_iter().collect();
        Ok(Self { columns, key })
    }

    /// The rows as a `DataSet` holds them: as given, with the known defaults, and with the assumed.
    fn collections(&self, sheet: &Sheet<'_>) -> Result<[Arc<Collection>; 3], LineError> {
        let reader = |it: &'_ ColumnLayout<'_>| {
            sheet.rows.iter().filter_map({
                let field = it.field;
                move |row| row.get(field?)
            })
        };
        let readers = Vec::from_iter(
            self.columns
                .iter()
                .map(|it| ColumnReader::new(&it.column, reader(it), sheet.decimal_comma)),
        );
        let (mut lines, mut drawn) = (HashMap::default(), vec![0; readers.len()]);
        let names: usize = self.columns.iter().map(|it| it.column.name.len()).sum();
        let mut forms = [Vec::new(), Vec::new(), Vec::new()];
        for (number, row) in (1..).zip(&sheet.rows) {
            let line = row.first().map_or(1, |cell| cell.line);
            let (mut values, mut certainties) =
                (Vec::with_capacity(readers.len()), Vec::with_capacity(readers.len()));
            for (index, (ColumnLayout { column, field, fallback }, reader)) in
                self.columns.iter().zip(&readers).enumerate()
            {
                let cell = field.map(|field| &row[field]);
                let is_omitted = cell
                    .is_none_or(|it| matches!(it.content, Content::Scalar(_, Quoting::Omitted)));
                let (value, certainty) = match (cell, fallback) {
                    (Some(cell), _) if !is_omitted => {
                        (required(reader.read(cell)?, column, cell)?, Certainty::Given)
                    }
                    (Some(cell), Fallback::Nothing) => {
                        (required(Value::Null, column, cell)?, Certainty::Known)
                    }
                    (_, Fallback::Nothing) if column.nullable => (Value::Null, Certainty::Known),
                    (_, Fallback::RowNumber) => (Value::Integer(number), Certainty::Given),
                    (_, Fallback::Number { last, step }) => {
                        drawn[index] += 1;
                        (
                            Value::Integer(last.saturating_add(step.saturating_mul(drawn[index]))),
                            Certainty::Given,
                        )
                    }
                    (_, Fallback::Nothing) => (Value::Null, Certainty::Missing),
                    (_, Fallback::Default(default)) => match default() {
                        Some(value) => (value, Certainty::Known),
                        None if column.nullable => (Value::Null, Certainty::Assumed),
                        None => (Value::Null, Certainty::Missing),
                    },
                };
                values.push(value);
                certainties.push(certainty);
            }
            let key = self.key_of(&values, number, line)?;
            if let Some(first) = lines.insert(key.clone(), line) {
                return Err(LineError::new(
                    line,
                    format!("the key `{key}` is also that of line {first}"),
                ));
            }
            let mut packed = None;
            for (form, most) in
                forms.iter_mut().zip([Certainty::Given, Certainty::Known, Certainty::Assumed])
            {
                let kept = (0..values.len()).filter(|&index| certainties[index] <= most);
                let pack = || {
                    pack_row(
                        Vec::from_iter(
                            kept.map(|index| (&*self.columns[index].column.name, &values[index])),
                        )
                        .into_iter(),
                    )
                };
                packed.take_if(|_| certainties.contains(&most));
                if packed.is_none() {
                    // Each row repeats the names of the columns, and the defaults.
                    LineError::charge(
                        line,
                        names + values.iter().map(Value::heap_size).sum::<usize>(),
                    )?;
                }
                form.push((key.clone(), packed.get_or_insert_with(pack).clone()));
            }
        }
        let mut last: Option<Arc<Collection>> = None;
        Ok(forms.map(|form| {
            last.take_if(|last| !last.iter().eq(&form));
            last.get_or_insert_with(|| Arc::new(Collection::seeded(form))).clone()
        }))
    }

    fn key_of(&self, values: &[Value], number: i64, line: usize) -> Result<Arc<str>, LineError> {
        if self.key.is_empty() {
            return Ok(number.to_string().into());
        }
        let parts = self.key.iter().map(|index| {
            spell(values[*index].cell()).ok_or_else(|| {
                LineError::new(
                    line,
                    format!("the key `{}` is empty", self.columns[*index].column.name),
                )
            })
        });
        Ok(parts.collect::<Result<Vec<_>, _>>()?.join(",").into())
    }
}

/// Refuses NULL in a NOT NULL column.
fn required(value: Value, column: &Column, cell: &Node<'_>) -> Result<Value, LineError> {
    match (&value, &cell.content) {
        _ if column.nullable || !value.is_null() => Ok(value),
        // A spreadsheet cannot write `""`, and here an empty field can mean nothing else.
        (_, Content::Scalar(_, Quoting::Field)) if is_text(&column.sql_type) => Ok("".into()),
        _ => {
            Err(cell.fault(format!("column `{}` is NOT NULL, and has no value here", column.name)))
        }
    }
}

fn twice(line: usize, name: &str) -> LineError {
    LineError::new(line, format!("column `{name}` is named twice"))
}
