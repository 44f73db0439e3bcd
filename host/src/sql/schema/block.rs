//! Reads the DDL in a DO block, wherever it is certain whether that DDL runs.

use super::Table;
use super::links::Link;
use super::parts::{ScriptStatement, lines_in};
use super::reader::{ReadOutcome, SchemaReader, charge};
use crate::sql::Dialect;
use crate::sql::syntax::{Class, Cursor, Token, TokenRun, Tokens, last_name};

/// Whether something holds. It is `None` if only a real database could tell.
type Truth = Option<bool>;

fn both(one: Truth, other: Truth) -> Truth {
    if one == Some(false) || other == Some(false) { Some(false) } else { one.and(other) }
}

/// A BEGIN, IF, CASE or loop that has not met its END.
#[derive(Clone, Copy)]
struct Construct {
    /// Whether the present branch runs.
    runs: Truth,
    /// Whether the construct is reached and none of its branches so far has run.
    is_open: Truth,
}

impl Construct {
    fn branch(is_open: Truth, condition: Truth) -> Self {
        Self { runs: both(is_open, condition), is_open: both(is_open, condition.map(|it| !it)) }
    }
}

/// The content of a string token as a part of `text`, unless it has escapes.
fn content<'s>(token: &Token<'_>, text: &'s str) -> Option<(usize, &'s str)> {
    let quote = (token.end - token.start).checked_sub(token.text.len())? / 2;
    let content = text.get(token.start + quote..token.end - quote)?;
    (token.class == Class::String && content == token.text)
        .then_some((token.start + quote, content))
}

/// Takes the tokens before the next `word` outside brackets, and the word.
fn through<'t>(cursor: &mut Cursor<'t>, word: &str) -> TokenRun<'t> {
    let rest = cursor.rest;
    let taken = cursor.advance(rest.until(0, |at| rest.at(at).is(word)));
    cursor.take();
    taken
}

impl<'s> SchemaReader<'s> {
    pub(super) fn block(&mut self) -> ReadOutcome {
        let whole = self.source;
        let tokens = self.tokens(whole.text).unwrap_or_default();
        let mut languages = tokens.windows(2).filter(|pair| pair[0].is("language"));
        let is_plpgsql = languages.all(|pair| pair[1].text.eq_ignore_ascii_case("plpgsql"));
        let body = (1..tokens.len())
            .find(|at| {
                tokens.at(*at).class == Class::String && !tokens.before(*at, 1).is("language")
            })
            .and_then(|at| content(tokens.at(at), whole.text))
            .filter(|_| is_plpgsql && self.dialect == Dialect::Postgres);
        let Some((start, text, Ok(tokens))) =
            body.map(|(start, text)| (start, text, self.tokens(text)))
        else {
            return self.pass_over(whole.text, "this DO block is not understood");
        };
        self.in_block = true;
        let body =
            ScriptStatement { line: whole.line + lines_in(whole.text, 0, start), text, ..whole };
        let read = self.block_body(body, &tokens);
        (self.source, self.in_block) = (whole, false);
        read
    }

    fn block_body(&mut self, body: ScriptStatement<'s>, tokens: TokenRun<'_>) -> ReadOutcome {
        let (mut cursor, mut constructs) = (Cursor::new(tokens), Vec::<Construct>::new());
        let (mut counted, mut line, mut goes_on) = (0, body.line, Some(true));
        // Any string of the block may have gone into the text that an EXECUTE runs.
        let strings = tokens.iter().filter(|it| it.class == Class::String).map(|it| &*it.text);
        let mut strings = Some(Vec::from_iter(strings).join(" % "));
        while !cursor.is_done() {
            let (first, runs) = (cursor.peek(), constructs.last().map_or(Some(true), |it| it.runs));
            match first.syntax() {
                "<<" => _ = through(&mut cursor, ">>"),
                "declare" | "begin" => {
                    through(&mut cursor, "begin");
                    constructs.push(Construct { runs, is_open: runs });
                }
                "if" => {
                    let condition = self.condition(through(&mut cursor, "then").tail(1));
                    constructs.push(Construct::branch(runs, condition));
                }
                "case" | "for" | "foreach" | "while" | "loop" => {
                    through(&mut cursor, if first.is("case") { "then" } else { "loop" });
                    constructs.push(Construct::branch(runs, None));
                }
                "elsif" | "elseif" | "when" | "else" | "exception" => {
                    let condition = match cursor.take().syntax() {
                        "else" => Some(true),
                        "when" | "exception" => {
                            through(&mut cursor, "then");
                            None
                        }
                        _ => self.condition(through(&mut cursor, "then")),
                    };
                    if let Some(last) = constructs.last_mut() {
                        *last = Construct::branch(last.is_open, condition);
                    }
                }
                "end" => _ = (through(&mut cursor, ";"), constructs.pop()),
                verb => {
                    let (statement, runs) = (through(&mut cursor, ";"), both(runs, goes_on));
                    line += lines_in(
                        body.text,
                        std::mem::replace(&mut counted, first.start),
                        first.start,
                    );
                    self.source =
                        ScriptStatement { line, text: statement.source(body.text), ..body };
                    let literal = content(statement.at(1), body.text).filter(|(_, it)| {
                        statement.len() == 2 && !it.trim_end_matches([';', ' ', '\n']).contains(';')
                    });
                    match (verb, literal) {
                        _ if runs == Some(false) => {}
                        ("raise", _) => {}
                        ("return" | "exit", _) => {
                            let is_sure = statement.len() == 1 && verb == "return";
                            goes_on = runs.filter(|_| is_sure).map(|_| false);
                        }
                        ("execute", None) => {
                            let strings = strings.take().unwrap_or_default();
                            self.pass_over(&strings, "EXECUTE puts it together")?;
                        }
                        ("execute", Some((_, text))) => {
                            self.source.text = text.trim_end_matches([';', ' ', '\n']).trim_start();
                            self.block_statement(runs)?;
                        }
                        ("create" | "alter" | "drop" | "call" | "perform" | "select" | "do", _) => {
                            self.block_statement(runs)?;
                        }
                        _ => {}
                    }
                }
            }
        }
        Ok(())
    }

    fn block_statement(&mut self, runs: Truth) -> ReadOutcome {
        let text = self.source.text;
        if text.get(..7).is_some_and(|verb| verb.eq_ignore_ascii_case("perform")) {
            self.runner("perform")
        } else if runs.is_none() {
            self.pass_over(text, "only a real database can tell whether it runs")
        } else {
            self.statement().or_else(|error| {
                charge(0)?;
                self.pass_over(text, &format!("it is not understood ({})", error.message))
            })
        }
    }

    /// Answers `[NOT] EXISTS (SELECT … FROM a catalog WHERE name = 'x' AND …)` from the schema.
    fn condition(&self, tokens: TokenRun<'_>) -> Truth {
        let mut cursor = Cursor::new(tokens.bare());
        let is_negated = cursor.eat(&["not"]);
        cursor.eat(&["exists"]).then_some(())?;
        let mut query = Cursor::new(cursor.bracket("(").filter(|_| cursor.is_done())?);
        // An aggregate would give a row in any case.
        through(&mut query, "from").iter().all(|token| !token.opens()).then_some(())?;
        let catalog = last_name(query.path());
        (through(&mut query, "where").len() <= 2).then_some(())?;
        let (mut table, mut member, mut namespace) = (None, None, None);
        while !query.is_done() {
            let mut test = Cursor::new(through(&mut query, "and").bare());
            let (key, _) = (last_name(test.path()), test.eat(&["="]).then_some(())?);
            let value = match test.rest {
                [text] if text.class == Class::String => &*text.text,
                [text, cast, _] if text.class == Class::String && cast.is("::") => &*text.text,
                [name] | [name, _, _] if name.is("current_schema") => "public",
                _ => return None,
            };
            match key {
                "table_name" | "tablename" | "relname" => table = Some(value.to_owned()),
                "conrelid" => table = Some(value.replace('"', "")),
                "table_schema" | "schemaname" | "constraint_schema" => namespace = Some(value),
                "column_name" | "typname" | "conname" | "constraint_name" => member = Some(value),
                _ => return None,
            }
        }
        let found = table.as_ref().map(|name| match namespace {
            Some(namespace) => {
                self.schema.tables.get(format!("{namespace}.{name}").trim_start_matches("public."))
            }
            None => self.schema.table(name),
        });
        let is_doubted = table.as_ref().is_some_and(|it| self.warnings.missing_tables.contains(it))
            || found.flatten().is_some_and(|it| it.rules.unread_change.is_some());
        let has_constraint = |table: &Table, name: &str| {
            !table.key.is_empty() && table.key_name(self.dialect) == name
                || table.rules.constraints.iter().any(|it| it.name(self.dialect) == name)
        };
        let exists = match (catalog, found, member) {
            _ if is_doubted => return None,
            ("pg_type", None, Some(name)) => {
                self.schema.named(name).is_some() || self.schema.has_domain(name)
            }
            ("tables" | "pg_tables", Some(table), None) => table.is_some(),
            // A name that is no table's may be an index's.
            ("pg_class", Some(Some(_)), None) => true,
            ("columns", Some(table), Some(name)) => {
                table.is_some_and(|it| it.position(name, self.dialect).is_some())
            }
            ("pg_constraint" | "table_constraints", Some(table), Some(name)) => {
                table.is_some_and(|it| has_constraint(it, name))
            }
            ("pg_constraint" | "table_constraints", None, Some(name)) => {
                let mut tables = self.links.tables(&Link::HasConstraint(name.to_owned()));
                tables.any(|table| {
                    self.schema.tables.get(table).is_some_and(|it| has_constraint(it, name))
                })
            }
            _ => return None,
        };
        Some(exists != is_negated)
    }
}
