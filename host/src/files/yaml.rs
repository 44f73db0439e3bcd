//! Reads YAML, and so JSON, into nodes that keep their lines and their spelling.

use super::{Content, LineError, MapEntry, Node, Quoting};
use foldhash::{HashMap, HashSet};
use saphyr_parser::{Event, Parser, ScalarStyle, ScanError, StrInput, Tag};
use std::borrow::Cow;

/// Deeper than any stub or JSON cell needs, and shallow enough to walk by recursion.
const MOST_DEPTH: usize = 64;
/// Aliases may add this many times the file's size, plus `ALIAS_ALLOWANCE` bytes.
const ALIAS_FACTOR: usize = 20;
const ALIAS_ALLOWANCE: usize = 4 << 20;

/// A node with its size and depth once aliases are expanded.
#[derive(Clone)]
struct Measured<'a> {
    node: Node<'a>,
    size: usize,
    depth: usize,
}

/// Takes the items of one long list as they are read, with the document's entries above it.
pub(crate) type Sink<'s, 'a> =
    &'s mut dyn FnMut(&[MapEntry<'a>], Node<'a>) -> Result<(), LineError>;

pub(crate) struct Yaml<'a> {
    text: &'a str,
    parser: Parser<'a, StrInput<'a>>,
    anchors: HashMap<usize, Measured<'a>>,
    alias_room: usize,
    line: usize,
}

impl<'a> Yaml<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Self {
            text,
            parser: Parser::new_from_str(text),
            anchors: HashMap::default(),
            alias_room: text.len().saturating_mul(ALIAS_FACTOR).saturating_add(ALIAS_ALLOWANCE),
            line: 1,
        }
    }

    /// The next document. With `stream`, the list under that top-level key goes to the sink and
    /// is left empty, so that a large file never sits in memory as a tree.
    pub(crate) fn document(
        &mut self,
        stream: Option<(&str, Sink<'_, 'a>)>,
    ) -> Result<Option<Node<'a>>, LineError> {
        loop {
            match self.next()? {
                Event::StreamEnd => return Ok(None),
                Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd => {}
                Event::MappingStart(..) => return Ok(Some(self.map(1, stream)?.node)),
                event => return Ok(Some(self.node(event, 0)?.node)),
            }
        }
    }

    fn next(&mut self) -> Result<Event<'a>, LineError> {
        LineError::charge(self.line, 0)?;
        match self.parser.next_event() {
            Some(Ok((event, span))) => {
                self.line = span.start.line();
                Ok(event)
            }
            Some(Err(error)) => Err(self.invalid(&error)),
            None => Ok(Event::StreamEnd),
        }
    }

    fn invalid(&self, error: &ScanError) -> LineError {
        let (line, column, cause) = (error.marker().line(), error.marker().col() + 1, error.info());
        // The parser places a tab at the start of the value before it.
        let is_tabbed = |text: &str| text.trim_start_matches(' ').starts_with('\t');
        let tabbed = self.text.lines().skip(line.saturating_sub(1)).position(is_tabbed);
        match tabbed.filter(|_| cause.contains("tab")) {
            Some(further) => {
                LineError::new(line + further, "YAML takes no tabs. Indent with spaces")
            }
            None if cause.contains("recursion") => too_deep(line),
            None if self.text.contains(":\u{a0}") => LineError::new(
                line,
                "a no-break space follows a colon near here; type a plain space",
            ),
            None => LineError::new(
                line,
                format!(
                    "not valid YAML at column {column}: {cause}. Indent with spaces, and quote \
                     text that holds `: `, ` #` or brackets"
                ),
            ),
        }
    }

    fn node(&mut self, event: Event<'a>, depth: usize) -> Result<Measured<'a>, LineError> {
        let line = self.line;
        if depth > MOST_DEPTH {
            return Err(too_deep(line));
        }
        let (measured, anchor) = match event {
            Event::Scalar(text, style, anchor, tag) => {
                let size = text.len() + 1;
                let node = Node::scalar(line, text, self.style(style, tag.as_deref())?);
                (Measured { node, size, depth: 0 }, anchor)
            }
            Event::SequenceStart(anchor, _) => (self.list(depth + 1)?, anchor),
            Event::MappingStart(anchor, _) => (self.map(depth + 1, None)?, anchor),
            Event::Alias(anchor) => {
                let target = self.anchors.get(&anchor);
                let target = target.ok_or_else(|| LineError::new(line, "an alias holds itself"))?;
                self.alias_room = self.alias_room.checked_sub(target.size).ok_or_else(|| {
                    let message = format!(
                        "aliases expand to over {ALIAS_FACTOR} times the size of the file; share \
                         large results through `csv:` instead"
                    );
                    LineError::new(line, message)
                })?;
                LineError::charge(line, target.size)?;
                if depth + target.depth > MOST_DEPTH {
                    return Err(too_deep(line));
                }
                (target.clone(), 0)
            }
            _ => return Err(LineError::new(line, "the file ends in the middle of a value")),
        };
        if anchor != 0 {
            self.anchors.insert(anchor, measured.clone());
        }
        Ok(measured)
    }

    fn style(&self, style: ScalarStyle, tag: Option<&Tag>) -> Result<Quoting, LineError> {
        let Some(tag) = tag else {
            return Ok(if style == ScalarStyle::Plain { Quoting::Plain } else { Quoting::Quoted });
        };
        match (tag.is_yaml_core_schema(), tag.suffix.as_str()) {
            (true, "str" | "timestamp") => Ok(Quoting::Quoted),
            (true, "binary") => Ok(Quoting::Binary),
            (true, "null" | "bool" | "int" | "float") => Ok(Quoting::Plain),
            _ => {
                let message = format!("unknown tag `{tag}`; quote text that begins with `!`");
                Err(LineError::new(self.line, message))
            }
        }
    }

    fn list(&mut self, depth: usize) -> Result<Measured<'a>, LineError> {
        let (line, mut items, mut size, mut deepest) = (self.line, Vec::new(), 1, 0);
        loop {
            let item = match self.next()? {
                Event::SequenceEnd => break,
                event => self.node(event, depth)?,
            };
            size += item.size;
            deepest = deepest.max(item.depth);
            items.push(item.node);
        }
        let node = Node { line, content: Content::List(items.into()) };
        Ok(Measured { node, size, depth: deepest + 1 })
    }

    fn map(
        &mut self,
        depth: usize,
        mut stream: Option<(&str, Sink<'_, 'a>)>,
    ) -> Result<Measured<'a>, LineError> {
        let (start, mut size, mut deepest) = (self.line, 1, 0);
        let (mut entries, mut merged) = (Vec::new(), Vec::new());
        loop {
            let key = match self.next()? {
                Event::MappingEnd => break,
                event => self.node(event, depth)?,
            };
            size += key.size;
            let line = key.node.line;
            let Content::Scalar(key, style) = key.node.content else {
                return Err(LineError::new(line, "a key must be text"));
            };
            let value = match (self.next()?, &mut stream) {
                (Event::SequenceStart(..), Some((wanted, sink))) if *wanted == key => {
                    loop {
                        match self.next()? {
                            Event::SequenceEnd => break,
                            event => sink(&entries, self.node(event, depth + 1)?.node)?,
                        }
                    }
                    Node { line, content: Content::List([].into()) }
                }
                (event, _) => {
                    let mut value = self.node(event, depth)?;
                    size += value.size;
                    deepest = deepest.max(value.depth);
                    if value.node.is_null() {
                        // The parser puts a missing value where the next token is.
                        value.node.line = line;
                    }
                    value.node
                }
            };
            if key == "<<" && style == Quoting::Plain {
                let sources = value.list("").unwrap_or(std::slice::from_ref(&value));
                for source in sources {
                    merged.extend_from_slice(source.map("what `<<` merges")?);
                }
            } else {
                entries.push(MapEntry { key, line, value });
            }
        }
        let node = Node { line: start, content: Content::Map(merge(entries, merged)?.into()) };
        Ok(Measured { node, size, depth: deepest + 1 })
    }
}

fn too_deep(line: usize) -> LineError {
    LineError::new(line, format!("nested more than {MOST_DEPTH} levels deep"))
}

/// Rewrites JSON so that YAML reads it, and keeps its lines. JSON writers spell a character past
/// U+FFFF as two escapes, which YAML refuses. Any other text stays as it is.
pub(crate) fn as_yaml(text: &str) -> Cow<'_, str> {
    let has_pairs = text.contains("\\ud") || text.contains("\\uD");
    if !has_pairs || serde_json::from_str::<serde::de::IgnoredAny>(text).is_err() {
        return text.into();
    }
    let (mut joined, mut rest) = (String::with_capacity(text.len()), text);
    while let Some((before, escape)) = rest.find('\\').map(|at| rest.split_at(at)) {
        let pair = escape.get(..12).filter(|pair| pair.starts_with("\\u"));
        let whole = pair.and_then(|pair| serde_json::from_str::<char>(&format!("\"{pair}\"")).ok());
        let (taken, after) = escape.split_at(if whole.is_some() { 12 } else { 2 });
        joined += before;
        match whole {
            Some(whole) => joined.push(whole),
            None => joined += taken,
        }
        rest = after;
    }
    (joined + rest).into()
}

/// A map's own entries, which must differ in their keys, and those of `<<` that they leave open.
fn merge<'a>(
    mut own: Vec<MapEntry<'a>>,
    merged: Vec<MapEntry<'a>>,
) -> Result<Vec<MapEntry<'a>>, LineError> {
    let mut seen = HashSet::with_capacity_and_hasher(own.len(), Default::default());
    if let Some(again) = own.iter().find(|entry| !seen.insert(Cow::Borrowed(&*entry.key))) {
        let message = format!("`{}` is given twice; is a `- ` missing before it?", again.key);
        return Err(LineError::new(again.line, message));
    }
    let open: Vec<_> = merged.into_iter().filter(|entry| seen.insert(entry.key.clone())).collect();
    drop(seen);
    own.extend(open);
    Ok(own)
}
