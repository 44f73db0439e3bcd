//! Finds the tables and rows in a YAML or JSON data file, as other tools lay them out.

use crate::files::{Content, LineError, MapEntry, Node, Quoting, Yaml, position};
use crate::sql::types::Base;
use crate::sql::{Schema, Table};
use indexmap::IndexMap;
use ring::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};
use uuid::Uuid;

/// Rails fills these columns in a row that leaves them out.
const TIMESTAMPS: [&str; 4] = ["created_at", "created_on", "updated_at", "updated_on"];

/// The table that a data file means by a name, which DbUnit writes in capitals.
pub(super) fn table_called<'s>(schema: &'s Schema, name: &str) -> Option<&'s Table> {
    schema.table(name).or_else(|| schema.table(&name.to_lowercase()))
}

/// The rows of every document, as maps, under the name of their collection. `own` is the name of the
/// collection that the file is called after.
pub(super) fn read<'a>(
    text: &'a str,
    own: &str,
    schema: &Schema,
) -> Result<IndexMap<String, Vec<Node<'a>>>, LineError> {
    if text.trim().is_empty() {
        return Err(LineError::new(1, "the file is empty; write [] for a data set without rows"));
    }
    let (mut yaml, mut found) = (Yaml::new(text), IndexMap::<_, Vec<_>>::new());
    let table = table_called(schema, own);
    while let Some(document) =
        yaml.document(None).or_else(|fault| refuse_erb(text).and(Err(fault)))?
    {
        let entries = match &document.content {
            _ if document.is_null() => continue,
            Content::Map(entries) => entries,
            _ => {
                document.list("").map(drop).or_else(|_| refuse_erb(text))?;
                found
                    .entry(own.to_owned())
                    .or_default()
                    .extend_from_slice(document.list("a data set")?);
                continue;
            }
        };
        let has = |test: fn(&Content<'_>) -> bool| entries.iter().any(|it| test(&it.value.content));
        if has(|it| matches!(it, Content::Map(_)))
            || (table.is_some() && !has(|it| matches!(it, Content::List(_))))
        {
            refuse_erb(text)?;
            let settings = entries
                .iter()
                .filter(|it| it.key == "_fixture")
                .filter_map(|it| it.value.map("").ok());
            let ignored = Vec::from_iter(
                settings
                    .flatten()
                    .filter(|it| it.key == "ignore")
                    .flat_map(|it| it.value.list("").unwrap_or(std::slice::from_ref(&it.value)))
                    .filter_map(Node::spelling),
            );
            let rows = entries.iter().filter(|it| {
                !matches!(&*it.key, "DEFAULTS" | "_fixture") && !ignored.contains(&&*it.key)
            });
            let rows = rows.map(|row| labelled(row, table)).collect::<Result<Vec<_>, _>>()?;
            found.entry(own.to_owned()).or_default().extend(rows);
            continue;
        }
        for MapEntry { key, line, value } in entries.iter() {
            let rows =
                if value.is_null() { &[] } else { value.list(&format!("the rows of `{key}`"))? };
            let name = match table_called(schema, key) {
                Some(table) => table.name.clone(),
                None if schema.tables().is_empty() => key.to_string(),
                None => {
                    let known = Vec::from_iter(schema.tables().into_iter().map(|it| &*it.name));
                    let near = position(&known, key);
                    known[near.ok_or_else(|| LineError::unknown(*line, "table", key, &known))?]
                        .to_owned()
                }
            };
            found.entry(name).or_default().extend(rows.iter().map(with_nulls));
        }
    }
    if found.is_empty() {
        found.insert(own.to_owned(), Vec::new());
    }
    Ok(found)
}

/// DbUnit's users write NULL as `"[null]"`.
fn with_nulls<'a>(row: &Node<'a>) -> Node<'a> {
    let Content::Map(fields) = &row.content else { return row.clone() };
    let field = |field: &MapEntry<'a>| match field.value.spelling() {
        Some("[null]" | "[NULL]") => {
            MapEntry { value: Node::scalar(field.line, "", Quoting::Plain), ..field.clone() }
        }
        _ => field.clone(),
    };
    Node { line: row.line, content: Content::Map(fields.iter().map(field).collect()) }
}

/// Rails runs its fixtures through Ruby first. Taken as text, such a tag would be a wrong value.
fn refuse_erb(text: &str) -> Result<(), LineError> {
    let is_erb = |line: &str| line.contains("<%") && !line.trim_start().starts_with('#');
    text.lines().position(is_erb).map_or(Ok(()), |index| {
        Err(LineError::new(
            index + 1,
            "stuntdb does not run ERB; write out the value of this `<% %>` tag",
        ))
    })
}

/// Makes a plain row of one that Rails names by a label.
fn labelled<'a>(row: &MapEntry<'a>, table: Option<&Table>) -> Result<Node<'a>, LineError> {
    let (label, line) = (&*row.key, row.line);
    let column = |name: &str| table?.columns.iter().find(|it| it.name == name);
    let field = |name: &str, text: String, line| MapEntry {
        key: name.to_owned().into(),
        line,
        value: Node::scalar(line, text, Quoting::Plain),
    };
    let id = |name: &str, label: &str| {
        id_of(label, column(name).is_some_and(|it| it.sql_type.base == Base::Uuid))
    };
    if !row.value.is_null() && row.value.spelling().is_some() {
        return Err(row
            .value
            .fault("a data set must be a list of rows, or a map of tables or of labelled rows"));
    }
    let given =
        if row.value.is_null() { &[] } else { row.value.map(&format!("the row `{label}`"))? };
    let mut fields = Vec::new();
    for mut entry in given.iter().cloned() {
        if let Content::Scalar(text, _) = &mut entry.value.content
            && text.contains("$LABEL")
        {
            *text = text.replace("$LABEL", label).into();
        }
        // Ruby reads `:name` as a symbol, and stores its name.
        if let Content::Scalar(text, Quoting::Plain) = &mut entry.value.content
            && let Some(name) =
                text.strip_prefix(':').filter(|it| it.starts_with(char::is_alphabetic))
        {
            *text = name.to_owned().into();
        }
        let (reference, kind) = (format!("{}_id", entry.key), format!("{}_type", entry.key));
        if column(&entry.key).is_some() || column(&reference).is_none() {
            fields.push(entry);
        } else if entry.value.is_null() {
            fields.push(MapEntry { key: reference.into(), ..entry });
        } else {
            // A polymorphic association is written as `label (Class)`.
            let text = entry.value.text(&format!("`{}`", entry.key))?;
            let typed = text
                .strip_suffix(')')
                .and_then(|it| it.rsplit_once('('))
                .filter(|_| column(&kind).is_some());
            fields.push(field(
                &reference,
                id(&reference, typed.map_or(text, |it| it.0.trim_end())),
                entry.line,
            ));
            fields.extend(typed.map(|(_, class)| field(&kind, class.to_owned(), entry.line)));
        }
    }
    let key = match table.map(|table| (table, &table.key[..])) {
        None => Some("id"),
        Some((table, [only])) => Some(&*table.columns[*only].name),
        Some(_) => None,
    };
    let now = jiff::Timestamp::now().strftime("%F %T").to_string();
    let times = TIMESTAMPS
        .into_iter()
        .filter(|name| column(name).is_some())
        .map(|name| (name, now.clone()));
    for (name, text) in key.map(|name| (name, id(name, label))).into_iter().chain(times) {
        if fields.iter().all(|it| it.key != name) {
            fields.push(field(name, text, line));
        }
    }
    Ok(Node { line, content: Content::Map(fields.into()) })
}

/// The key that Rails derives from a label, so that its tests find the row by that label.
fn id_of(label: &str, is_uuid: bool) -> String {
    if !is_uuid {
        return (crc32fast::hash(label.as_bytes()) % ((1 << 30) - 1)).to_string();
    }
    let hash = digest(
        &SHA1_FOR_LEGACY_USE_ONLY,
        &[Uuid::NAMESPACE_OID.as_bytes(), label.as_bytes()].concat(),
    );
    uuid::Builder::from_sha1_bytes(std::array::from_fn(|index| hash.as_ref()[index]))
        .into_uuid()
        .to_string()
}
