//! A value as a file spells it, before any type is applied.

use super::LineError;
use std::borrow::Cow;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quoting {
    /// The scalar is YAML without quotes.
    Plain,
    Quoted,
    /// The scalar has YAML's `!!binary` tag, so its text is base64.
    Binary,
    /// A CSV field without quotes.
    Field,
    QuotedField,
    /// The row has no such key, which is NULL unless the column has a default.
    Omitted,
}

/// Collections are shared, so that a YAML alias costs no copy.
#[derive(Clone, Debug)]
pub(crate) enum Content<'a> {
    Scalar(Cow<'a, str>, Quoting),
    List(Rc<[Node<'a>]>),
    Map(Rc<[MapEntry<'a>]>),
}

#[derive(Clone, Debug)]
pub(crate) struct Node<'a> {
    pub line: usize,
    pub content: Content<'a>,
}

#[derive(Clone, Debug)]
pub(crate) struct MapEntry<'a> {
    pub key: Cow<'a, str>,
    pub line: usize,
    pub value: Node<'a>,
}

impl<'a> Node<'a> {
    pub(crate) fn scalar(line: usize, text: impl Into<Cow<'a, str>>, style: Quoting) -> Self {
        Self { line, content: Content::Scalar(text.into(), style) }
    }

    pub(crate) fn is_null(&self) -> bool {
        match &self.content {
            Content::Scalar(text, Quoting::Plain) => {
                matches!(&**text, "" | "~" | "null" | "Null" | "NULL")
            }
            Content::Scalar(text, Quoting::Field | Quoting::Omitted) => text.is_empty(),
            _ => false,
        }
    }

    pub(crate) fn fault(&self, message: impl Into<String>) -> LineError {
        LineError::new(self.line, message)
    }

    /// The text of any scalar, NULL included.
    pub(crate) fn spelling(&self) -> Option<&str> {
        match &self.content {
            Content::Scalar(text, _) => Some(text),
            _ => None,
        }
    }

    /// `what` names the value in the message, here and below.
    pub(crate) fn text(&self, what: &str) -> Result<&str, LineError> {
        match self.spelling() {
            Some(_) if self.is_null() => Err(self.fault(format!("{what} has no value"))),
            Some(text) => Ok(text),
            None => Err(self.fault(format!(
                "{what} must be text; put it in quotes if it holds `: `, brackets or braces"
            ))),
        }
    }

    pub(crate) fn number(&self, what: &str) -> Result<u64, LineError> {
        let number = self.spelling().and_then(|text| text.parse().ok());
        number.ok_or_else(|| self.fault(format!("{what} must be a whole number, 0 or more")))
    }

    pub(crate) fn flag(&self, what: &str) -> Result<bool, LineError> {
        match self.spelling() {
            Some("true" | "True" | "TRUE") => Ok(true),
            Some("false" | "False" | "FALSE") => Ok(false),
            _ => Err(self.fault(format!("{what} must be true or false"))),
        }
    }

    pub(crate) fn list(&self, what: &str) -> Result<&[Node<'a>], LineError> {
        match &self.content {
            Content::List(items) => Ok(items),
            _ => Err(self.fault(format!("{what} must be a list, such as [a, b]"))),
        }
    }

    pub(crate) fn map(&self, what: &str) -> Result<&[MapEntry<'a>], LineError> {
        match &self.content {
            Content::Map(entries) => Ok(entries),
            _ => Err(self.fault(format!("{what} must be a map of `key: value`"))),
        }
    }

    /// The values of a map in the order of `keys`. Any other key is refused.
    pub(crate) fn fields<const N: usize>(
        &self,
        what: &str,
        keys: [&str; N],
    ) -> Result<[Option<&Node<'a>>; N], LineError> {
        let mut values = [None; N];
        for entry in self.map(what)? {
            match keys.iter().position(|key| *key == entry.key) {
                Some(index) => values[index] = Some(&entry.value),
                None => return Err(LineError::unknown(entry.line, "key", &entry.key, &keys)),
            }
        }
        Ok(values)
    }
}
