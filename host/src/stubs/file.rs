//! The documents of a stub file, and what they say above their stubs.

use super::outcome::FileKind;
use super::stub::{STUB_KEYS, Stub, StubReader};
use crate::engine::ServerInfo;
use crate::files::{Content, LineError, LoadContext, MapEntry, Node, Problem, Yaml, as_yaml};
use crate::sql::types::NamedType;
use crate::sql::{Dialect, Schema};
use std::sync::Arc;

/// The newest versions of the formats that this release reads, and the ones it writes.
const STUB_VERSION: u64 = 1;
pub(crate) const RECORDING_VERSION: u64 = 2;

/// Is offered each item of `stubs` first, and says whether it has taken it.
type ItemReader<'r> = &'r mut dyn FnMut(&Node<'_>, &ServerInfo) -> Result<bool, LineError>;

pub(super) const FILE_KEYS: [&str; 7] =
    ["version", "tables", "server", "types", "stubs", "database", "$schema"];
pub(super) const TYPE_KEYS: [&str; 4] = ["name", "oid", "array_oid", "labels"];

/// Reads the keys that stand beside `stubs` at the top of a document.
fn read_header(
    header: &mut ServerInfo,
    entries: &[MapEntry<'_>],
    (schema, newest): (&Schema, u64),
) -> Result<(), LineError> {
    // A newer file is likely to have keys that this release lacks: the version is the cause.
    if let Some(MapEntry { value, .. }) = entries.iter().find(|entry| entry.key == "version") {
        match value.number("`version`")? {
            0 => return Err(value.fault(format!("there is no version 0; write {newest}"))),
            known if known <= newest => {}
            newer => {
                return Err(value.fault(format!(
                    "this file has format version {newer}, and stuntdb {} reads version \
                         {newest}; upgrade stuntdb",
                    env!("CARGO_PKG_VERSION")
                )));
            }
        }
    }
    for MapEntry { key, line, value } in entries {
        match &**key {
            "server" => {
                let dialects = [Dialect::Postgres, Dialect::Mysql];
                let versions = value.fields("`server`", dialects.map(Dialect::name))?;
                for (dialect, version) in dialects.into_iter().zip(versions) {
                    if let Some(version) = version {
                        header.versions.retain(|(of, _)| *of != dialect);
                        header.versions.push((dialect, version.text("a version")?.to_owned()));
                    }
                }
            }
            "database" => header.database = Some(value.text("`database`")?.to_owned()),
            "tables" => header.tables.extend(served_tables(value, schema)?),
            "types" => {
                for node in value.list("`types`")? {
                    let named = named_type(node)?;
                    header.types.retain(|other| other.name != named.name);
                    header.types.push(Arc::new(named));
                }
            }
            // A place for anchors, as in Compose files.
            key if FILE_KEYS.contains(&key) || key.starts_with("x-") => {}
            key => return Err(LineError::unknown(*line, "key", key, &FILE_KEYS[..6])),
        }
    }
    Ok(())
}

fn served_tables(node: &Node<'_>, schema: &Schema) -> Result<Vec<String>, LineError> {
    let names = match &node.content {
        Content::List(names) => &**names,
        _ => std::slice::from_ref(node),
    };
    let known = Vec::from_iter(schema.tables().into_iter().map(|table| &*table.name));
    let name = |node: &Node<'_>| match node.text("`tables`, which is `all` or a list of names,")? {
        _ if known.is_empty() => Err(node.fault("`tables` needs a schema.sql that creates some")),
        name if name == "all" || schema.table(name).is_some() => Ok(name.to_owned()),
        name => Err(LineError::unknown(node.line, "table", name, &[&["all"], &known[..]].concat())),
    };
    names.iter().map(name).collect()
}

fn named_type(node: &Node<'_>) -> Result<NamedType, LineError> {
    let [name, oid, array_oid, labels] = node.fields("a type", TYPE_KEYS)?;
    let name = name.ok_or_else(|| node.fault("a type needs a `name`"))?.text("`name`")?;
    let labels = labels.map(|labels| {
        let label = |label: &Node<'_>| label.text("a label").map(str::to_owned);
        labels.list("`labels`")?.iter().map(label).collect()
    });
    let mut named = NamedType::new(name, labels.transpose()?);
    for (given, field) in [(oid, &mut named.oid), (array_oid, &mut named.array_oid)] {
        if let Some(given) = given {
            let number = given.number("an OID")?.try_into();
            *field = number.map_err(|_| given.fault("an OID must fit in 32 bits"))?;
        }
    }
    Ok(named)
}

/// Hands each stub of a file to `take`, in order.
pub(crate) fn read(
    name: &str,
    text: &str,
    purpose: FileKind,
    context: LoadContext<'_>,
    take: &mut dyn FnMut(Stub),
    other: ItemReader<'_>,
) -> Result<ServerInfo, Problem> {
    let mut reader = StubReader::new(name, purpose, context);
    let text = as_yaml(text);
    let mut yaml = Yaml::new(&text);
    let newest = if purpose == FileKind::Recording { RECORDING_VERSION } else { STUB_VERSION };
    let mut item = |reader: &mut StubReader<'_>, node: &Node<'_>| match other(node, &reader.header)?
    {
        true => Ok(()),
        false => reader.stub(node).map(&mut *take),
    };
    while document(&mut yaml, &mut reader, newest, &mut item).map_err(|fault| fault.within(name))? {
    }
    Ok(reader.header)
}

/// Reads one document: a whole file, a list of stubs, or one stub. Returns false if there was none
/// left.
fn document<'a>(
    yaml: &mut Yaml<'a>,
    reader: &mut StubReader<'_>,
    newest: u64,
    item: &mut impl FnMut(&mut StubReader<'_>, &Node<'_>) -> Result<(), LineError>,
) -> Result<bool, LineError> {
    let (mut above, mut first_fault, schema) = (None, None, (reader.context.schema, newest));
    let mut sink = |entries: &[MapEntry<'a>], node: Node<'a>| {
        if above.replace(entries.len()).is_none() {
            read_header(&mut reader.header, entries, schema)?;
        }
        // Reading goes on after a fault, as a `version` further down may explain it.
        if first_fault.is_none() {
            first_fault = item(reader, &node).err();
        }
        Ok(())
    };
    let Some(root) = yaml.document(Some(("stubs", &mut sink)))? else { return Ok(false) };
    let is_stub = |entries: &[MapEntry<'_>]| {
        entries.iter().any(|entry| STUB_KEYS.contains(&&*entry.key))
            && !entries
                .iter()
                .any(|entry| FILE_KEYS.contains(&&*entry.key) && entry.key != "database")
    };
    let stubs = match &root.content {
        _ if root.is_null() => &[],
        Content::List(stubs) => &**stubs,
        Content::Map(entries) if is_stub(entries) => std::slice::from_ref(&root),
        Content::Map(entries) => {
            let rest = entries.get(above.unwrap_or(0)..).unwrap_or_default();
            read_header(&mut reader.header, rest, schema)?;
            if let Some(late) = rest.iter().find(|entry| entry.key == "types" && above.is_some()) {
                return Err(LineError::new(late.line, "`types` must come before `stubs`"));
            }
            match rest.iter().find(|entry| entry.key == "stubs" && !entry.value.is_null()) {
                Some(stubs) => stubs.value.list("`stubs`")?,
                None => &[],
            }
        }
        Content::Scalar(..) => {
            return Err(root.fault("expected `stubs:` and a list of stubs, or one stub"));
        }
    };
    for node in stubs {
        item(reader, node)?;
    }
    first_fault.map_or(Ok(true), Err)
}
