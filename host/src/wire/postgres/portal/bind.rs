//! Bind: from a prepared statement and its values to a portal.

use super::{Portal, State};
use crate::engine::Sent;
use crate::sql::types::Base;
use crate::sql::{SqlError, Value};
use crate::wire::postgres::client::Client;
use crate::wire::postgres::prepared::{Plan, missing};
use crate::wire::postgres::{Stop, read_value, rows, violation};
use bytes::Bytes;
use pgwire::messages::extendedquery::{Bind, BindComplete};
use smallvec::SmallVec;

impl Client {
    pub(in crate::wire::postgres) fn bind(&mut self, bind: Bind) -> Result<(), Stop> {
        let (name, portal) = self.make_portal(bind)?;
        self.portals.insert(name, portal);
        self.socket.out.send(&BindComplete::new());
        Ok(())
    }

    pub(super) fn make_portal(&mut self, bind: Bind) -> Result<(String, Portal), SqlError> {
        let name = bind.portal_name.unwrap_or_default();
        let source = bind.statement_name.unwrap_or_default();
        let prepared = self.statements.get(&source).ok_or_else(|| missing(&source))?;
        let (plan, told) = (prepared.plan.clone(), prepared.told.clone());
        let (codes, formats) = (bind.parameter_format_codes, bind.result_column_format_codes);
        let (given, wanted) = (bind.parameters.len(), plan.description.parameters.len());
        if codes.len() > 1 && codes.len() != given {
            let codes = codes.len();
            return Err(violation(format!(
                "bind message has {codes} parameter formats but {given} parameters"
            )));
        }
        if given != wanted {
            return Err(violation(format!(
                "bind message supplies {given} parameters, but prepared statement \"{source}\" requires {wanted}"
            )));
        }
        self.check_not_failed(&plan.statement)?;
        if let Some(code) = codes.iter().chain(&formats).find(|code| !matches!(code, 0 | 1)) {
            return Err(SqlError::new("22023", format!("unsupported format code: {code}")));
        }
        if let Some(columns) = told.columns().or(plan.columns()) {
            rows::check_formats(&formats, columns.len())?;
        }
        if self.portals.named.contains_key(&name) {
            return Err(SqlError::new("42P03", format!("cursor \"{name}\" already exists")));
        }
        if !name.is_empty() {
            self.check_count(self.portals.named.len(), "portals")?;
        }
        let (values, sent) = self.read_parameters(&plan, &codes, bind.parameters)?;
        let state = State::Bound(plan.statement.bind(&values), sent);
        Ok((name, Portal { plan, source, formats, told, owes_description: false, state }))
    }

    fn read_parameters(
        &mut self,
        plan: &Plan,
        codes: &[i16],
        parameters: Vec<Option<Bytes>>,
    ) -> Result<(SmallVec<[Value; 4]>, Sent), SqlError> {
        let mut values = SmallVec::with_capacity(parameters.len());
        let mut sent = Vec::with_capacity(parameters.len());
        for (index, (bytes, sql_type)) in
            parameters.into_iter().zip(&plan.description.parameters).enumerate()
        {
            let binary = rows::is_binary(codes, index);
            let zone = self.session.connection().settings.zone();
            values.push(match (&bytes, &plan.description.lacking) {
                (None, _) => Value::Null,
                (Some(_), Some(lacking)) if binary && sql_type.is_unknown() => {
                    return Err(self.session.refuse(&plan.statement, lacking.clone()));
                }
                (Some(bytes), _) => read_value(bytes, sql_type, binary, zone)
                    .map_err(|error| error.with("where", format!("parameter ${}", index + 1)))?,
            });
            // Binary means nothing without its type, but only built-in OIDs hold everywhere.
            let declared = plan.declared.get(index).is_some_and(|given| !given.is_unknown());
            let fixed = binary && !matches!(sql_type.base, Base::Named(_) | Base::Unknown);
            sent.push((if declared || fixed { sql_type.oid() } else { 0 }, binary, bytes));
        }
        Ok((values, Sent::Parameters(sent)))
    }
}
