//! Turns text into statements, with caches that are bounded in bytes.

use super::form::{Analysis, analyze};
use super::literal_cache::{Scan, TextTemplate};
use super::syntax::{DEEPEST, Lexer, SyntaxError, Token, Tokens, bracket_depth, statements};
use super::{Dialect, Form, SqlError, Statement, Value};
use crate::sql::SqlState;
use crate::text;
use quick_cache::sync::{Cache, DefaultLifecycle};
use quick_cache::{OptionsBuilder, Weighter};
use smallvec::SmallVec;
use std::hash::Hash;
use std::sync::Arc;

/// Bytes in each cache. An entry is charged for the whole of its form, though forms are shared.
const CACHE_SIZE: usize = 8 << 20;
/// A longer text is a bulk load, which seldom comes twice.
const LONGEST_CACHED: usize = 32 << 10;

type ParsedStatements = SmallVec<[Statement; 1]>;

pub(crate) struct Normalizer {
    statement_size: usize,
    statement_depth: usize,
    postgres_texts: Bounded<Box<str>, ParsedStatements>,
    mysql_texts: Bounded<Box<str>, ParsedStatements>,
    templates: Bounded<Box<[u8]>, Arc<TextTemplate>>,
    /// The key is `Form::identity`, so that equivalent texts share a form and its id.
    forms: Bounded<String, Arc<Form>>,
}

impl Normalizer {
    pub(crate) fn new(statement_size: usize, statement_depth: usize) -> Self {
        Self {
            statement_size,
            statement_depth: statement_depth.min(DEEPEST),
            postgres_texts: bounded(),
            mysql_texts: bounded(),
            templates: bounded(),
            forms: bounded(),
        }
    }

    /// The statements of `text`: at least one, which is `Command::Empty` if there is nothing else.
    pub(crate) fn parse(&self, text: &str, dialect: Dialect) -> Result<ParsedStatements, SqlError> {
        if text.len() > self.statement_size {
            let limit = text::size(self.statement_size);
            let message = format!("statement of {} bytes is over the limit of {limit}", text.len());
            return Err(SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
                .hint("Raise --max-statement-size."));
        }
        if text.len() > LONGEST_CACHED {
            return self.read(text, dialect, None);
        }
        let texts = match dialect {
            Dialect::Postgres => &self.postgres_texts,
            Dialect::Mysql => &self.mysql_texts,
        };
        if let Some((statements, _)) = texts.get(text) {
            return Ok(statements);
        }
        let scan = Scan::of(text, dialect);
        if let Some(scan) = &scan
            && let Some((template, _)) = self.templates.get(scan.skeleton.as_slice())
            && let Some(statement) = template.fill(scan, text)
        {
            // Keeping this text would cost more than scanning it again, and evict one that repeats.
            return Ok([statement].into());
        }
        let statements = self.read(text, dialect, scan)?;
        let size =
            statements.iter().map(|one| one.form.size() + one.values.len() * size_of::<Value>());
        texts.insert(text.into(), (statements.clone(), size.sum::<usize>() + 3 * text.len()));
        Ok(statements)
    }

    /// Entries and bytes in the caches of PostgreSQL's texts, of templates and of forms.
    #[cfg(test)]
    pub(super) fn usage(&self) -> [(usize, u64); 3] {
        let (texts, templates, forms) = (&self.postgres_texts, &self.templates, &self.forms);
        [
            (texts.len(), texts.weight()),
            (templates.len(), templates.weight()),
            (forms.len(), forms.weight()),
        ]
    }

    fn read(
        &self,
        text: &str,
        dialect: Dialect,
        scan: Option<Scan>,
    ) -> Result<ParsedStatements, SqlError> {
        let tokens = Lexer::tokens(text, dialect).map_err(|error| syntax_error(text, &error))?;
        self.check_brackets(&tokens, text)?;
        let parts: Vec<_> = statements(&tokens).collect();
        if parts.len() > 1 {
            let read = |part: &[Token<'_>]| {
                Ok(self.statement(part.source(text), analyze(part, text, dialect)?))
            };
            return parts.into_iter().map(read).collect();
        }
        let mut analysis = analyze(parts.first().copied().unwrap_or_default(), text, dialect)?;
        let Some(scan) = scan else { return Ok([self.statement(text, analysis)].into()) };
        let (lifted, quoted) = (analysis.lifted.clone(), std::mem::take(&mut analysis.quoted));
        let statement = self.statement(text, analysis);
        let template = TextTemplate::new(&scan, &statement, &lifted, &quoted);
        let size = template.size() + 2 * text.len();
        self.templates.insert(scan.skeleton.as_slice().into(), (Arc::new(template), size));
        Ok([statement].into())
    }

    fn statement(&self, sql: &str, Analysis { form, lifted, .. }: Analysis) -> Statement {
        let values = lifted.into_iter().map(|found| found.value).collect();
        let form =
            if form.normalized.len() > LONGEST_CACHED { Arc::new(form) } else { self.shared(form) };
        Statement { sql: sql.into(), form, values }
    }

    fn shared(&self, form: Form) -> Arc<Form> {
        let identity = form.identity();
        if let Some((known, _)) = self.forms.get(&identity) {
            return known;
        }
        let (size, form) = (form.size() + identity.len(), Arc::new(form));
        self.forms.insert(identity, (form.clone(), size));
        form
    }

    fn check_brackets(&self, tokens: &[Token<'_>], text: &str) -> Result<(), SqlError> {
        let most = self.statement_depth;
        if bracket_depth(tokens, most).map_err(|error| syntax_error(text, &error))? > most {
            let message = format!("statement nests brackets more than {most} deep");
            let hint = format!("Raise --max-statement-depth, which goes up to {DEEPEST}.");
            return Err(SqlError::new(SqlState::STATEMENT_TOO_COMPLEX, message).hint(hint));
        }
        Ok(())
    }
}

fn syntax_error(text: &str, error: &SyntaxError) -> SqlError {
    let (before, near) = text.split_at_checked(error.offset).unwrap_or((text, ""));
    let near = text::clip(near, 30);
    SqlError::new(
        SqlState::SYNTAX_ERROR,
        format!("syntax error at or near \"{near}\": {}", error.message.to_lowercase()),
    )
    .with("position", (before.chars().count() + 1).to_string())
}

/// A cache whose entries carry their size in bytes.
type Bounded<K, V> = Cache<K, (V, usize), BySize, foldhash::fast::RandomState>;

#[derive(Clone)]
struct BySize;

impl<K, V> Weighter<K, (V, usize)> for BySize {
    fn weight(&self, _: &K, (_, size): &(V, usize)) -> u64 {
        *size as u64
    }
}

fn bounded<K: Eq + Hash, V: Clone>() -> Bounded<K, V> {
    let options = OptionsBuilder::new()
        .estimated_items_capacity(CACHE_SIZE / 1024)
        .weight_capacity(CACHE_SIZE as u64)
        .shards(4)
        .build()
        .expect("both capacities are set");
    Cache::with_options(options, BySize, Default::default(), DefaultLifecycle::default())
}
