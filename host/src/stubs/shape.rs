//! A stub's `arguments` and `columns`, and what the schema adds to them.

use crate::engine::ServerInfo;
use crate::files::{LineError, Node, position};
use crate::sql::types::Base;
use crate::sql::{Column, Matcher, Origin, Pattern, Schema, Shape, SqlType, Statement};
use std::borrow::Cow;

/// A pattern and what follows from it. Stubs that repeat a pattern share one of these.
pub(crate) struct StubPattern {
    pub matcher: Matcher,
    pub(super) known: InferredShape,
}

/// What the schema and a pattern tell of the statements that it matches.
#[derive(Default)]
pub(super) struct InferredShape {
    /// There is one type for each argument of a `sql` pattern.
    pub arguments: Vec<SqlType>,
    pub columns: Vec<Column>,
    /// The table column behind each of `columns`.
    pub sources: Vec<String>,
    /// `columns` is the statement's select list, and not a table to select from.
    pub exact: bool,
}

impl InferredShape {
    pub(super) fn of(matcher: &Matcher, schema: &Schema) -> Self {
        if let Pattern::Table { table, .. } = matcher.pattern() {
            let columns =
                schema.table(table).map(|table| table.columns.clone()).unwrap_or_default();
            let sources = columns.iter().map(|column| column.name.clone()).collect();
            return Self { columns, sources, ..Self::default() };
        }
        let Some(statement) = matcher.statement() else { return Self::default() };
        let mut known = schema.infer(statement).map_or_else(
            |_| Self::default(),
            |found| Self {
                arguments: found.shape.arguments,
                columns: found.shape.columns.to_vec(),
                sources: found.sources,
                exact: false,
            },
        );
        // A cast to CHAR or BINARY keeps one character in PostgreSQL, and all of them in MySQL.
        let text = statement.sql().to_ascii_lowercase();
        if text.contains(" as char)") || text.contains(" as binary)") {
            let short =
                known.columns.iter_mut().filter(|it| it.sql_type.modifiers == [Some(1), None]);
            short.for_each(|column| column.sql_type = SqlType::default());
        }
        let form = &statement.form;
        if known.columns.is_empty() && !form.selected.iter().any(|item| item == "*") {
            let untyped = |label| Column::new(label, SqlType::default());
            known.columns = form.labels.iter().map(untyped).collect();
            known.sources = form.selected.clone();
        }
        known.exact = !known.columns.is_empty();
        known
    }

    /// Finds a column by its label, or else by its source.
    pub(super) fn column(&self, name: &str) -> Option<&Column> {
        let labels: Vec<&str> = self.columns.iter().map(|column| column.name.as_str()).collect();
        self.columns.get(position(&labels, name).or_else(|| position(&self.sources, name))?)
    }
}

/// The items of a list, each with its line.
type Items<'n> = Vec<(usize, Cow<'n, str>)>;

/// The items of a list of types. YAML splits `[numeric(10,2)]` at the comma; this joins it again.
pub(super) fn items<'n>(list: Option<&'n Node<'_>>, what: &str) -> Result<Items<'n>, LineError> {
    let mut items: Items<'n> = Vec::new();
    for node in list.map(|list| list.list(what)).transpose()?.unwrap_or_default() {
        let text = match node.spelling() {
            Some(_) if node.is_null() => "",
            Some(text) => text,
            None => {
                return Err(
                    node.fault(format!("write {what} without colons: [id int8, title text]"))
                );
            }
        };
        let is_scale =
            text.split_once(')').is_some_and(|(scale, _)| scale.trim().parse::<i32>().is_ok());
        match items.last_mut() {
            Some((_, last)) if is_scale => *last = format!("{last},{text}").into(),
            _ => items.push((node.line, text.into())),
        }
    }
    Ok(items)
}

/// Where the names of types are looked up.
pub(crate) struct TypeResolver<'a> {
    pub header: &'a ServerInfo,
    pub schema: &'a Schema,
}

impl TypeResolver<'_> {
    pub(crate) fn types(
        &self,
        list: Option<&Node<'_>>,
        what: &str,
    ) -> Result<Vec<SqlType>, LineError> {
        items(list, what)?.iter().map(|(line, name)| self.named(*line, name)).collect()
    }

    pub(crate) fn columns(&self, list: Option<&Node<'_>>) -> Result<Vec<Column>, LineError> {
        items(list, "`columns`")?.iter().map(|(line, text)| self.column(*line, text)).collect()
    }

    pub(super) fn shape(
        &self,
        arguments: &Items<'_>,
        columns: &Items<'_>,
        subject: &StubPattern,
    ) -> Result<Shape, LineError> {
        let types = arguments.iter().map(|(line, name)| self.named(*line, name));
        let mut types = types.collect::<Result<Vec<_>, _>>()?;
        if let (Some(statement), Some((line, _))) = (subject.matcher.statement(), arguments.first())
        {
            types = fold(types, statement).map_err(|message| LineError::new(*line, message))?;
        }
        let known = &subject.known;
        let mut declared = Vec::with_capacity(columns.len());
        for (index, (line, text)) in columns.iter().enumerate() {
            let mut column = self.column(*line, text)?;
            if column.sql_type.is_unknown() {
                let by_place = known
                    .columns
                    .get(index)
                    .filter(|_| known.exact && known.columns.len() == columns.len());
                if let Some(source) = by_place.or_else(|| known.column(&column.name)) {
                    column.sql_type = source.sql_type.clone();
                }
            }
            declared.push(column);
        }
        Ok(Shape::new(types, declared))
    }

    fn column(&self, line: usize, text: &str) -> Result<Column, LineError> {
        let column = Column::parse(text).map_err(|error| LineError::new(line, error.message))?;
        Ok(Column { sql_type: self.resolve(column.sql_type), ..column })
    }

    fn named(&self, line: usize, name: &str) -> Result<SqlType, LineError> {
        let parsed = name.trim().parse::<SqlType>();
        parsed.map(|it| self.resolve(it)).map_err(|error| LineError::new(line, error.message))
    }

    fn resolve(&self, mut sql_type: SqlType) -> SqlType {
        if let Base::Named(named) = &mut sql_type.base
            && let Some(own) = self.header.types.iter().find(|own| own.name == named.name)
        {
            *named = own.clone();
            return sql_type;
        }
        self.schema.resolve(&sql_type)
    }
}

/// Types given for a pattern's own placeholders, or for all its arguments, as a route has them.
fn fold(types: Vec<SqlType>, pattern: &Statement) -> Result<Vec<SqlType>, String> {
    let form = &pattern.form;
    let width = form.slots.iter().map(|slot| slot.folded + 1).max().unwrap_or(0);
    let by_placeholder = types.len() == form.parameters;
    if !by_placeholder && types.len() != form.slots.len() {
        return match types.len() == width {
            true => Ok(types),
            false => Err(format!(
                "`arguments` has {} types, and the statement has {} arguments: {}",
                types.len(),
                form.slots.len(),
                form.normalized
            )),
        };
    }
    let mut folded = vec![SqlType::default(); width];
    for (index, slot) in form.slots.iter().enumerate().rev() {
        let given = match slot.origin {
            _ if !by_placeholder => types.get(index),
            Origin::Parameter(number) => types.get(number),
            Origin::Literal(_) => None,
        };
        if let Some(given) = given {
            folded[slot.folded] = given.clone();
        }
    }
    Ok(folded)
}
