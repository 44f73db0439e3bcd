//! Splits CSV into records. The `csv` crate does not tell whether a field was quoted, which is all
//! that parts NULL from the empty string, and it lets an unclosed quote swallow the file.

use super::{LineError, Node, Quoting};
use std::borrow::Cow;

pub(super) struct Records<'a> {
    rest: &'a str,
    line: usize,
    delimiter: char,
    crlf: bool,
}

impl<'a> Records<'a> {
    pub(super) fn new(text: &'a str, line: usize, delimiter: char) -> Self {
        let crlf = text.split_once('\n').is_some_and(|(first, _)| first.ends_with('\r'));
        Self { rest: text, line, delimiter, crlf }
    }

    fn record(&mut self) -> Result<Vec<Node<'a>>, LineError> {
        LineError::charge(self.line, 0)?;
        let mut fields = vec![self.field()?];
        while let Some(rest) = self.rest.strip_prefix(self.delimiter) {
            self.rest = rest;
            fields.push(self.field()?);
        }
        let rest = self.rest.trim_start_matches('\r');
        self.rest = rest.strip_prefix('\n').unwrap_or(rest);
        self.line += 1;
        Ok(fields)
    }

    fn field(&mut self) -> Result<Node<'a>, LineError> {
        let (line, ends) = (self.line, [self.delimiter, '\n', '\r']);
        let Some(inside) = self.rest.trim_start_matches(' ').strip_prefix('"') else {
            let (text, rest) = self.rest.split_at(self.rest.find(ends).unwrap_or(self.rest.len()));
            self.rest = rest;
            return Ok(Node::scalar(line, text, Quoting::Field));
        };
        let mut rest = inside;
        let after = loop {
            let Some((_, after)) = rest.split_once('"') else {
                return Err(LineError::new(line, "a quote opens here and never closes"));
            };
            match after.strip_prefix('"') {
                Some(more) => rest = more,
                None => break after,
            }
        };
        let text = &inside[..inside.len() - after.len() - 1];
        self.line += text.matches('\n').count();
        self.rest = after.trim_start_matches(' ');
        if !self.rest.is_empty() && !self.rest.starts_with(ends) {
            let message = "text follows a closing quote; inside quotes, write a quote as \"\"";
            return Err(LineError::new(line, message));
        }
        let text =
            if text.contains('"') { text.replace("\"\"", "\"").into() } else { Cow::from(text) };
        // What changed the ends of the file's lines changed those in its cells too.
        let text =
            if self.crlf && text.contains('\r') { text.replace("\r\n", "\n").into() } else { text };
        Ok(Node::scalar(line, text, Quoting::QuotedField))
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = Result<Vec<Node<'a>>, LineError>;

    /// Blank rows are left out. An error is the last item.
    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            let record = self.record().inspect_err(|_| self.rest = "");
            if !record.as_ref().is_ok_and(|fields| fields.iter().all(is_blank)) {
                return Some(record);
            }
        }
        None
    }
}

fn is_blank(field: &Node<'_>) -> bool {
    matches!(&field.content, super::Content::Scalar(text, Quoting::Field) if text.trim().is_empty())
}
