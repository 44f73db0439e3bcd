//! Tokens in a spelling that both dialects share, and ways to look at a run of them.

use std::borrow::Cow;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    /// A name or an unreserved keyword in lower case, however it was quoted.
    Word,
    /// A reserved word, in lower case.
    Keyword,
    /// A name that needs its quotes.
    Quoted,
    /// MySQL's `@name` or `@@name`.
    Variable,
    Number,
    /// The text is the string's content.
    String,
    /// MySQL's `_binary'…'`. The text is hexadecimal digits.
    Bytes,
    /// The text is the digits of `x'ff'`.
    Hex,
    /// The text is the digits of `b'101'`.
    Bits,
    Symbol,
    /// A placeholder of the driver, counted from 0.
    Parameter(u32),
    /// A placeholder of the normalized form, counted from 0.
    Argument(u32),
}

#[derive(Clone, Debug)]
pub(crate) struct Token<'a> {
    pub class: Class,
    pub text: Cow<'a, str>,
    /// An unquoted name of MySQL's in its own case. It is empty for other tokens.
    pub spelling: &'a str,
    /// Byte offsets in the source.
    pub start: usize,
    pub end: usize,
}

static NOTHING: Token<'static> =
    Token { class: Class::Symbol, text: Cow::Borrowed(""), spelling: "", start: 0, end: 0 };

impl Token<'_> {
    /// The text of a word or symbol; empty for values and quoted names, which are never syntax.
    pub(crate) fn syntax(&self) -> &str {
        match self.class {
            Class::Word | Class::Keyword | Class::Symbol => &self.text,
            _ => "",
        }
    }

    /// The name as the database keeps it: MySQL does not put it in lower case.
    pub(crate) fn spelled(&self) -> &str {
        if self.spelling.is_empty() { &self.text } else { self.spelling }
    }

    pub(crate) fn is(&self, syntax: &str) -> bool {
        self.syntax() == syntax
    }

    pub(crate) fn is_any(&self, choices: &[&str]) -> bool {
        choices.contains(&self.syntax())
    }

    pub(crate) fn is_name(&self) -> bool {
        matches!(self.class, Class::Word | Class::Quoted)
    }

    pub(crate) fn argument(&self) -> Option<usize> {
        match self.class {
            Class::Argument(index) => Some(index as usize),
            _ => None,
        }
    }

    pub(crate) fn opens(&self) -> bool {
        matches!(self.syntax(), "(" | "[")
    }

    pub(crate) fn closes(&self) -> bool {
        matches!(self.syntax(), ")" | "]")
    }

    /// Whether an expression can end here, which makes a `-` or `?` after it an operator.
    pub(crate) fn ends_operand(&self) -> bool {
        match self.class {
            Class::Symbol => self.closes(),
            Class::Keyword => self.is_value_keyword() || self.is("end"),
            Class::Word => !matches!(
                self.syntax(),
                "between" | "by" | "escape" | "regexp" | "rlike" | "div" | "xor" | "over"
            ),
            _ => true,
        }
    }

    pub(crate) fn is_value_keyword(&self) -> bool {
        self.class == Class::Keyword
            && (self.text.starts_with("current_")
                || self.text.starts_with("localtime")
                || self.is_any(&["null", "true", "false", "user", "session_user"]))
    }
}

/// The words that PostgreSQL does not take as a column's name without quotes.
#[rustfmt::skip]
pub(super) fn is_reserved(word: &str) -> bool {
    matches!(word,
        "all" | "analyse" | "analyze" | "and" | "any" | "array" | "as" | "asc" | "asymmetric"
        | "authorization" | "binary" | "both" | "case" | "cast" | "check" | "collate" | "collation"
        | "column" | "concurrently" | "constraint" | "create" | "cross" | "current_catalog"
        | "current_date" | "current_role" | "current_schema" | "current_time" | "current_timestamp"
        | "current_user" | "default" | "deferrable" | "desc" | "distinct" | "do" | "else" | "end"
        | "except" | "false" | "fetch" | "for" | "foreign" | "freeze" | "from" | "full" | "grant"
        | "group" | "having" | "ilike" | "in" | "initially" | "inner" | "intersect" | "into" | "is"
        | "isnull" | "join" | "lateral" | "leading" | "left" | "like" | "limit" | "localtime"
        | "localtimestamp" | "natural" | "not" | "notnull" | "null" | "offset" | "on" | "only"
        | "or" | "order" | "outer" | "overlaps" | "placing" | "primary" | "references"
        | "returning" | "right" | "select" | "session_user" | "similar" | "some" | "symmetric"
        | "table" | "tablesample" | "then" | "to" | "trailing" | "true" | "union" | "unique"
        | "user" | "using" | "variadic" | "verbose" | "when" | "where" | "window" | "with")
}

/// Whether a name means the same without quotes. `"char"` and `char` are different types.
pub(super) fn is_plain(name: &str) -> bool {
    let letter = |c: char| c.is_ascii_lowercase() || c == '_' || !c.is_ascii() && c.is_alphabetic();
    name.starts_with(letter)
        && name.chars().all(|c| letter(c) || c.is_ascii_digit() || c == '$')
        && !is_reserved(name)
        && name != "char"
}

/// Looks that never go out of bounds: past either end there is a token that is nothing.
pub(crate) trait Tokens<'a> {
    fn all(&self) -> &[Token<'a>];

    fn at(&self, index: usize) -> &Token<'a> {
        self.all().get(index).unwrap_or(&NOTHING)
    }

    /// The token `steps` before `index`.
    fn before(&self, index: usize, steps: usize) -> &Token<'a> {
        self.at(index.wrapping_sub(steps))
    }

    fn span(&self, start: usize, end: usize) -> &[Token<'a>] {
        self.all().get(start..end).unwrap_or_default()
    }

    fn tail(&self, start: usize) -> &[Token<'a>] {
        self.all().get(start..).unwrap_or_default()
    }

    fn has(&self, index: usize, words: &[&str]) -> bool {
        words.iter().enumerate().all(|(offset, word)| self.at(index + offset).is(word))
    }

    /// Whether an operand ends before `index`. A word such as OVER is one where none comes before it.
    fn follows_operand(&self, index: usize) -> bool {
        let (last, earlier) = (self.before(index, 1), self.before(index, 2));
        last.ends_operand()
            || last.class == Class::Word
                && earlier
                    .is_any(&["select", "where", "and", "or", "on", "when", "(", ",", ".", "="])
    }

    /// The index after any run of these words.
    fn skip(&self, mut index: usize, words: &[&str]) -> usize {
        while self.at(index).is_any(words) {
            index += 1;
        }
        index
    }

    /// The index after the token at `index`, or after the whole bracket that it opens.
    fn after(&self, index: usize) -> usize {
        let mut depth = 0usize;
        for (offset, token) in self.tail(index).iter().enumerate() {
            depth = (depth + usize::from(token.opens())).saturating_sub(token.closes().into());
            if depth == 0 {
                return index + offset + 1;
            }
        }
        self.all().len().max(index + 1)
    }

    /// The index of the bracket that the one at `close` closes.
    fn opener(&self, close: usize) -> usize {
        let mut depth = 0usize;
        for (index, token) in self.span(0, close + 1).iter().enumerate().rev() {
            depth = (depth + usize::from(token.closes())).saturating_sub(token.opens().into());
            if depth == 0 {
                return index;
            }
        }
        0
    }

    /// What is between the bracket at `open` and its partner.
    fn inside(&self, open: usize) -> &[Token<'a>] {
        self.span(open + 1, self.after(open) - 1)
    }

    /// The first index from `start` that fits, outside inner brackets; else where the enclosing
    /// bracket or the run ends.
    fn until(&self, start: usize, fits: impl Fn(usize) -> bool) -> usize {
        let mut index = start;
        while index < self.all().len() && !self.at(index).closes() && !fits(index) {
            index = self.after(index);
        }
        index
    }

    /// The runs between commas outside brackets.
    fn items<'t>(&'t self) -> impl Iterator<Item = &'t [Token<'a>]>
    where
        'a: 't,
    {
        let mut start = 0;
        std::iter::from_fn(move || {
            (start < self.all().len()).then(|| {
                let end = self.until(start, |index| self.at(index).is(","));
                self.span(std::mem::replace(&mut start, end + 1), end)
            })
        })
    }

    /// The index after `a.b.c`; `start` if no name is there.
    fn path_end(&self, start: usize) -> usize {
        let mut end = start + usize::from(self.at(start).is_name());
        while end > start && self.at(end).is(".") && self.at(end + 1).is_name() {
            end += 2;
        }
        end
    }

    /// The tokens' texts with nothing between them: `a.b.c`.
    fn joined(&self) -> String {
        self.all().iter().map(Token::spelled).collect()
    }

    /// The names of a bracketed list of columns, without their qualifiers.
    fn names(&self, open: usize) -> Vec<String> {
        let name = |item: &[Token<'a>]| item.before(item.path_end(0).max(1), 1).text.to_string();
        self.inside(open).items().map(name).collect()
    }

    /// The run without brackets that enclose all of it.
    fn bare(&self) -> &[Token<'a>] {
        let mut run = self.all();
        while run.at(0).is("(") && run.after(0) == run.len() {
            run = run.span(1, run.len() - 1);
        }
        run
    }

    /// The run as it was written.
    fn source<'s>(&self, text: &'s str) -> &'s str {
        let start = self.all().iter().map(|token| token.start).min().unwrap_or(0);
        let end = self.all().iter().map(|token| token.end).max().unwrap_or(0);
        text.get(start..end).unwrap_or_default()
    }
}

impl<'a> Tokens<'a> for [Token<'a>] {
    fn all(&self) -> &[Token<'a>] {
        self
    }
}
