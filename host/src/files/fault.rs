//! What is wrong at a line of a file whose name the caller knows.

use crate::files::Problem;
use crate::text::{clip, printable};

#[derive(Debug)]
pub(crate) struct LineError {
    pub line: usize,
    pub message: String,
}

impl LineError {
    pub(crate) fn new(line: usize, message: impl Into<String>) -> Self {
        Self { line, message: message.into() }
    }

    /// A name that is none of `known`, with the one that was probably meant.
    pub(crate) fn unknown<S: AsRef<str>>(line: usize, what: &str, name: &str, known: &[S]) -> Self {
        let known: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
        let name = clip(name, 80);
        let typed = name.to_lowercase();
        let nearest = known
            .iter()
            .map(|candidate| (strsim::jaro_winkler(&typed, &candidate.to_lowercase()), candidate))
            .max_by(|a, b| a.0.total_cmp(&b.0));
        let remedy = match nearest {
            Some((likeness, meant)) if likeness > 0.8 => format!("did you mean `{meant}`?"),
            Some(_) => format!("expected one of {}", clip(&known.join(", "), 400)),
            None => "there are none here".to_owned(),
        };
        Self::new(line, format!("unknown {what} `{name}`; {remedy}"))
    }

    /// Charges the budget for loading with what this line expands to.
    pub(crate) fn charge(line: usize, bytes: usize) -> Result<(), Self> {
        crate::budget::charge(bytes).map_err(|exceeded| Self::new(line, exceeded.to_string()))
    }

    pub(crate) fn within(self, file: &str) -> Problem {
        Problem::new(file, Some(self.line), printable(&self.message))
    }
}
