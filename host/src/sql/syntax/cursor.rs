//! Reading a run of tokens from left to right.

use super::{Token, Tokens, type_end};

pub(crate) type TokenRun<'t> = &'t [Token<'t>];

#[derive(Clone, Copy)]
pub(crate) struct Cursor<'t> {
    /// What has not been read.
    pub rest: TokenRun<'t>,
}

impl<'t> Cursor<'t> {
    pub(crate) fn new(rest: TokenRun<'t>) -> Self {
        Self { rest }
    }

    pub(crate) fn is_done(&self) -> bool {
        self.rest.is_empty()
    }

    pub(crate) fn peek(&self) -> &'t Token<'t> {
        self.rest.at(0)
    }

    pub(crate) fn advance(&mut self, count: usize) -> TokenRun<'t> {
        let (taken, rest) = self.rest.split_at(count.min(self.rest.len()));
        self.rest = rest;
        taken
    }

    pub(crate) fn take(&mut self) -> &'t Token<'t> {
        self.advance(1).at(0)
    }

    /// Reads these words if they all come next.
    pub(crate) fn eat(&mut self, words: &[&str]) -> bool {
        self.rest.has(0, words) && !self.advance(words.len()).is_empty()
    }

    /// Reads one of these words if it comes next.
    pub(crate) fn eat_any(&mut self, words: &[&str]) -> bool {
        self.peek().is_any(words) && !self.advance(1).is_empty()
    }

    /// Reads any run of these words.
    pub(crate) fn skip(&mut self, words: &[&str]) -> TokenRun<'t> {
        self.advance(self.rest.skip(0, words))
    }

    /// What is inside the bracket that comes next, if it opens with `open`.
    pub(crate) fn bracket(&mut self, open: &str) -> Option<TokenRun<'t>> {
        self.peek().is(open).then(|| {
            let whole = self.advance(self.rest.after(0));
            whole.span(1, whole.len() - 1)
        })
    }

    pub(crate) fn name(&mut self) -> Option<&'t str> {
        self.peek().is_name().then(|| &*self.take().text)
    }

    /// Takes a name such as `a.b.c`, or nothing if none is next.
    pub(crate) fn path(&mut self) -> TokenRun<'t> {
        self.advance(self.rest.path_end(0))
    }

    pub(crate) fn type_name(&mut self) -> TokenRun<'t> {
        self.advance(type_end(self.rest, 0))
    }

    /// Up to the first of these words that starts a clause, outside brackets.
    pub(crate) fn until(&mut self, words: &[&str]) -> TokenRun<'t> {
        let rest = self.rest;
        self.advance(rest.until(0, |at| {
            rest.at(at).is_any(words)
                && !rest.before(at, 1).is_any(&["as", "within", "."])
                && !(rest.at(at).is("from") && rest.before(at, 1).is("distinct"))
        }))
    }

    /// The body of the clause that starts with `words`, if it comes next.
    pub(crate) fn clause(&mut self, words: &[&str], ends: &[&str]) -> Option<TokenRun<'t>> {
        self.eat(words).then(|| self.until(ends))
    }
}

/// The last name of `a.b.c`.
pub(crate) fn last_name<'t>(path: TokenRun<'t>) -> &'t str {
    &path.before(path.len(), 1).text
}
