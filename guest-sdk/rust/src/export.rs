//! The plugin's exports: the only place where the interface's types meet the SDK's.

use crate::bindings::exports::stuntdb::plugin::handler::Guest;
use crate::bindings::stuntdb::plugin::types as wit;
use crate::response::Outcome;
use crate::routes::Pattern;
use crate::shape::Column;
use crate::{Argument, Kind, Response, Routes, Shape, SqlError, Statement, Usage, Value, failure};
use std::cell::RefCell;
use std::marker::PhantomData;

/// Makes the crate a plugin, whose routes are declared by the given `fn(&mut Routes)`.
#[macro_export]
macro_rules! plugin {
    ($declare:expr) => {
        const _: () = {
            struct StuntdbRoutes;

            impl $crate::__private::Plugin for StuntdbRoutes {
                const DECLARE: fn(&mut $crate::Routes) = $declare;
            }

            type StuntdbExports = $crate::__private::Exported<StuntdbRoutes>;

            // A native build, as for unit tests, has nothing to export to.
            #[cfg(target_family = "wasm")]
    $crate::__private::export!(StuntdbExports with_types_in $crate::__private);
            let _ = <StuntdbRoutes as $crate::__private::Plugin>::DECLARE;
            let _: Option<StuntdbExports> = None;
        };
    };
}

/// What `plugin!` implements.
pub trait Plugin {
    /// Declares the routes.
    const DECLARE: fn(&mut Routes);
}

/// The `handler` interface of a plugin.
pub struct Exported<P>(PhantomData<P>);

thread_local! {
    static ROUTES: RefCell<Routes> = const { RefCell::new(Routes(Vec::new())) };
}

// The host calls `routes` first on each instance, and only ever names a route that it got.
impl<P: Plugin> Guest for Exported<P> {
    fn routes() -> Vec<wit::Route> {
        failure::report_panics();
        let routes = Routes::declared_by(P::DECLARE);
        let declared = routes.0.iter().map(|route| wit::Route {
            pattern: pattern(route.pattern.clone()),
            shape: shape(route.shape.clone()),
        });
        let declared = declared.collect();
        ROUTES.set(routes);
        declared
    }

    fn describe(route: u32, given: wit::Statement) -> Option<wit::Shape> {
        ROUTES.with_borrow(|routes| shape(routes.0[route as usize].shape_of(&statement(given))))
    }

    fn handle(route: u32, given: wit::Statement) -> Option<wit::Response> {
        let statement = statement(given);
        ROUTES.with_borrow_mut(|routes| response(routes.0[route as usize].handle(&statement)))
    }
}

const KINDS: [(wit::StatementKind, Kind); 9] = [
    (wit::StatementKind::Query, Kind::Query),
    (wit::StatementKind::Insert, Kind::Insert),
    (wit::StatementKind::Update, Kind::Update),
    (wit::StatementKind::Delete, Kind::Delete),
    (wit::StatementKind::Call, Kind::Call),
    (wit::StatementKind::Definition, Kind::Definition),
    (wit::StatementKind::Transaction, Kind::Transaction),
    (wit::StatementKind::Setting, Kind::Setting),
    (wit::StatementKind::Other, Kind::Other),
];

fn pattern(pattern: Pattern) -> wit::Pattern {
    match pattern {
        Pattern::Sql(sql) => wit::Pattern::Sql(sql),
        Pattern::Regex(regex) => wit::Pattern::Regex(regex),
        Pattern::Table(table, kind) => {
            let kind = KINDS.iter().find(|pair| Some(pair.1) == kind).map(|pair| pair.0);
            wit::Pattern::Table(wit::TablePattern { table, kind })
        }
        Pattern::Any => wit::Pattern::Any,
    }
}

fn shape(Shape { arguments, columns: own }: Shape) -> Option<wit::Shape> {
    let says_something = !own.is_empty() || arguments.iter().any(|name| !name.is_empty());
    says_something.then(|| wit::Shape { arguments, columns: columns(own) })
}

fn columns(columns: Vec<Column>) -> Vec<wit::Column> {
    let column = |Column { name, sql_type, nullable }| wit::Column { name, sql_type, nullable };
    columns.into_iter().map(column).collect()
}

fn statement(given: wit::Statement) -> Statement {
    Statement {
        sql: given.sql,
        normalized: given.normalized,
        kind: KINDS.iter().find(|pair| pair.0 == given.kind).map_or(Kind::Other, |pair| pair.1),
        tables: given.tables,
        selected: given.selected,
        arguments: given.arguments.into_iter().map(argument).collect(),
        connection: given.connection,
        in_transaction: given.in_transaction,
    }
}

fn argument(given: wit::Argument) -> Argument {
    let value = match given.value {
        wit::Value::Null => Value::Null,
        wit::Value::Boolean(value) => Value::Boolean(value),
        wit::Value::Integer(value) => Value::Integer(value),
        wit::Value::Real(value) => Value::Real(value),
        wit::Value::Text(text) => Value::Text(text),
        wit::Value::Binary(bytes) => Value::Binary(bytes),
    };
    let usage = match given.usage {
        wit::Usage::Assigned => Usage::Assigned,
        wit::Usage::Equal => Usage::Equal,
        wit::Usage::NotEqual => Usage::NotEqual,
        wit::Usage::Less => Usage::Less,
        wit::Usage::LessEqual => Usage::LessEqual,
        wit::Usage::Greater => Usage::Greater,
        wit::Usage::GreaterEqual => Usage::GreaterEqual,
        wit::Usage::Like => Usage::Like,
        wit::Usage::Limit => Usage::Limit,
        wit::Usage::Offset => Usage::Offset,
        wit::Usage::Other => Usage::Other,
    };
    Argument { value, column: given.column, usage }
}

fn response(response: Response) -> Option<wit::Response> {
    let own = columns(response.columns);
    let result = |bytes| wit::ResultSet { columns: own, cells: wit::Cells::Packed(bytes) };
    let outcome = match response.outcome {
        Outcome::Pass => return None,
        Outcome::Rows(rows) => wit::Outcome::Rows(result(rows.bytes)),
        Outcome::Changed(count, rows) => {
            let returned = rows.map(|rows| rows.bytes).map(result);
            wit::Outcome::Changed(wit::Change { count, returned })
        }
        Outcome::Error(error) => wit::Outcome::Error(diagnostic(error)),
        Outcome::Disconnect => wit::Outcome::Disconnect,
    };
    let warnings = response.warnings.into_iter().map(diagnostic).collect();
    Some(wit::Response { outcome, warnings, delay_ms: response.delay_ms })
}

fn diagnostic(SqlError { sqlstate, message, fields }: SqlError) -> wit::Diagnostic {
    wit::Diagnostic { sqlstate, message, fields }
}
