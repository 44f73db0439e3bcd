//! Bind: from a prepared statement and its values to a portal.

use super::{Portal, PortalState};
use crate::engine::RawParameter;
use crate::sql::types::Base;
use crate::sql::{SqlError, SqlState, Value};
use crate::wire::postgres::client::PostgresClient;
use crate::wire::postgres::frame::Frame;
use crate::wire::postgres::prepared::{ParsedStatement, missing};
use crate::wire::postgres::{Stop, read_value, rows, violation};
use bytes::Bytes;
use pgwire::messages::PgWireFrontendMessage as Frontend;
use pgwire::messages::extendedquery::{Bind, BindComplete};
use smallvec::SmallVec;

impl PostgresClient {
    pub(in crate::wire::postgres) async fn bind(&mut self, bind: Bind) -> Result<(), Stop> {
        let (name, portal) = self.make_portal(bind).await?;
        self.portals.insert(name, portal);
        self.socket.out.send(&BindComplete::new());
        Ok(())
    }

    pub(super) async fn make_portal(&mut self, bind: Bind) -> Result<(String, Portal), Stop> {
        let (name, mut portal, unreadable) = self.read_bind(bind)?;
        if let Some(error) = unreadable {
            // A real database may know a spelling that we do not. It gets to say so at Execute.
            let goes_on = |next: &Frame| {
                matches!(next, Frame::Message(Frontend::Describe(_) | Frontend::Execute(_)))
            };
            if !self.session.has_real_database() || !goes_on(self.socket.peek().await?) {
                return Err(error.into());
            }
            portal.doubtful_bind = Some((self.socket.flushes, self.socket.out.bytes.len()));
        }
        Ok((name, portal))
    }

    /// Also returns the error of the first parameter that could not be read.
    fn read_bind(&mut self, bind: Bind) -> Result<(String, Portal, Option<SqlError>), SqlError> {
        let name = bind.portal_name.unwrap_or_default();
        let source = bind.statement_name.unwrap_or_default();
        let prepared = self.statements.get(&source).ok_or_else(|| missing(&source))?;
        let (plan, described) = (prepared.plan.clone(), prepared.described.clone());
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
            return Err(SqlError::new(
                SqlState::INVALID_PARAMETER_VALUE,
                format!("unsupported format code: {code}"),
            ));
        }
        if let Some(columns) = described.columns().or(plan.columns()) {
            rows::check_formats(&formats, columns.len())?;
        }
        if self.portals.named.contains_key(&name) {
            return Err(SqlError::new(
                SqlState::DUPLICATE_CURSOR,
                format!("cursor \"{name}\" already exists"),
            ));
        }
        if !name.is_empty() {
            self.check_count(self.portals.named.len(), "portals")?;
        }
        let mut unreadable = None;
        let (values, sent) =
            self.read_parameters(&plan, &codes, bind.parameters, &mut unreadable)?;
        let state = PortalState::Bound(plan.statement.bind(&values), sent);
        let (owes_description, doubtful_bind) = (false, None);
        let portal =
            Portal { plan, source, formats, described, owes_description, doubtful_bind, state };
        Ok((name, portal, unreadable))
    }

    fn read_parameters(
        &mut self,
        plan: &ParsedStatement,
        codes: &[i16],
        parameters: Vec<Option<Bytes>>,
        unreadable: &mut Option<SqlError>,
    ) -> Result<(SmallVec<[Value; 4]>, Vec<RawParameter>), SqlError> {
        let mut values = SmallVec::with_capacity(parameters.len());
        let mut sent = Vec::with_capacity(parameters.len());
        for (index, (bytes, sql_type)) in
            parameters.into_iter().zip(&plan.description.parameters).enumerate()
        {
            let binary = rows::is_binary(codes, index);
            let settings = &self.session.connection().settings;
            let form = (settings.zone(), settings.date_order(), self.styles.encoding);
            values.push(match (&bytes, &plan.description.lacking) {
                (None, _) => Value::Null,
                (Some(_), Some(lacking)) if binary && sql_type.is_unknown() => {
                    return Err(self.session.refuse(&plan.statement, lacking.clone()));
                }
                (Some(bytes), _) => {
                    read_value(bytes, sql_type, binary, form).unwrap_or_else(|error| {
                        unreadable.get_or_insert(
                            error.with("where", format!("parameter ${}", index + 1)),
                        );
                        str::from_utf8(bytes)
                            .ok()
                            .filter(|_| !binary)
                            .map_or_else(|| bytes[..].into(), Value::from)
                    })
                }
            });
            // Binary means nothing without its type, but only built-in OIDs hold everywhere.
            let declared = plan.declared.get(index).is_some_and(|given| !given.is_unknown());
            let fixed = binary && !matches!(sql_type.base, Base::Named(_) | Base::Unknown);
            let type_code = if declared || fixed { sql_type.oid() } else { 0 };
            sent.push(RawParameter { type_code, binary, bytes });
        }
        Ok((values, sent))
    }
}
