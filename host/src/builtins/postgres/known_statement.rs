//! The text of a known statement, and matching against it.
//!
//! A template is normalized SQL without `as`, and with these additions:
//!
//! | Mark | Matches |
//! | --- | --- |
//! | `?oid`, `?name`, … | An argument, in that [`ArgumentRole`] |
//! | `'A'`, `1`, `true` | An argument, which must then have that value |
//! | `{words}` | Those words, or nothing |
//! | `select * from` | Any select list, which the caller reads |
//! | `...` | Anything: only for the body of a long statement that its ends identify |

use super::statement_words;
use crate::sql::{Value, placeholder_index};

/// What an argument means to a look-up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ArgumentRole {
    Oid,
    Oids,
    /// A name as `typname` has it. This role also takes a whole IN list.
    Name,
    /// An array of names, each with or without its schema.
    Names,
    /// A type as SQL spells it: `integer[]`, `public."Mood"`.
    Spelling,
    Schema,
    /// Whether any schema on the search path will do.
    OnPath,
    /// Rows of a label, and an OID or a spelling.
    Pairs,
}

enum Part {
    Word(String),
    Constant(String),
    Argument(ArgumentRole),
    List,
    Gap,
}

pub(super) struct QueryTemplate(Vec<Part>);

#[derive(Default)]
pub(super) struct Match {
    /// Indexes of arguments.
    pub roles: Vec<(usize, ArgumentRole)>,
    constants: Vec<(usize, String)>,
    /// Where the words of the select list are, if the template leaves it open.
    pub list: std::ops::Range<usize>,
}

impl Match {
    /// Whether the statement's literals are the template's.
    pub(super) fn holds_for(&self, values: &[Value]) -> bool {
        let same = |(index, text): &(usize, String)| {
            values.get(*index).is_some_and(|value| value.to_string() == *text)
        };
        self.constants.iter().all(same)
    }
}

impl QueryTemplate {
    /// Makes one template for each choice among the optional parts.
    pub(super) fn all(text: &str) -> Vec<Self> {
        let Some((before, rest)) = text.split_once('{') else { return vec![Self::new(text)] };
        let (optional, after) = rest.split_once('}').expect("a closing brace");
        let choices = [format!("{before}{optional}{after}"), format!("{before}{after}")];
        choices.iter().flat_map(|text| Self::all(text)).collect()
    }

    fn new(text: &str) -> Self {
        let part = |(position, word): (usize, &str)| match word {
            "*" if position == 1 => Part::List,
            "__gap" => Part::Gap,
            "__oid" => Part::Argument(ArgumentRole::Oid),
            "__oids" => Part::Argument(ArgumentRole::Oids),
            "__name" => Part::Argument(ArgumentRole::Name),
            "__names" => Part::Argument(ArgumentRole::Names),
            "__spelling" => Part::Argument(ArgumentRole::Spelling),
            "__schema" => Part::Argument(ArgumentRole::Schema),
            "__on_path" => Part::Argument(ArgumentRole::OnPath),
            "__pairs" => Part::Argument(ArgumentRole::Pairs),
            "true" | "false" => Part::Constant(word.to_owned()),
            _ if word.starts_with(|first: char| first == '\'' || first.is_ascii_digit()) => {
                Part::Constant(word.to_owned())
            }
            _ => Part::Word(word.to_owned()),
        };
        // The lexer knows none of the marks, so each is turned into a word first.
        let text = text.replace("...", " __gap ").replace('?', "__");
        Self(statement_words::split(&text).into_iter().enumerate().map(part).collect())
    }

    pub(super) fn matches(&self, words: &[&str]) -> Option<Match> {
        let mut found = Match::default();
        let mut runs = self.0.split(|part| matches!(part, Part::Gap));
        let mut at = match_run(runs.next()?, words, 0, &mut found)?;
        let mut runs = runs.peekable();
        while let Some(run) = runs.next() {
            // Each run takes the first place where it fits, and the last must reach the end.
            let (roles, constants) = (found.roles.len(), found.constants.len());
            at = (at..=words.len()).find_map(|start| {
                found.roles.truncate(roles);
                found.constants.truncate(constants);
                let end = match_run(run, words, start, &mut found)?;
                (runs.peek().is_some() || end == words.len()).then_some(end)
            })?;
        }
        (at == words.len()).then_some(found)
    }
}

/// Matches parts without a gap from `at` on, and returns where they end.
fn match_run(run: &[Part], words: &[&str], mut at: usize, found: &mut Match) -> Option<usize> {
    for part in run {
        at += usize::from(words.get(at) == Some(&"as"));
        let rest = words.get(at..)?;
        let word = *rest.first()?;
        at += match part {
            Part::Word(expected) | Part::Constant(expected) if word == expected => 1,
            Part::Word(_) | Part::Gap => return None,
            Part::Constant(text) => {
                found.constants.push((placeholder_index(word)?, text.clone()));
                1
            }
            Part::List => {
                found.list = at..at + rest.iter().position(|&word| word == "from")?;
                found.list.len()
            }
            Part::Argument(role) => {
                let taken = &rest[..span(*role, rest)];
                let before = found.roles.len();
                let indexes = taken.iter().filter_map(|word| placeholder_index(word));
                found.roles.extend(indexes.map(|index| (index, *role)));
                (found.roles.len() > before).then_some(taken.len())?
            }
        };
    }
    Some(at)
}

/// How many of the words, of which there is at least one, belong to an argument in this role.
fn span(role: ArgumentRole, words: &[&str]) -> usize {
    let between: &[&str] = match role {
        ArgumentRole::Name => &[","],
        ArgumentRole::Pairs => &[",", "(", ")", "to_regtype", "::", "oid"],
        _ => return 1,
    };
    let belongs = |word: &&&str| placeholder_index(word).is_some() || between.contains(word);
    words.iter().take_while(belongs).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matched(template: &str, normalized: &str) -> Option<Match> {
        QueryTemplate::all(template)
            .iter()
            .find_map(|each| each.matches(&statement_words::split(normalized)))
    }

    #[test]
    fn a_further_condition_is_another_statement() {
        let template = "select * from pg_type {t} where {t.}oid = ?oid";
        assert!(matched(template, "select a from pg_type as t where oid = $1").is_some());
        assert!(matched(template, "select a from pg_type where oid = $1 and b").is_none());
        assert!(matched("select ... order by a", "select b order by a limit $1").is_none());
    }

    #[test]
    fn a_literal_of_the_template_must_be_the_statements() {
        let found = matched("select a where b = 'A'", "select a where b = $1").unwrap();
        assert!(found.holds_for(&["A".into()]));
        assert!(!found.holds_for(&["B".into()]));
    }
}
