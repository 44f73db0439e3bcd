//! The types of a statement's arguments and columns, worked out as PostgreSQL's analyzer would.
//!
//! Nothing is evaluated. What is not understood has no type, and the result says why.

mod call;
mod change;
mod coerce;
mod expression;
mod from;
mod operator;
mod query;
mod scope;
mod signature;

use super::syntax::{Lexer, TokenRun, Tokens, lift, render, statements};
use super::{
    Column, Dialect, Form, Origin, Schema, Shape, Slot, SqlError, SqlState, SqlType, Statement,
    facts,
};
use crate::text::clip;
use coerce::Typed;
use foldhash::HashMap;
use scope::{Relation, Scope};
pub(super) use signature::{FunctionSignature, result_of};
use std::sync::Arc;

/// Levels of expressions and queries. CASE and NOT nest without brackets, so the limit on brackets
/// does not bound the stack.
const DEEPEST: usize = 80;
/// Comparisons of names, for each token and at least. They keep the time linear.
const STEPS_A_TOKEN: usize = 500;
const STEPS: usize = 1 << 20;

/// What a schema and a statement's casts tell of its shape.
#[derive(Debug, Default)]
pub(crate) struct Inference {
    /// The shape has one argument for each slot, and a type that is not certain is unknown. It has
    /// no columns if their list is not certain.
    pub shape: Shape,
    /// The source column of each of the shape's columns, else its label.
    pub sources: Vec<String>,
    /// The table of each of the shape's columns that is a table's column.
    pub origins: Vec<Option<ColumnOrigin>>,
    /// Why something is unknown, as a sentence.
    pub doubt: Option<String>,
    /// The form with the columns of its arguments, for an INSERT that leaves them to the schema.
    pub named: Option<Arc<Form>>,
}

/// One mention of a table in a statement.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ColumnOrigin {
    pub table: Arc<str>,
    /// Tells the sides of a self-join apart.
    mention: usize,
}

/// A column of a table or of a query.
#[derive(Clone)]
struct InferredColumn {
    name: String,
    source: String,
    value: Typed,
}

/// A list of columns, or `None` if the list cannot be told.
type Fields = Option<Vec<InferredColumn>>;

impl InferredColumn {
    fn new(name: &str, value: Typed) -> Self {
        Self { name: name.to_owned(), source: name.to_owned(), value }
    }

    fn of(column: &Column, origin: &ColumnOrigin) -> Self {
        Self::new(
            &column.name,
            Typed {
                nullable: column.nullable,
                origin: Some(origin.clone()),
                ..column.sql_type.clone().into()
            },
        )
    }

    fn column(self) -> Column {
        Column { nullable: self.value.nullable, ..Column::new(self.name, self.value.sql_type) }
    }
}

struct Analyzer<'t> {
    schema: &'t Schema,
    mysql: bool,
    slots: &'t [Slot],
    /// The statement's own select or RETURNING list, and the labels of its items.
    labelled: (TokenRun<'t>, &'t [String]),
    /// The type that each slot's place gives it.
    arguments: Vec<SqlType>,
    /// The type of each of the driver's parameters, which its first use settles.
    parameters: HashMap<usize, SqlType>,
    /// The slots of an INSERT without a list of columns, and the column of each.
    unlisted: Vec<(usize, String)>,
    /// Slots typed by an expression that may yet turn out not to be understood.
    pending: Vec<usize>,
    /// The scopes that names are looked up in. The innermost is last.
    scopes: Vec<Scope>,
    /// The common table expressions in sight. The innermost is last.
    expressions: Vec<Relation>,
    /// The tables that have been named so far, whether or not the schema has them.
    mentions: Vec<String>,
    /// Where a change to one of those tables was passed over.
    unread_change: Option<String>,
    depth: usize,
    steps: usize,
    /// Names that resolve to no one column are no error here.
    lenient: bool,
    /// Some syntax was not understood, so `error` may be mistaken.
    lost: bool,
    error: Option<SqlError>,
    doubt: Option<String>,
}

pub(super) fn statement(schema: &Schema, statement: &Statement) -> Result<Inference, SqlError> {
    let form = &statement.form;
    let tokens_of = |text| Lexer::tokens(text, form.dialect).unwrap_or_default();
    let mut source = if statement.can_prepare() { tokens_of(&statement.sql) } else { Vec::new() };
    // The query of a COPY TO keeps the text of the whole COPY.
    if form.kind == super::Kind::Query && source.first().is_some_and(|it| it.is("copy")) {
        source = tokens_of(&form.normalized);
    }
    let (tokens, _) = lift(statements(&source).next().unwrap_or_default(), form.dialect, true);
    let mut analyzer = Analyzer::new(schema, form.dialect, &form.slots, &tokens);
    analyzer.labelled =
        (facts::output_list(&tokens, &facts::verb(&tokens, form.dialect)), &form.labels);
    let fields = if tokens.is_empty() { None } else { analyzer.settled_query(&tokens) };
    if let Some(error) = analyzer.error.take().filter(|_| !analyzer.lost) {
        return Err(error);
    }
    let unlisted = std::mem::take(&mut analyzer.unlisted);
    let named = (!unlisted.is_empty()).then(|| Arc::new(form.with_columns(unlisted)));
    let arguments = analyzer.take_arguments();
    let is_open = |(slot, found): (&Slot, &SqlType)| {
        found.is_unknown() && matches!(slot.origin, Origin::Parameter(_))
    };
    let unsure = form.slots.iter().zip(&arguments).any(is_open)
        || fields.as_ref().map_or(form.returns_rows, |all| {
            all.iter().any(|field| field.value.sql_type.is_unknown())
        });
    let doubt = unsure.then(|| {
        analyzer
            .doubt
            .unwrap_or_else(|| "Nothing in the statement gives that type; a cast would.".to_owned())
    });
    let fields = fields.unwrap_or_default();
    let sources = fields.iter().map(|field| field.source.clone()).collect();
    let origins = fields.iter().map(|field| field.value.origin.clone()).collect();
    let columns: Vec<_> = fields.into_iter().map(InferredColumn::column).collect();
    Ok(Inference { shape: Shape::new(arguments, columns), sources, origins, doubt, named })
}

/// What the schema tells of a view's query.
pub(super) struct ViewShape {
    pub columns: Option<Vec<Column>>,
    /// The tables and views that it names.
    pub tables: Vec<String>,
    pub unread_change: Option<String>,
    pub doubt: Option<String>,
}

/// Infers a view's query, which is not yet lifted.
pub(super) fn view(schema: &Schema, query: TokenRun<'_>, dialect: Dialect) -> ViewShape {
    let (tokens, lifted) = lift(query, dialect, true);
    let slots: Vec<_> = lifted.iter().map(|found| found.slot(0)).collect();
    let mut analyzer = Analyzer::new(schema, dialect, &slots, &tokens);
    let fields = analyzer.settled_query(&tokens);
    ViewShape {
        columns: fields.map(|all| all.into_iter().map(InferredColumn::column).collect()),
        tables: analyzer.mentions,
        unread_change: analyzer.unread_change,
        doubt: analyzer.doubt,
    }
}

impl<'t> Analyzer<'t> {
    fn new(schema: &'t Schema, dialect: Dialect, slots: &'t [Slot], tokens: TokenRun<'t>) -> Self {
        Self {
            schema,
            mysql: dialect == Dialect::Mysql,
            slots,
            labelled: (&[], &[]),
            arguments: vec![SqlType::default(); slots.len()],
            parameters: HashMap::default(),
            unlisted: Vec::new(),
            pending: Vec::new(),
            scopes: Vec::new(),
            expressions: Vec::new(),
            mentions: Vec::new(),
            unread_change: None,
            depth: 0,
            steps: STEPS + STEPS_A_TOKEN * tokens.len(),
            lenient: false,
            lost: false,
            error: None,
            doubt: None,
        }
    }

    fn take_arguments(&mut self) -> Vec<SqlType> {
        let mut arguments = std::mem::take(&mut self.arguments);
        for (argument, slot) in arguments.iter_mut().zip(self.slots) {
            if let Some(cast) = &slot.cast {
                *argument = self.schema.resolve(cast);
            } else if let Origin::Parameter(index) = slot.origin
                && let Some(settled) = self.parameters.get(&index)
                && argument.bare() != *settled
            {
                *argument = settled.clone();
            }
        }
        arguments
    }

    /// Notes why something has no type. The first reason is kept, as later ones often follow from it.
    fn unsure(&mut self, why: impl FnOnce() -> String) -> Typed {
        self.doubt.get_or_insert_with(why);
        Typed::default()
    }

    fn give_up(&mut self, tokens: TokenRun<'_>) -> Typed {
        self.lost = true;
        self.unsure(|| {
            let text = render(tokens.get(..20).unwrap_or(tokens));
            format!("Types are not inferred for the SQL at \"{}\".", clip(&text, 60))
        })
    }

    /// Gives up on what is left over, if anything is.
    fn finish(&mut self, rest: TokenRun<'_>) {
        if !rest.is_empty() {
            self.give_up(rest);
        }
    }

    fn fail(&mut self, sqlstate: &str, message: String) -> Typed {
        if !self.lenient && self.error.is_none() {
            self.error = Some(SqlError::new(sqlstate, message.clone()));
        }
        self.unsure(|| format!("By schema.sql, {message}."))
    }

    /// Fails for a column that the schema lacks, unless DDL that was not read may have made it.
    fn missing_column(&mut self, name: &str, message: String) -> Typed {
        let unread = match &self.unread_change {
            Some(place) => format!("{place}, which was passed over,"),
            None if self.schema.may_lack_column(name) => "SQL that was not read".to_owned(),
            None => return self.fail(SqlState::UNDEFINED_COLUMN, message),
        };
        self.unsure(|| {
            format!("The schema has no column \"{name}\", but {unread} may make it; see `stuntdb check`.")
        })
    }

    fn too_complex(&mut self) {
        self.lost = true;
        self.unsure(|| "The statement is too complex for its types to be inferred.".to_owned());
    }

    /// Counts steps of work, and returns false once the statement has had its share.
    fn spend(&mut self, steps: usize) -> bool {
        self.steps = self.steps.saturating_sub(steps);
        if self.steps == 0 {
            self.too_complex();
        }
        self.steps > 0
    }

    fn nested<T>(&mut self, analyze: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        if self.depth == DEEPEST || self.steps == 0 {
            self.too_complex();
            return None;
        }
        self.depth += 1;
        let result = analyze(self);
        self.depth -= 1;
        result
    }

    fn leniently<T>(&mut self, analyze: impl FnOnce(&mut Self) -> T) -> T {
        let before = std::mem::replace(&mut self.lenient, true);
        let result = analyze(self);
        self.lenient = before;
        result
    }
}

fn is_query(tokens: TokenRun<'_>) -> bool {
    let start = tokens.skip(0, &["("]);
    let starts = tokens.at(start).is_any(&["select", "with", "table"])
        || tokens.at(start).is("values") && tokens.at(start + 1).is_any(&["(", "row"]);
    // `(select 1) + 1` starts as a query does.
    let next = tokens.at(if start > 0 { tokens.after(0) } else { tokens.len() });
    starts
        && next.is_any(&["", "union", "intersect", "except", "order", "limit", "offset"])
        && !next.is_name()
}
