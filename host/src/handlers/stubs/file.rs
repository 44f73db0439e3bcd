//! The documents of a stub file, and what they say above their stubs.

use super::stub::{Purpose, Reader, STUB_KEYS, Stub};
use crate::handlers::data::{Content, Entry, Fault, Node, Yaml, as_yaml};
use crate::handlers::{Context, Problem};
use crate::sql::Dialect;
use crate::sql::types::NamedType;
use std::sync::Arc;

/// The newest version of the format that this release reads, and the one it writes.
pub(crate) const VERSION: u64 = 1;
pub(super) const FILE_KEYS: [&str; 5] = ["version", "server", "types", "stubs", "$schema"];
pub(super) const TYPE_KEYS: [&str; 4] = ["name", "oid", "array_oid", "labels"];

/// What a file says of the database that it stands for.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Header {
    pub servers: Vec<(Dialect, String)>,
    pub types: Vec<Arc<NamedType>>,
}

impl Header {
    pub(crate) fn server_version(&self, dialect: Dialect) -> Option<String> {
        self.servers.iter().find(|(of, _)| *of == dialect).map(|(_, version)| version.clone())
    }

    fn read(&mut self, entries: &[Entry<'_>]) -> Result<(), Fault> {
        // A newer file is likely to have keys that this release lacks: the version is the cause.
        if let Some(Entry { value, .. }) = entries.iter().find(|entry| entry.key == "version") {
            match value.number("`version`")? {
                VERSION => {}
                0 => return Err(value.fault(format!("there is no version 0; write {VERSION}"))),
                newer => {
                    return Err(value.fault(format!(
                        "this file has format version {newer}, and stuntdb {} reads version \
                         {VERSION}; upgrade stuntdb",
                        env!("CARGO_PKG_VERSION")
                    )));
                }
            }
        }
        for Entry { key, line, value } in entries {
            match &**key {
                "server" => {
                    let dialects = [Dialect::Postgres, Dialect::Mysql];
                    let versions = value.fields("`server`", dialects.map(Dialect::name))?;
                    for (dialect, version) in dialects.into_iter().zip(versions) {
                        if let Some(version) = version {
                            self.servers.retain(|(of, _)| *of != dialect);
                            self.servers.push((dialect, version.text("a version")?.to_owned()));
                        }
                    }
                }
                "types" => {
                    for node in value.list("`types`")? {
                        let named = named_type(node)?;
                        self.types.retain(|other| other.name != named.name);
                        self.types.push(Arc::new(named));
                    }
                }
                // A place for anchors, as in Compose files.
                key if FILE_KEYS.contains(&key) || key.starts_with("x-") => {}
                key => return Err(Fault::unknown(*line, "key", key, &FILE_KEYS[..4])),
            }
        }
        Ok(())
    }
}

fn named_type(node: &Node<'_>) -> Result<NamedType, Fault> {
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
    purpose: Purpose,
    context: Context<'_>,
    take: &mut dyn FnMut(Stub),
) -> Result<Header, Problem> {
    let mut reader = Reader::new(name, purpose, context);
    let text = as_yaml(text);
    let mut yaml = Yaml::new(&text);
    while document(&mut yaml, &mut reader, take).map_err(|fault| fault.within(name))? {}
    Ok(reader.header)
}

/// Reads one document: a whole file, a list of stubs, or one stub. False at the end.
fn document<'a>(
    yaml: &mut Yaml<'a>,
    reader: &mut Reader<'_>,
    take: &mut dyn FnMut(Stub),
) -> Result<bool, Fault> {
    let (mut above, mut first_fault) = (None, None);
    let mut sink = |entries: &[Entry<'a>], node: Node<'a>| {
        if above.replace(entries.len()).is_none() {
            reader.header.read(entries)?;
        }
        // Reading goes on after a fault, as a `version` further down may explain it.
        if first_fault.is_none() {
            first_fault = reader.stub(&node).map(&mut *take).err();
        }
        Ok(())
    };
    let Some(root) = yaml.document(Some(("stubs", &mut sink)))? else { return Ok(false) };
    let is_stub = |entries: &[Entry<'_>]| {
        entries.iter().any(|entry| STUB_KEYS.contains(&&*entry.key))
            && !entries.iter().any(|entry| FILE_KEYS.contains(&&*entry.key))
    };
    let stubs = match &root.content {
        _ if root.is_null() => &[],
        Content::List(stubs) => &**stubs,
        Content::Map(entries) if is_stub(entries) => std::slice::from_ref(&root),
        Content::Map(entries) => {
            let rest = entries.get(above.unwrap_or(0)..).unwrap_or_default();
            reader.header.read(rest)?;
            if let Some(late) = rest.iter().find(|entry| entry.key == "types" && above.is_some()) {
                return Err(Fault::new(late.line, "`types` must come before `stubs`"));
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
        take(reader.stub(node)?);
    }
    first_fault.map_or(Ok(true), Err)
}
