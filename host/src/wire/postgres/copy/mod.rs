//! COPY FROM STDIN, which handlers get as one insert, and COPY TO STDOUT, which they get as a query.

mod options;
mod read;
mod write;

use super::answer::Answer;
use super::client::Client;
use super::frame::Frame;
use super::{Stop, quoted, read_value, rows, violation};
use crate::engine::{ResultSet, Sent};
use crate::sql::{Command, CopySource, SqlError, SqlType, Statement, Value};
use crate::text::size;
use options::{Format, Header, Options};
use pgwire::messages::PgWireFrontendMessage as Frontend;
use pgwire::messages::copy::{CopyDone, CopyInResponse, CopyOutResponse};
use read::{Reader, malformed};
use std::pin::pin;

/// Where copied rows go.
struct Target<'a> {
    table: &'a str,
    /// As SQL spells them.
    spelled: Vec<String>,
    names: Vec<String>,
    types: Vec<SqlType>,
}

impl Client {
    /// Answers up to the tag.
    pub(super) async fn copy(&mut self, statement: Statement) -> Result<Answer, Stop> {
        let Some(Command::Copy(copy)) = &statement.form.command else {
            return self.run(statement, Sent::Nothing, None).await;
        };
        self.check_not_failed(&statement)?;
        let options = Options::new(copy, &statement.values)?;
        if let CopySource::Table { columns, .. } = &copy.source
            && let Some(twice) = options::repeated(columns)
        {
            let message =
                format!("column \"{}\" specified more than once", twice.trim_matches('"'));
            return Err(SqlError::new("42701", message).into());
        }
        let count = match &copy.source {
            CopySource::Table { name, columns } if copy.from_client => {
                let target = self.target(name, columns, &options).await?;
                self.copy_in(&statement, &target, &options).await?
            }
            CopySource::Table { name, columns } => {
                self.copy_out(&statement, &select(name, columns), &options).await?
            }
            CopySource::Query(query) => self.copy_out(&statement, query, &options).await?,
        };
        Ok(Answer::counted(&statement, "COPY", count))
    }

    pub(super) fn parse_one(&mut self, text: &str) -> Result<Statement, SqlError> {
        let mut statements = self.session.parse(text)?;
        match statements.pop() {
            Some(statement) if statements.is_empty() => Ok(statement),
            _ => Err(SqlError::new("42601", "COPY takes one statement")),
        }
    }

    async fn copy_out(
        &mut self,
        copy: &Statement,
        query: &str,
        options: &Options,
    ) -> Result<u64, Stop> {
        let statement = Statement { sql: copy.sql.clone(), ..self.parse_one(query)? };
        let binary = options.format == Format::Binary;
        self.session.connection_mut().binary = vec![binary];
        let answer = self.run(statement, Sent::CopyQuery(query.into()), None).await?;
        let result: ResultSet = answer.result.ok_or_else(|| {
            self.session.reject(SqlError::new("39000", "COPY TO needs rows, but got a count"))
        })?;
        let names: Vec<String> = result.columns.iter().map(|column| column.name.clone()).collect();
        options.check_columns(&names)?;
        let (format, width) = (i16::from(binary), result.columns.len());
        let out = &mut self.socket.out;
        let start = out.bytes.len();
        out.send(&CopyOutResponse::new(binary.into(), width as i16, vec![format; width]));
        let settings = &self.session.connection().settings;
        let encoder = rows::Encoder::new(settings, &result.columns, self.engine.limits());
        let count = write::write(&result, options, &encoder, out).map_err(|error| {
            out.bytes.truncate(start);
            self.session.reject(error)
        })?;
        out.send(&CopyDone::new());
        Ok(count)
    }

    async fn target<'a>(
        &mut self,
        table: &'a str,
        listed: &[String],
        options: &Options,
    ) -> Result<Target<'a>, Stop> {
        let query = self.parse_one(&select(table, listed))?;
        self.session.connection_mut().declared.clear();
        let description =
            self.socket.line.attend(pin!(self.session.describe(&query, &[]))).await??;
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
            let error = SqlError::new("0A000", format!("COPY needs the {needs} of {table}"))
                .hint(format!("Put the table in schema.sql{remedy}."));
            return Err(error.into());
        }
        if names.len() > rows::MOST_COLUMNS {
            return Err(SqlError::new("54011", "COPY names too many columns").into());
        }
        options.check_columns(&names)?;
        let spelled = names.iter().map(|name| quoted(name)).collect();
        Ok(Target { table, spelled, names, types })
    }

    async fn copy_in(
        &mut self,
        copy: &Statement,
        target: &Target<'_>,
        options: &Options,
    ) -> Result<u64, Stop> {
        let (binary, width) = (options.format == Format::Binary, target.names.len());
        self.socket.out.send(&CopyInResponse::new(
            binary.into(),
            width as i16,
            vec![binary.into(); width],
        ));
        self.socket.flush().await?;
        let data = self.receive().await?;
        let values = self.read_values(&data, target, options)?;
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
        let answer = self.run(insert, Sent::CopyData(data.into()), None).await?;
        Ok(answer.tag.count.unwrap_or(count as u64))
    }

    /// All the data up to CopyDone.
    async fn receive(&mut self) -> Result<Vec<u8>, Stop> {
        let mut data = Vec::new();
        loop {
            match self.socket.next().await? {
                Frame::Message(Frontend::CopyData(chunk)) => {
                    if data.len() + chunk.data.len() > self.engine.limits().statement_size {
                        return Err(self.too_much_data().into());
                    }
                    data.extend_from_slice(&chunk.data);
                }
                Frame::Message(Frontend::CopyDone(_)) => return Ok(data),
                Frame::Message(Frontend::CopyFail(failure)) => {
                    let message = format!("COPY from stdin failed: {}", failure.message);
                    return Err(SqlError::new("57014", message).into());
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
        SqlError::new("54000", message).hint("Copy them in several parts, or raise the limit.")
    }

    /// The cells, row after row.
    fn read_values(
        &self,
        data: &[u8],
        target: &Target<'_>,
        options: &Options,
    ) -> Result<Vec<Value>, SqlError> {
        let Target { table, names, types, .. } = target;
        let zone = self.session.connection().settings.zone();
        let binary = options.format == Format::Binary;
        let mut reader = Reader::new(data, options)?;
        let mut values = Vec::new();
        for line in 1u64.. {
            let place = || format!("COPY {table}, line {line}");
            let at_line = |error: SqlError| error.with("where", place());
            let Some(fields) = reader.row(names).map_err(at_line)? else { break };
            if line == 1 && options.header != Header::Absent {
                let expected = names.iter().map(|name| Some(name.as_bytes()));
                if options.header == Header::Matching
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
            for ((field, sql_type), name) in fields.iter().zip(types).zip(names) {
                values.push(match field {
                    None => Value::Null,
                    Some(bytes) => read_value(bytes, sql_type, binary, zone).map_err(|error| {
                        error.with("where", format!("{}, column {name}", place()))
                    })?,
                });
            }
            // Empty fields take far more room as values than they did as data.
            if values.len() * "'',".len() > self.engine.limits().statement_size {
                return Err(self.too_much_data());
            }
        }
        Ok(values)
    }
}

fn select(table: &str, columns: &[String]) -> String {
    let list = if columns.is_empty() { "*".to_owned() } else { columns.join(", ") };
    format!("select {list} from {table}")
}
