//! MySQL's statements that show the catalog, as plain queries on it.

use crate::engine::Call;
use crate::sql::{
    Dialect, SqlError, SqlState, Statement, Value, bare_words, placeholder_index, words,
};
use crate::tables::{Step, Stop};

const DESCRIBE: &str = "select column_name as `Field`, column_type as `Type`, is_nullable as `Null`, column_key as `Key`, \
                        shown_default as `Default`, extra as `Extra` from stuntdb.described \
                        where table_name = ? and column_name like ? order by ordinal_position";

/// The labels of Connector/J's query for a routine's parameters, and the column that has each.
const JDBC_COLUMNS: [(&str, &str); 10] = [
    ("procedure_cat", "specific_schema"),
    ("function_cat", "specific_schema"),
    ("procedure_name", "specific_name"),
    ("function_name", "specific_name"),
    ("precision", "digits"),
    ("procedure_schem", "nothing"),
    ("function_schem", "nothing"),
    ("remarks", "nothing"),
    ("column_def", "nothing"),
    ("char_octet_length", "length"),
];

pub(in crate::builtins) struct Rewritten {
    sql: String,
    /// The value of each placeholder, or the index of the client's argument that has it.
    values: Vec<Result<Value, usize>>,
    /// The table that is described.
    table: Option<String>,
}

impl Rewritten {
    pub(super) fn of(statement: &Statement) -> Option<Self> {
        let text =
            Some(statement.normalized()).filter(|_| statement.form.dialect == Dialect::Mysql)?;
        if text.starts_with("select specific_schema as ") {
            return Self::for_connector_j(statement);
        }
        let words =
            (text.starts_with("desc") || text.starts_with("show ")).then(|| bare_words(text))?;
        let (table, pattern) = match &Vec::from_iter(words.iter().map(String::as_str))[..] {
            ["describe" | "desc", table] | ["show", "columns" | "fields", "from" | "in", table] => {
                (table.to_string(), Ok("%".into()))
            }
            ["show", "columns" | "fields", "from" | "in", table, "like", "$1"] => {
                (table.to_string(), Err(0))
            }
            _ => return None,
        };
        Some(Self {
            sql: DESCRIBE.to_owned(),
            values: vec![Ok(table.as_str().into()), pattern],
            table: Some(table),
        })
    }

    /// Its select list turns MySQL's types into JDBC's, and the rest of it is plain.
    fn for_connector_j(statement: &Statement) -> Option<Self> {
        let labels = &statement.form.labels;
        let (_, rest) =
            statement.normalized().split_once(" from information_schema.parameters where ")?;
        JDBC_COLUMNS[..2].iter().find(|(label, _)| labels[0].eq_ignore_ascii_case(label))?;
        let item = |label: &String| {
            let name = label.to_lowercase();
            let column = JDBC_COLUMNS
                .iter()
                .find(|(known, _)| *known == name)
                .map_or(if name.starts_with("sql_") { "nothing" } else { &name }, |it| it.1);
            format!("`{column}` as `{label}`")
        };
        let rest = words(rest);
        let unnumbered =
            Vec::from_iter(rest.iter().map(|word| placeholder_index(word).map_or(*word, |_| "?")))
                .join(" ");
        let sql = format!(
            "select {} from stuntdb.jdbc_parameters where {unnumbered}",
            Vec::from_iter(labels.iter().map(item)).join(", ")
        );
        Some(Self {
            sql,
            values: rest.into_iter().filter_map(placeholder_index).map(Err).collect(),
            table: None,
        })
    }

    pub(super) fn statement(&self, call: &Call<'_>) -> Option<Statement> {
        let value = |given: &Result<Value, usize>| {
            given.clone().unwrap_or_else(|index| {
                call.statement.values.get(index).cloned().unwrap_or_default()
            })
        };
        let statement = call.engine.normalizer().parse(&self.sql, Dialect::Mysql).ok()?.pop()?;
        Some(statement.bind(&Vec::from_iter(self.values.iter().map(value))))
    }

    /// Refuses to describe a table that is not there.
    pub(super) fn check(&self, call: &Call<'_>) -> Step<()> {
        match self.table.as_ref().filter(|name| {
            call.schema.tables().iter().all(|it| !it.name.eq_ignore_ascii_case(name))
        }) {
            Some(name) if !call.schema.tables().is_empty() => Err(Stop::Refused(SqlError::new(
                SqlState::UNDEFINED_TABLE,
                format!("Table '{}.{name}' doesn't exist", call.connection.database),
            ))),
            _ => Ok(()),
        }
    }
}
