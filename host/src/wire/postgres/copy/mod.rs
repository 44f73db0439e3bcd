//! COPY FROM STDIN, which handlers get as one insert, and COPY TO STDOUT, which they get as a query.

mod options;
mod read;
mod write;

use super::answer::Completed;
use super::client::PostgresClient;
use super::frame::Frame;
use super::{Stop, quoted, read_value, rows, violation};
use crate::engine::{Payload, ResultSet, WireRequest};
use crate::sql::{
    Command, Copy, CopySource, Dialect, SqlError, SqlState, SqlType, Statement, Term, Value,
};
use crate::text::size;
use bytes::Bytes;
use options::{CopyOptions, Format, HeaderLine};
use pgwire::messages::PgWireFrontendMessage as Frontend;
use pgwire::messages::copy::{CopyDone, CopyInResponse, CopyOutResponse};
use read::{CopyReader, malformed};

/// Where copied rows go.
struct CopyTarget<'a> {
    table: &'a str,
    /// The names of the columns as SQL spells them.
    spelled: Vec<String>,
    names: Vec<String>,
    types: Vec<SqlType>,
}

impl PostgresClient {
    /// Answers up to the tag.
    pub(super) async fn copy(
        &mut self,
        statement: Statement,
        request: &WireRequest<'_>,
    ) -> Result<Completed, Stop> {
        let request = WireRequest { among_others: request.among_others, ..WireRequest::default() };
        let Some(Command::Copy(copy)) = &statement.form.command else {
            return self.run(statement, &request).await;
        };
        self.check_not_failed(&statement)?;
        let options = match CopyOptions::new(copy, &statement.values) {
            Err(_) if self.session.has_real_database() && options::needs_real_database(copy) => {
                return self.copy_unread(&statement, copy, request).await;
            }
            options => options?,
        };
        if let CopySource::Table { columns, .. } = &copy.source
            && let Some(twice) = options::repeated(columns)
        {
            let message =
                format!("column \"{}\" specified more than once", twice.trim_matches('"'));
            return Err(SqlError::new(SqlState::DUPLICATE_COLUMN, message).into());
        }
        let count = match &copy.source {
            CopySource::Table { name, columns } if copy.from_client => {
                let target = self.target(name, columns, &options).await?;
                self.copy_in(&statement, &target, &options, request).await?
            }
            CopySource::Table { name, columns } => {
                self.copy_out(&statement, &select(name, columns), &options, request).await?
            }
            CopySource::Query(query) => self.copy_out(&statement, query, &options, request).await?,
        };
        Ok(Completed::counted(&statement, "COPY", count))
    }

    /// Passes on a COPY with options that only a real database knows. No route gets its rows.
    async fn copy_unread(
        &mut self,
        statement: &Statement,
        copy: &Copy,
        request: WireRequest<'_>,
    ) -> Result<Completed, Stop> {
        let unread = Statement::unread(statement.sql(), Dialect::Postgres);
        let (CopySource::Table { name, columns }, true) = (&copy.source, copy.from_client) else {
            return self.run(unread, &request).await;
        };
        let plain =
            CopyOptions::new(&Copy { options: Vec::new(), filtered: false, ..copy.clone() }, &[])?;
        let width = self.target(name, columns, &plain).await?.names.len();
        let is_binary = |(name, terms): &(String, Vec<Term>)| {
            name == "format"
                && terms.iter().any(|it| it.text(&statement.values).eq_ignore_ascii_case("binary"))
        };
        let data = self.receive(copy.options.iter().any(is_binary), width).await?;
        self.run(unread, &WireRequest { payload: Payload::CopyData(&data), ..request }).await
    }

    pub(super) fn parse_one(&mut self, text: &str) -> Result<Statement, SqlError> {
        let mut statements = self.session.parse(text)?;
        match statements.pop() {
            Some(statement) if statements.is_empty() => Ok(statement),
            _ => Err(SqlError::new(SqlState::SYNTAX_ERROR, "COPY takes one statement")),
        }
    }

    async fn copy_out(
        &mut self,
        copy: &Statement,
        query: &str,
        options: &CopyOptions,
        request: WireRequest<'_>,
    ) -> Result<u64, Stop> {
        let statement = Statement { sql: copy.sql.clone(), ..self.parse_one(query)? };
        let binary = options.format == Format::Binary;
        let (formats, payload) = (&[binary.into()], Payload::CopyQuery(query));
        let answer = self.run(statement, &WireRequest { formats, payload, ..request }).await?;
        let result: ResultSet = answer.result.ok_or_else(|| {
            self.session.reject(SqlError::new(
                SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION,
                "COPY TO needs rows, but got a count",
            ))
        })?;
        let names: Vec<String> = result.columns.iter().map(|column| column.name.clone()).collect();
        options.check_columns(&names)?;
        let (format, width) = (i16::from(binary), result.columns.len());
        let out = &mut self.socket.out;
        let start = out.bytes.len();
        out.send(&CopyOutResponse::new(binary.into(), width as i16, vec![format; width]));
        let settings = &self.session.connection().settings;
        let encoder = rows::RowEncoder::new(
            settings,
            self.styles,
            &result.columns,
            self.engine.limits(),
            out.bytes.len(),
        );
        let count = write::write(&result, options, &encoder, out).map_err(|error| {
            out.bytes.truncate(start);
            self.session.reject(error)
        })?;
        answer.tag.check()?;
        out.send(&CopyDone::new());
        Ok(count)
    }

    async fn target<'a>(
        &mut self,
        table: &'a str,
        listed: &[String],
        options: &CopyOptions,
    ) -> Result<CopyTarget<'a>, Stop> {
        let query = self.parse_one(&select(table, listed))?;
        let description = self.describe(&query, &WireRequest::default()).await?;
        let columns = &description.columns;
        let names: Vec<String> = match listed {
            [] => columns.iter().map(|column| column.name.clone()).collect(),
            _ => query.form.labels.clone(),
        };
        let type_at =
            |index| columns.get(index).map(|column: &crate::sql::Column| column.sql_type.clone());
        let types: Vec<SqlType> =
            (0..names.len()).map(|index| type_at(index).unwrap_or_default()).collect();
        let untyped = options.format == Format::Binary && types.iter().any(SqlType::is_unknown);
        if names.is_empty() || untyped {
            let (needs, remedy) = match listed {
                [] => ("columns", ", or list its columns in the COPY"),
                _ => ("column types", ", or copy in text or CSV"),
            };
            let error = SqlError::new(
                SqlState::FEATURE_NOT_SUPPORTED,
                format!("COPY needs the {needs} of {table}"),
            )
            .hint(format!("Put the table in schema.sql{remedy}."));
            return Err(error.into());
        }
        if names.len() > rows::MOST_COLUMNS {
            return Err(
                SqlError::new(SqlState::TOO_MANY_COLUMNS, "COPY names too many columns").into()
            );
        }
        options.check_columns(&names)?;
        let spelled = names.iter().map(|name| quoted(name)).collect();
        Ok(CopyTarget { table, spelled, names, types })
    }

    async fn copy_in(
        &mut self,
        copy: &Statement,
        target: &CopyTarget<'_>,
        options: &CopyOptions,
        request: WireRequest<'_>,
    ) -> Result<u64, Stop> {
        let width = target.names.len();
        let data = self.receive(options.format == Format::Binary, width).await?;
        let request = WireRequest { payload: Payload::CopyData(&data), ..request };
        let values = match self.read_values(&data, target, options) {
            Err(error)
                if self.session.has_real_database()
                    && error.sqlstate != SqlState::PROGRAM_LIMIT_EXCEEDED =>
            {
                let unread = Statement::unread(copy.sql(), Dialect::Postgres);
                return Ok(self.run(unread, &request).await?.tag.count.unwrap_or(0));
            }
            values => values?,
        };
        let count = values.len() / width;
        if count == 0 {
            return Ok(0);
        }
        // Literals, because placeholders stop at 65,535. Their values are replaced below.
        let row = format!("({}),", vec!["''"; width].join(","));
        let (table, columns) = (target.table, target.spelled.join(","));
        let text = format!("insert into {table} ({columns}) values {}", row.repeat(count));
        let form = self.parse_one(text.trim_end_matches(','))?.form;
        let insert = Statement { sql: copy.sql.clone(), form, values };
        let answer = self.run(insert, &request).await?;
        Ok(answer.tag.count.unwrap_or(count as u64))
    }

    /// Asks the client for its data, and receives all of it up to CopyDone.
    async fn receive(&mut self, binary: bool, width: usize) -> Result<Bytes, Stop> {
        self.socket.out.send(&CopyInResponse::new(
            binary.into(),
            width as i16,
            vec![binary.into(); width],
        ));
        self.socket.flush().await?;
        let mut data = Vec::new();
        loop {
            match self.socket.next().await? {
                Frame::Message(Frontend::CopyData(chunk)) => {
                    if data.len() + chunk.data.len() > self.engine.limits().statement_size {
                        return Err(self.too_much_data().into());
                    }
                    data.extend_from_slice(&chunk.data);
                }
                Frame::Message(Frontend::CopyDone(_)) => return Ok(data.into()),
                Frame::Message(Frontend::CopyFail(failure)) => {
                    let message = format!("COPY from stdin failed: {}", failure.message);
                    return Err(SqlError::new(SqlState::QUERY_CANCELED, message).into());
                }
                // Drivers send these before they know that the statement is a COPY.
                Frame::Message(Frontend::Flush(_) | Frontend::Sync(_)) => {}
                Frame::Message(Frontend::Terminate(_)) => return Err(Stop::Hangup),
                Frame::Refused(b'd' | b'f', refusal) => return Err(self.explain(&refusal).into()),
                _ => {
                    return Err(Stop::Fatal(violation(
                        "unexpected message type during COPY from stdin",
                    )));
                }
            }
        }
    }

    fn too_much_data(&self) -> SqlError {
        let limit = size(self.engine.limits().statement_size);
        let message =
            format!("the rows of this COPY are over the limit of {limit} (--max-statement-size)");
        SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
            .hint("Copy them in several parts, or raise the limit.")
    }

    /// The cells, row after row.
    fn read_values(
        &self,
        data: &[u8],
        target: &CopyTarget<'_>,
        options: &CopyOptions,
    ) -> Result<Vec<Value>, SqlError> {
        let CopyTarget { table, names, types, .. } = target;
        let form = (self.session.connection().settings.zone(), self.styles.encoding);
        // Empty fields take far more room as values than they did as data.
        let most = self.engine.limits().statement_size / "'',".len();
        let binary = options.format == Format::Binary;
        let values = read_rows(data, options, (table, names), most, |bytes, index| {
            read_value(bytes, &types[index], binary, form)
        })?;
        if values.len() > most { Err(self.too_much_data()) } else { Ok(values) }
    }
}

/// The cells that follow a COPY in a script, as text.
pub(crate) fn script_rows(
    copy: &Copy,
    statement: &Statement,
    target: (&str, &[String]),
    data: &str,
) -> Result<Vec<Value>, SqlError> {
    read_rows(
        data.as_bytes(),
        &CopyOptions::new(copy, &statement.values)?,
        target,
        usize::MAX,
        |bytes, _| {
            str::from_utf8(bytes)
                .map(Value::from)
                .map_err(|_| malformed("an escape gives bytes that are not UTF-8"))
        },
    )
}

/// Has `read` make a value of each field, given its column's index. It stops once it has over `most`.
fn read_rows(
    data: &[u8],
    options: &CopyOptions,
    (table, names): (&str, &[String]),
    most: usize,
    read: impl Fn(&[u8], usize) -> Result<Value, SqlError>,
) -> Result<Vec<Value>, SqlError> {
    let mut reader = CopyReader::new(data, options)?;
    let mut values = Vec::new();
    for line in 1u64.. {
        let place = || format!("COPY {table}, line {line}");
        let at_line = |error: SqlError| error.with("where", place());
        let Some(fields) = reader.row(names).map_err(at_line)? else { break };
        if line == 1 && options.header != HeaderLine::Absent {
            let expected = names.iter().map(|name| Some(name.as_bytes()));
            if options.header == HeaderLine::Matching
                && !fields.iter().map(Option::as_deref).eq(expected)
            {
                let message =
                    format!("the header line does not name the columns {}", names.join(", "));
                return Err(at_line(malformed(message)));
            }
            continue;
        }
        if fields.len() > names.len() {
            return Err(at_line(malformed("extra data after last expected column")));
        }
        if let Some(name) = names.get(fields.len()) {
            return Err(at_line(malformed(format!("missing data for column \"{name}\""))));
        }
        for (index, (field, name)) in fields.iter().zip(names).enumerate() {
            let value = field.as_ref().map_or(Ok(Value::Null), |bytes| read(bytes, index));
            values.push(
                value
                    .map_err(|error| error.with("where", format!("{}, column {name}", place())))?,
            );
        }
        if values.len() > most {
            break;
        }
    }
    Ok(values)
}

fn select(table: &str, columns: &[String]) -> String {
    let list = if columns.is_empty() { "*".to_owned() } else { columns.join(", ") };
    format!("select {list} from {table}")
}
