//! Reads SQL files together with the files that they include.

use super::role;
use super::tracked_files::{TrackedFiles, resolve};
use crate::budget;
use crate::engine::SqlScript;
use crate::files::{Problem, decode};
use crate::sql::{ClientCommand, ScriptNote, ScriptPart, client_commands};
use crate::text::{clip, printable};
use foldhash::HashMap;
use std::sync::Arc;

/// Links can lead in a circle through paths that all differ.
const DEEPEST_INCLUDE: usize = 32;
/// A few files that each include the next one twice would otherwise come to millions.
const MOST_INCLUDES: usize = 10_000;
const MOST_WARNINGS: usize = 100;

/// The commands of psql that change nothing in a database. mariadb-dump begins with `\-`.
const IDLE_COMMANDS: &str = "- . a c connect echo elif else encoding endif g G gset o pset qecho \
    restrict set t timing unrestrict unset warn x";

/// The scripts of one schema, or one script of data.
#[derive(Default)]
pub(super) struct Scripts {
    pub scripts: Vec<SqlScript>,
    pub warnings: Vec<Problem>,
}

pub(super) struct ScriptReader<'a> {
    files: &'a TrackedFiles<'a>,
    /// The named scenario that the scripts belong to.
    scope: &'a str,
    /// The name of the scenario's folder, which a path that was written for the project's root has.
    own_name: &'a str,
    /// The files of the root's schema, which a named scenario's has already.
    inherited: &'a [String],
    texts: HashMap<String, Arc<str>>,
    /// The files that are being read, the outermost first.
    open: Vec<String>,
    includes: usize,
    read: Scripts,
}

pub(super) fn problem(note: ScriptNote) -> Problem {
    Problem::new(&note.path, Some(note.line), printable(&note.message))
}

/// The text of a SQL file, however it was saved.
pub(super) fn text_of(path: &str, bytes: &[u8]) -> Result<String, Problem> {
    let text = crate::wire::mysql::dump_as_text(bytes).map_or_else(|| decode(path, bytes), Ok)?;
    // With lines that end in CR alone, the first comment would hide all the rest.
    let first_break = text.find(['\r', '\n']).map_or("", |at| &text[at..]);
    let ends_in_cr =
        first_break.starts_with('\r') && !first_break.trim_start_matches('\r').starts_with('\n');
    Ok(if ends_in_cr { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}

/// The file that a command of psql or of the mysql client includes.
fn included_by<'c>(name: &str, argument: &'c str) -> Option<&'c str> {
    let includes = [r"\i", r"\include", r"\ir", r"\include_relative", r"\."].contains(&name)
        || name.eq_ignore_ascii_case("source");
    let argument = argument.split(" --").next()?.trim().trim_end_matches(';').trim_end();
    Some(argument.trim_matches(['\'', '"'])).filter(|target| includes && !target.is_empty())
}

impl<'a> ScriptReader<'a> {
    pub(super) fn new(
        files: &'a TrackedFiles<'a>,
        scope: &'a str,
        own_name: &'a str,
        inherited: &'a [String],
    ) -> Self {
        let (texts, open, read) = Default::default();
        Self { files, scope, own_name, inherited, texts, open, includes: 0, read }
    }

    pub(super) fn read(mut self, paths: &[String], is_data: bool) -> Result<Scripts, Problem> {
        for path in paths {
            let text = self.text(path)?.map_err(|cause| Problem::new(path, None, cause))?;
            let mut parts = Vec::new();
            self.expand(path, &text, &mut parts)?;
            let overrides = !is_data && !self.scope.is_empty();
            self.read.scripts.push(SqlScript {
                path: path.clone(),
                parts: parts.into(),
                is_data,
                overrides,
            });
        }
        Ok(self.read)
    }

    /// The inner error says why the file is not to be had, and the outer that it is no text.
    fn text(&mut self, path: &str) -> Result<Result<Arc<str>, String>, Problem> {
        if let Some(text) = self.texts.get(path) {
            return Ok(Ok(text.clone()));
        }
        let text: Arc<str> = match self.files.file(path) {
            Ok(bytes) => text_of(path, &bytes)?.into(),
            Err(cause) => return Ok(Err(cause)),
        };
        self.texts.insert(path.to_owned(), text.clone());
        Ok(Ok(text))
    }

    /// Adds a file's text to `parts`, with that of each file it includes in its place.
    fn expand(
        &mut self,
        path: &str,
        text: &str,
        parts: &mut Vec<ScriptPart>,
    ) -> Result<(), Problem> {
        let at = |line, message: String| Problem::new(path, Some(line), printable(&message));
        let (name, mut start, mut lines_before) = (Arc::<str>::from(path), 0, 0);
        let mut part_until = |end: usize, ends_in_gap| {
            let text = text.get(std::mem::replace(&mut start, end)..end).unwrap_or_default();
            let before = lines_before;
            lines_before += memchr::memchr_iter(b'\n', text.as_bytes()).count();
            budget::charge(size_of::<ScriptPart>() + text.len())
                .map_err(|it| at(before + 1, it.to_string()))?;
            Ok(ScriptPart {
                path: name.clone(),
                lines_before: before,
                text: text.to_owned(),
                ends_in_gap,
            })
        };
        self.open.push(path.to_owned());
        for ClientCommand { name, argument, line, end } in client_commands(text) {
            let Some(target) = included_by(name, argument) else {
                let bare = name.trim_start_matches('\\').trim_end_matches(';');
                if bare == "if" {
                    self.warn(at(
                        line,
                        r"the condition of \if is passed over, so every branch is read".into(),
                    ));
                } else if !IDLE_COMMANDS.split(' ').any(|idle| idle == bare) {
                    self.warn(at(
                        line,
                        format!(
                            "the command {} is passed over; write what it does as SQL",
                            clip(name, 40)
                        ),
                    ));
                }
                continue;
            };
            self.includes += 1;
            if self.includes > MOST_INCLUDES || self.open.len() > DEEPEST_INCLUDE {
                return Err(at(
                    line,
                    format!(
                        "there may be {MOST_INCLUDES} includes, nested {DEEPEST_INCLUDE} deep; join some of the files"
                    ),
                ));
            }
            let found = self.find(path, target, name == r"\ir" || name == r"\include_relative")?;
            parts.push(part_until(end, found.is_err())?);
            match found {
                Err(cause) => self
                    .warn(at(line, format!("{} is not included: it {cause}", clip(target, 200)))),
                Ok((found, _)) if self.open.contains(&found) => {
                    let circle = self.open.iter().skip_while(|it| **it != found);
                    let circle =
                        Vec::from_iter(circle.chain([&found]).map(String::as_str)).join(" -> ");
                    return Err(at(
                        line,
                        format!("these files include each other: {circle}; remove this line"),
                    ));
                }
                Ok((found, _)) if self.inherited.contains(&found) => {}
                Ok((found, text)) => self.expand(&found, &text, parts)?,
            }
        }
        self.open.pop();
        parts.push(part_until(text.len(), false)?);
        Ok(())
    }

    fn warn(&mut self, warning: Problem) {
        if self.read.warnings.len() < MOST_WARNINGS {
            self.read.warnings.push(warning);
        }
    }

    /// The path and the text of an included file. Only `\ir` says where its path starts. For the
    /// others that is wherever the client was started, so the likely places are tried.
    fn find(
        &mut self,
        from: &str,
        target: &str,
        is_relative: bool,
    ) -> Result<Result<(String, Arc<str>), String>, Problem> {
        let (scope, own_folder) = (format!("{}/.", self.scope), format!("/{}/", self.own_name));
        let slashed = format!("/{}", target.replace('\\', "/"));
        let from_project = slashed
            .split_once(&own_folder)
            .filter(|_| !target.starts_with(['/', '\\']) && !target.contains(".."));
        let places = match is_relative {
            true => vec![(from, target)],
            false => [(scope.trim_start_matches('/'), target), (from, target), ("", target)]
                .into_iter()
                .chain(from_project.map(|(_, inside)| ("", inside)))
                .collect(),
        };
        let mut cause = "lies outside the scenario; move it inside".to_owned();
        for path in places.into_iter().filter_map(|(from, target)| resolve(from, target)) {
            if path.split('/').any(role::is_hidden) {
                "is hidden; rename it".clone_into(&mut cause);
                continue;
            }
            match self.text(&path)? {
                Ok(text) => return Ok(Ok((path, text))),
                Err(cause) if self.files.has(&path) => return Ok(Err(cause)),
                Err(_) => "is not in the scenario; correct its path, or put it there"
                    .clone_into(&mut cause),
            }
        }
        Ok(Err(cause))
    }
}
