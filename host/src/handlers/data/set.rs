//! Turns a file under `data/` into the entries that seed a collection of the store.

use super::{CellReader, Content, Fault, Node, Sheet, Style, Yaml};
use super::{as_yaml, decode, is_text, position, spell};
use crate::engine::pack;
use crate::handlers::{Context, Problem};
use crate::sql::types::Base;
use crate::sql::{Cell, Column, SqlType, Table, Value};
use foldhash::HashMap;
use std::sync::Arc;

type Entries = Vec<(Arc<str>, Arc<[u8]>)>;

/// Reads `data/NAME.csv` or `.yaml` as store entries in order: a key, and a MessagePack map by column.
pub(crate) fn load(
    name: &str,
    collection: &str,
    bytes: &[u8],
    context: Context<'_>,
) -> Result<Entries, Problem> {
    let text = decode(name, bytes)?;
    let schema = context.schema;
    let table = schema.table(collection).or_else(|| schema.table(&collection.to_lowercase()));
    let extension = name.rsplit('.').next().unwrap_or_default().to_ascii_lowercase();
    let text = if extension == "json" { as_yaml(&text) } else { text.as_str().into() };
    let sheet = match extension.as_str() {
        "csv" | "tsv" => {
            Sheet::from_csv(&text, &table.map(names).unwrap_or_default()).map(|sheet| (sheet, true))
        }
        _ => maps(&text).and_then(|maps| Sheet::from_maps(&maps)).map(|sheet| (sheet, false)),
    };
    let entries = sheet.and_then(|(sheet, is_csv)| {
        sheet.warn_of_doubt(name);
        let layout = match table {
            Some(table) => Layout::of_table(&sheet, table)?,
            None => Layout::of_sheet(&sheet, is_csv)?,
        };
        layout.entries(&sheet)
    });
    entries.map_err(|fault| fault.within(name))
}

fn names(table: &Table) -> Vec<&str> {
    table.columns.iter().map(|column| column.name.as_str()).collect()
}

/// The rows of every document.
fn maps(text: &str) -> Result<Vec<Node<'_>>, Fault> {
    if text.trim().is_empty() {
        return Err(Fault::new(1, "the file is empty; write [] for a data set without rows"));
    }
    let (mut yaml, mut maps) = (Yaml::new(text), Vec::new());
    while let Some(document) = yaml.document(None)? {
        if !document.is_null() {
            maps.extend_from_slice(document.list("a data set")?);
        }
    }
    Ok(maps)
}

/// Where a column's values come from.
enum Source {
    Field(usize),
    RowNumber,
    Null,
}

struct Layout {
    columns: Vec<(Column, Source)>,
    /// Indexes into `columns`. With none, the key is the row's number.
    key: Vec<usize>,
}

impl Layout {
    fn of_table(sheet: &Sheet<'_>, table: &Table) -> Result<Self, Fault> {
        let known = names(table);
        let mut fields = vec![None; known.len()];
        for (field, (name, line)) in sheet.names.iter().zip(&sheet.lines).enumerate() {
            let index = position(&known, name);
            let index = index.ok_or_else(|| Fault::unknown(*line, "column", name, &known))?;
            if fields[index].replace(field).is_some() {
                return Err(twice(*line, known[index]));
            }
        }
        let (mut columns, mut key) = (Vec::new(), vec![0; table.key.len()]);
        for (index, (column, field)) in table.columns.iter().zip(fields).enumerate() {
            let place = table.key.iter().position(|part| *part == index);
            let counts = matches!(column.sql_type.base, Base::Int2 | Base::Int4 | Base::Int8);
            let source = match (field, place) {
                (Some(field), _) => Source::Field(field),
                (None, Some(_)) if sheet.rows.is_empty() || (counts && key.len() == 1) => {
                    Source::RowNumber
                }
                (None, Some(_)) => {
                    let line = sheet.lines.first().copied().unwrap_or(1);
                    let message = format!("column `{}` of the primary key is missing", column.name);
                    return Err(Fault::new(line, message));
                }
                (None, None) if column.nullable => Source::Null,
                // It has a default, which only a database could work out.
                (None, None) => continue,
            };
            if let Some(place) = place {
                key[place] = columns.len();
            }
            columns.push((column.clone(), source));
        }
        Ok(Self { columns, key })
    }

    fn of_sheet(sheet: &Sheet<'_>, is_csv: bool) -> Result<Self, Fault> {
        let mut columns: Vec<(Column, Source)> = Vec::new();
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
            columns.push((Column::new(name, SqlType::default()), Source::Field(field)));
        }
        let key = columns.iter().position(|(column, _)| column.name == "id").into_iter().collect();
        Ok(Self { columns, key })
    }

    fn entries(&self, sheet: &Sheet<'_>) -> Result<Entries, Fault> {
        let readers: Vec<_> = (self.columns.iter())
            .map(|(column, source)| {
                let cells = sheet.rows.iter().filter_map(move |row| match source {
                    Source::Field(field) => row.get(*field),
                    _ => None,
                });
                CellReader::new(column, cells, sheet.decimal_comma)
            })
            .collect();
        let mut lines = HashMap::default();
        let (mut entries, mut packed) = (Vec::with_capacity(sheet.rows.len()), Vec::new());
        for (number, row) in (1..).zip(&sheet.rows) {
            let line = row.first().map_or(1, |cell| cell.line);
            let mut values = Vec::with_capacity(readers.len());
            for ((column, source), reader) in self.columns.iter().zip(&readers) {
                values.push(match source {
                    Source::Field(field) => {
                        required(reader.read(&row[*field])?, column, &row[*field])?
                    }
                    Source::RowNumber => Value::Integer(number),
                    Source::Null => Value::Null,
                });
            }
            let key = self.key_of(&values, number, line)?;
            if let Some(first) = lines.insert(key.clone(), line) {
                return Err(Fault::new(
                    line,
                    format!("the key `{key}` is also that of line {first}"),
                ));
            }
            packed.clear();
            let _ = rmp::encode::write_map_len(&mut packed, values.len() as u32);
            for ((column, _), value) in self.columns.iter().zip(&values) {
                pack(Cell::Text(&column.name), &mut packed);
                pack(value.cell(), &mut packed);
            }
            entries.push((key, packed.as_slice().into()));
        }
        Ok(entries)
    }

    fn key_of(&self, values: &[Value], number: i64, line: usize) -> Result<Arc<str>, Fault> {
        if self.key.is_empty() {
            return Ok(number.to_string().into());
        }
        let parts = self.key.iter().map(|index| {
            spell(values[*index].cell()).ok_or_else(|| {
                Fault::new(line, format!("the key `{}` is empty", self.columns[*index].0.name))
            })
        });
        Ok(parts.collect::<Result<Vec<_>, _>>()?.join(",").into())
    }
}

/// Refuses NULL in a NOT NULL column.
fn required(value: Value, column: &Column, cell: &Node<'_>) -> Result<Value, Fault> {
    match (&value, &cell.content) {
        _ if column.nullable || !value.is_null() => Ok(value),
        // A spreadsheet cannot write `""`, and here an empty field can mean nothing else.
        (_, Content::Scalar(_, Style::Field)) if is_text(&column.sql_type) => Ok("".into()),
        _ => {
            Err(cell.fault(format!("column `{}` is NOT NULL, and has no value here", column.name)))
        }
    }
}

fn twice(line: usize, name: &str) -> Fault {
    Fault::new(line, format!("column `{name}` is named twice"))
}
