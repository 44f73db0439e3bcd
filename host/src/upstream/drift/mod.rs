//! Holds a scenario against the real database, which prepares its statements and runs none.

mod shapes;

use crate::engine::{
    Call, ChainEnd, Declared, Engine, Handler, Login, Profile, Session, States, WireRequest,
};
use crate::files::Problem;
use crate::sql::types::Base;
use crate::sql::{
    Column, Dialect, Kind, Origin, Schema, Shape, Slot, SqlError, SqlState, SqlType, Statement,
    fill_placeholders,
};
use crate::text::{clip, printable};
use indexmap::IndexMap;
use shapes::{argument_differences, column_differences};
use std::sync::Arc;

/// What the real database rejects of the handlers' `sql` routes, and where its shapes differ from
/// theirs. `Err` says why it could not be asked.
pub(crate) async fn check(
    engine: &Arc<Engine>,
    handlers: &[Arc<dyn Handler>],
    schema: &Schema,
    (upstream, database): (&dyn ChainEnd, &str),
    profile: &'static dyn Profile,
) -> Result<Vec<Problem>, String> {
    let login =
        Login { database: database.into(), user: "stuntdb".into(), profile, settings: Vec::new() };
    let session = Session::open(engine.clone(), engine.next_connection_id(), login)
        .await
        .map_err(|error| error.message)?;
    let mut checker = Checker { engine, schema, upstream, session, states: States::default() };
    // A scenario with nothing to check must not pass against a database that is not there.
    checker.prepare("select 1", Vec::new()).await?.map_err(unreachable)?;
    let mut problems = Vec::new();
    for handler in handlers {
        problems.extend(checker.handler(&**handler).await?);
    }
    Ok(problems)
}

fn unreachable(error: SqlError) -> String {
    format!("could not reach the database, so nothing was checked: {}", printable(&error.message))
}

struct Checker<'a> {
    engine: &'a Engine,
    schema: &'a Schema,
    upstream: &'a dyn ChainEnd,
    session: Session,
    states: States,
}

impl Checker<'_> {
    async fn handler(&mut self, handler: &dyn Handler) -> Result<Vec<Problem>, String> {
        let all =
            Vec::from_iter((0..handler.routes().len()).flat_map(|route| handler.declared(route)));
        let patterns = handler
            .routes()
            .iter()
            .filter_map(|route| route.matcher.statement())
            .chain(all.iter().map(|it| &it.statement));
        let passing: Vec<_> =
            patterns.filter(|it| is_passing(it)).flat_map(Statement::tables).collect();
        let mut problems = Vec::new();
        for route in 0..handler.routes().len() {
            // A recording that spans a migration has one statement in its old shape and its new.
            let mut by_text: IndexMap<Arc<str>, Vec<Declared>> = IndexMap::new();
            for declared in
                handler.declared(route).into_iter().filter(|it| it.statement.can_prepare())
            {
                by_text.entry(declared.statement.sql.clone()).or_default().push(declared);
            }
            for versions in by_text.into_values() {
                let mut drift = None;
                for declared in &versions {
                    let excused =
                        declared.statement.tables().iter().any(|it| passing.contains(&it));
                    let found = self.statement(handler, route, declared, excused).await?;
                    drift = found.map(|cause| (declared, cause));
                    if drift.is_none() {
                        break;
                    }
                }
                problems.extend(drift.map(|(declared, cause)| {
                    let sql = declared.statement.sql().split_whitespace().collect::<Vec<_>>();
                    let message = format!("{cause}: {}", clip(&sql.join(" "), 200));
                    Problem::new(
                        declared.file.as_ref().unwrap_or(handler.name()),
                        declared.line,
                        printable(&message),
                    )
                }));
            }
        }
        problems.sort_by_key(|problem| problem.line);
        Ok(problems)
    }

    /// How one statement has drifted. An `excused` one may name a table that is not there.
    async fn statement(
        &mut self,
        handler: &dyn Handler,
        route: usize,
        declared: &Declared,
        excused: bool,
    ) -> Result<Option<String>, String> {
        let statement = &declared.statement;
        let own = match self.own_shape(handler, route, declared).await {
            Ok(own) => own,
            Err(error) => return Ok(Some(format!("its shape is not known ({})", error.message))),
        };
        let dialect = self.session.connection().dialect;
        let types = own_parameters(statement, &own);
        let mut real = self.prepare(&text(statement, dialect, false), types).await?;
        let has_values =
            statement.form.parameters > 0 && statement.values.iter().any(|it| !it.is_null());
        let mut arguments = dialect == Dialect::Postgres;
        if real.is_err() && has_values && arguments {
            // Not all that was sent as a literal can be a parameter: `group by a || 'x'`.
            let again = self.prepare(&text(statement, dialect, true), Vec::new()).await?;
            (real, arguments) = (again.or(real), false);
        }
        // MySQL names and types a computed column by the values in it.
        let differs =
            |real: &Shape| !column_differences(statement, &own.columns, &real.columns).is_empty();
        if dialect == Dialect::Mysql && has_values && real.as_ref().is_ok_and(differs) {
            real = self.prepare(&text(statement, dialect, true), Vec::new()).await?.or(real);
        }
        Ok(match real {
            Err(error)
                if excused
                    && matches!(
                        &*error.sqlstate,
                        SqlState::UNDEFINED_TABLE | SqlState::MYSQL_NO_SUCH_TABLE
                    ) =>
            {
                None
            }
            Err(error) => {
                Some(format!("the database rejects it ({}, {})", error.message, error.sqlstate))
            }
            Ok(real) => {
                let mut found = column_differences(statement, &own.columns, &real.columns);
                if arguments {
                    found.extend(argument_differences(statement, &own, &real));
                }
                (!found.is_empty()).then(|| found.join("; "))
            }
        })
    }

    /// What a driver would be told, with an argument for each slot: from the route, the handler's
    /// `describe`, then the schema.
    async fn own_shape(
        &mut self,
        handler: &dyn Handler,
        route: usize,
        Declared { statement, shape, .. }: &Declared,
    ) -> Result<Shape, SqlError> {
        let slots = &statement.form.slots;
        let mut own = Shape::new(vec![SqlType::default(); slots.len()], []);
        shape.iter().for_each(|declared| complete(&mut own, declared, slots));
        if shape.is_none() || !is_whole(&own, statement) {
            let mut call = Call {
                engine: self.engine,
                statement,
                shape: &own,
                request: &WireRequest::default(),
                schema: self.schema,
                states: &self.states,
                connection: self.session.connection_mut(),
                wanted: &[],
                rest: None,
            };
            let described = handler.describe(route, &mut call).await?;
            described.iter().for_each(|described| complete(&mut own, described, slots));
        }
        match self.schema.infer(statement) {
            Ok(inferred) => complete(&mut own, &inferred.shape, slots),
            Err(error) if shape.is_none() => {
                return Err(SqlError {
                    message: format!("by schema.sql, {}", error.message),
                    ..error
                });
            }
            Err(_) => {}
        }
        let resolve =
            |column: &Column| Column::new(&column.name, self.schema.resolve(&column.sql_type));
        own.columns = own.columns.iter().map(resolve).collect();
        Ok(own)
    }

    /// The real shape or the real error. The outer error is that of a database out of reach.
    async fn prepare(
        &mut self,
        text: &str,
        types: Vec<SqlType>,
    ) -> Result<Result<Shape, SqlError>, String> {
        let connection = self.session.connection_mut();
        let statement = match self.engine.normalizer().parse(text, connection.dialect) {
            Ok(mut statements) if statements.len() == 1 => statements.remove(0),
            Ok(_) => {
                return Ok(Err(SqlError::new(SqlState::SYNTAX_ERROR, "it is not one statement")));
            }
            Err(error) => return Ok(Err(error)),
        };
        let request = &WireRequest { declared: &types, ..WireRequest::default() };
        let shape = &Shape::new(vec![SqlType::default(); statement.values.len()], []);
        let (schema, states) = (self.schema, &self.states);
        let mut call = Call {
            engine: self.engine,
            statement: &statement,
            shape,
            request,
            schema,
            states,
            connection,
            wanted: &[],
            rest: None,
        };
        match self.upstream.describe(&mut call).await {
            Ok(Some(shape)) => Ok(Ok(shape)),
            Ok(None) => Err(unreachable(SqlError::new(
                SqlState::PROTOCOL_VIOLATION,
                "it describes no statement",
            ))),
            Err(error) if error.is_outage() => Err(unreachable(error)),
            Err(error) => Ok(Err(error)),
        }
    }
}

/// Whether it shows its tables to be there for a while only.
fn is_passing(statement: &Statement) -> bool {
    let mut words = statement.normalized().split(' ').take(3);
    statement.form.tag == "DROP TABLE"
        || (statement.kind() == Kind::Definition
            && words.any(|it| matches!(it, "temp" | "temporary")))
}

/// The statement for a database of this dialect; `bound` writes its values in.
fn text(statement: &Statement, dialect: Dialect, bound: bool) -> String {
    let form = &statement.form;
    if dialect == Dialect::Mysql {
        return fill_placeholders(statement.sql(), dialect, |number| {
            let slot = form
                .slots
                .iter()
                .position(|it| matches!(it.origin, Origin::Parameter(own) if own == number));
            let value = slot.and_then(|slot| statement.values.get(slot)).filter(|_| bound);
            Some(value.map_or("?".to_owned(), |value| value.to_string().replace('\\', "\\\\")))
        });
    }
    if !bound && form.dialect == dialect && (form.parameters == 0 || statement.sql().contains('$'))
    {
        return statement.sql().to_owned();
    }
    fill_placeholders(statement.normalized(), dialect, |index| {
        let slot = form.slots.get(index)?;
        let argument = match slot.origin {
            Origin::Parameter(number) if !bound => format!("${}", number + 1),
            _ => statement.values.get(index)?.to_string(),
        };
        Some(slot.cast.as_ref().map_or(argument.clone(), |cast| format!("({argument})::{cast}")))
    })
}

/// The types of the parameters that nothing in the text gives one, as a driver would declare them.
fn own_parameters(statement: &Statement, own: &Shape) -> Vec<SqlType> {
    let mut types = vec![SqlType::default(); statement.form.parameters];
    for (slot, sql_type) in statement.form.slots.iter().zip(&own.arguments) {
        // The OID that a custom type has here need not be the one it has there.
        if let Origin::Parameter(number) = slot.origin
            && slot.stands_alone()
            && !matches!(sql_type.base, Base::Named(_))
            && let Some(parameter) = types.get_mut(number)
        {
            *parameter = sql_type.clone();
        }
    }
    types
}

fn is_whole(shape: &Shape, statement: &Statement) -> bool {
    let mut types = shape.arguments.iter().chain(shape.columns.iter().map(|it| &it.sql_type));
    let lacks_columns = shape.columns.is_empty() && statement.form.returns_rows;
    !lacks_columns && !types.any(SqlType::is_unknown)
}

/// Fills what `shape` leaves open from `more`, whose arguments may be folded.
fn complete(shape: &mut Shape, more: &Shape, slots: &[Slot]) {
    for (index, (argument, slot)) in shape.arguments.iter_mut().zip(slots).enumerate() {
        let at = if more.arguments.len() == slots.len() { index } else { slot.folded };
        if let Some(other) = more.arguments.get(at).filter(|_| argument.is_unknown()) {
            *argument = other.clone();
        }
    }
    let fill_in = |own: &Column| {
        let other = more.columns.iter().find(|other| other.name == own.name);
        other.filter(|_| own.sql_type.is_unknown()).unwrap_or(own).clone()
    };
    shape.columns = match shape.columns.is_empty() {
        true => more.columns.clone(),
        false => shape.columns.iter().map(fill_in).collect(),
    };
}
