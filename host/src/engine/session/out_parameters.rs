//! The two ways in which MySQL hands back a procedure's OUT parameters.

use crate::engine::{Extras, Outcome, Payload, Response, ResultSet, WireRequest};
use crate::sql::{Cell, Schema, SqlError, SqlState, Statement, call_arguments};

/// A prepared CALL gets them as a last result, which this adds to `response`. A CALL that passes user
/// variables gets them there, and this returns the SET statement for that.
pub(super) fn deliver(
    out: ResultSet,
    (statement, request): (&Statement, &WireRequest<'_>),
    schema: &Schema,
    response: &mut Response,
) -> Result<Option<String>, SqlError> {
    let (procedure, arguments) = call_arguments(statement.sql());
    let variables = Vec::from_iter(arguments.iter().copied().filter(|it| it.starts_with('@')));
    if variables.is_empty() && matches!(request.payload, Payload::Parameters(_)) {
        let earlier = &mut response.extras.get_or_insert_default().earlier;
        if let Outcome::Rows(_) = response.outcome {
            earlier
                .push(std::mem::replace(&mut response.outcome, Response::count(0).outcome).into());
        }
        let extras = Some(Box::new(Extras { out_parameters: true, ..Extras::default() }));
        earlier.push(Response { extras, ..Outcome::Rows(out).into() });
        return Ok(None);
    }
    let routines = schema.all_routines();
    let routine =
        routines.iter().find(|(name, it)| it.is_procedure && name.eq_ignore_ascii_case(&procedure));
    let mut assignments = Vec::new();
    out.each_cell(|index, cell| {
        let name = &out.columns[index].name;
        let variable = match routine {
            Some((_, routine)) => (routine.declared.iter().position(|it| it.name.eq_ignore_ascii_case(name)))
                .and_then(|at| arguments.get(at)),
            None => variables.get(index).filter(|_| variables.len() == out.columns.len()),
        };
        let variable = variable.filter(|it| it.starts_with('@')).ok_or_else(|| {
            SqlError::new(SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION, "cannot tell which variable of the CALL takes this OUT parameter")
                .hint("Pass a @variable for it, and declare the procedure in schema.sql with a parameter of that name.")
        })?;
        assignments.push(match cell {
            Cell::Binary(bytes) => format!("{variable} = x'{}'", hex::encode(bytes)),
            _ => format!("{variable} = {}", cell.to_value().to_string().replace('\\', "\\\\")),
        });
        Ok(())
    })?;
    Ok(Some(format!("set {}", assignments.join(", "))))
}
