//! Gives views, and tables that are made from a query, their columns.

use super::parts::{ScriptNote, ScriptStatement};
use super::reader::{ReadOutcome, SchemaReader, charge, table_name};
use super::{Table, TableRules};
use crate::sql::syntax::{Cursor, SyntaxError, TokenRun, Tokens};
use crate::sql::{Dialect, SqlType, infer};
use foldhash::{HashMap, HashSet};
use std::ops::Range;

/// A view's definition, kept so that it can be read again.
#[derive(Clone)]
pub(super) struct ViewQuery<'s> {
    source: ScriptStatement<'s>,
    /// The names that it lists for its columns.
    names: Vec<String>,
    /// Where the query is in the statement.
    query: Range<usize>,
}

/// The table that a query gives, with the names that are listed for its columns.
fn table_of(found: infer::ViewShape, names: &[String]) -> Option<Table> {
    let mut columns = found.columns?;
    columns.iter_mut().zip(names).for_each(|(column, name)| column.name.clone_from(name));
    let rules = TableRules {
        unreadable: Some("is defined by a query".into()),
        is_view: true,
        unread_change: found.unread_change,
        ..TableRules::default()
    };
    Some(Table { columns, rules, ..Table::default() })
}

/// The query without the options that may follow it.
fn without_options(query: TokenRun<'_>) -> TokenRun<'_> {
    let options = ["no", "data", "check", "cascaded", "local"];
    let ends = |at| at > 0 && query.at(at).is("with") && query.at(at + 1).is_any(&options);
    query.span(0, query.until(0, ends))
}

impl SchemaReader<'_> {
    pub(super) fn create_view(&mut self, mut cursor: Cursor<'_>) -> ReadOutcome {
        let name = table_name(self.path(&mut cursor)?);
        let names =
            Vec::from_iter(cursor.bracket("(").unwrap_or_default().items().map(|it| it.joined()));
        cursor.until(&["as"]);
        if !cursor.eat(&["as"]) {
            return Err(self.expected("AS and a query", cursor.peek()));
        }
        let query = without_options(cursor.rest);
        let table = table_of(infer::view(&self.schema, query, self.dialect), &names);
        let is_typed = |table: &Table| table.columns.iter().all(|it| !it.sql_type.is_unknown());
        // PostgreSQL fixes a view's types for good. In MySQL they follow whatever it is over, which
        // in a dump is at first a placeholder.
        let is_settled = self.dialect == Dialect::Postgres && table.as_ref().is_some_and(is_typed);
        match table {
            Some(table) => self.keep(name.clone(), table)?,
            None => self.drop_table(&name),
        }
        if !is_settled {
            let query = query.at(0).start..query.before(query.len(), 1).end;
            self.views.insert(name, ViewQuery { source: self.source, names, query });
        }
        Ok(())
    }

    /// The table of CREATE TABLE … AS. `items` are what stands in brackets after its name.
    pub(super) fn table_by_query(&self, items: TokenRun<'_>, query: TokenRun<'_>) -> Option<Table> {
        // MySQL lets a table have columns of its own beside those of the query.
        let names: Option<Vec<_>> =
            items.items().map(|it| (it.len() == 1).then(|| it.joined())).collect();
        table_of(infer::view(&self.schema, without_options(query), self.dialect), &names?)
    }

    /// Works out each view that waits for the whole schema, after the views that it is over.
    pub(super) fn settle_views(&mut self) -> Result<(), ScriptNote> {
        let views = std::mem::take(&mut self.views);
        let own_name = |name: &str| name.rsplit('.').next().unwrap_or_default().to_lowercase();
        let mut namesakes = HashMap::<_, Vec<_>>::default();
        views
            .keys()
            .enumerate()
            .for_each(|(at, name)| namesakes.entry(own_name(name)).or_default().push(at));
        let (mut stack, mut visited) = (Vec::from_iter((0..views.len()).rev()), HashSet::default());
        let mut settled = HashSet::default();
        while let Some((at, (name, view))) =
            stack.pop().and_then(|at| Some((at, views.get_index(at)?)))
        {
            if settled.contains(&at) {
                continue;
            }
            self.source = view.source;
            let failed = |error: SyntaxError| view.source.note(error.offset, error.message);
            let mut tokens = self.tokens(view.source.text).map_err(failed)?;
            tokens.retain(|token| view.query.contains(&token.start));
            let mut found = infer::view(&self.schema, &tokens, self.dialect);
            if visited.insert(at) {
                let needed = found.tables.iter().filter_map(|it| namesakes.get(&own_name(it)));
                let needed =
                    Vec::from_iter(needed.flatten().copied().filter(|it| !visited.contains(it)));
                if !needed.is_empty() {
                    stack.extend([at].into_iter().chain(needed));
                    continue;
                }
            }
            settled.insert(at);
            let doubt = found.doubt.take();
            self.settle(name, table_of(found, &view.names), doubt).map_err(failed)?;
        }
        Ok(())
    }

    fn settle(&mut self, name: &str, now: Option<Table>, doubt: Option<String>) -> ReadOutcome {
        let Some(before) = self.schema.tables.get_mut(name) else {
            return match now {
                Some(table) => self.keep(name.to_owned(), table),
                None => {
                    self.leave_out(name, &doubt.unwrap_or_default());
                    Ok(())
                }
            };
        };
        // The list of columns stays as it was at first, when a `*` was spelled out.
        let now = now.unwrap_or_default();
        charge(now.columns.len() * size_of::<SqlType>())?;
        let types = HashMap::from_iter(now.columns.iter().map(|it| (&it.name, it)));
        let is_open = |sql_type: &SqlType| self.dialect == Dialect::Mysql || sql_type.is_unknown();
        for column in before.columns.iter_mut().filter(|it| is_open(&it.sql_type)) {
            let found = types.get(&column.name);
            (column.sql_type, column.nullable) =
                found.map_or((SqlType::default(), true), |it| (it.sql_type.clone(), it.nullable));
        }
        Ok(())
    }
}
