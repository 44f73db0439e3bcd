//! Decides what goes into which file, given the recording that is there already.
//!
//! A named test has a file of its own, which is written anew whenever the test is recorded. The main
//! file has what comes outside tests, and the shapes that several files use. It is written anew only
//! if every test was recorded, and otherwise gets what it lacks at its end.

use super::log::{RecordingLog, TestLog};
use crate::engine::ServerInfo;
use crate::recording::model::{Entry, Fact, Gap, RecordingFile};
use crate::recording::placeholders::Id;
use crate::recording::writer;
use foldhash::{HashMap, HashSet};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// A file of the recording as it was before this run.
pub(super) struct Earlier {
    pub text: String,
    pub header: ServerInfo,
    pub content: RecordingFile,
}

/// The text of each file to write, by its path from `recordings/`.
pub(super) type Texts = BTreeMap<String, String>;

/// A file name that no other test's name gives, on any file system.
fn file_name(test: &str) -> String {
    let plain = String::from_iter(
        test.chars().map(|c| if c.is_ascii_alphanumeric() || "_-.".contains(c) { c } else { '-' }),
    );
    let plain = plain.trim_start_matches(['.', '-']);
    let is_faithful = plain == test && plain.len() <= 100 && !plain.contains(char::is_uppercase);
    match is_faithful {
        true => format!("{plain}.yaml"),
        false => format!(
            "{}-{}.yaml",
            &plain[plain.len().saturating_sub(100)..],
            &Id::of([test]).to_string()[..8]
        )
        .trim_start_matches(['.', '-'])
        .into(),
    }
}

pub(super) fn texts(
    log: &RecordingLog,
    earlier: &BTreeMap<String, Earlier>,
    only_adds: bool,
) -> Texts {
    let (main, nothing) = (format!("{}.yaml", log.name), TestLog::default());
    let named = log.tests.iter().filter_map(|(name, test)| {
        Some((format!("{}/{}", log.name, file_name(name.as_ref()?)), name.clone(), test))
    });
    let files =
        [(main.clone(), None, log.tests.get(&None).unwrap_or(&nothing))].into_iter().chain(named);
    let files = Vec::from_iter(files.map(|(path, name, test)| (path, name, test, log.kept(test))));
    let adds_to_main = earlier.contains_key(&main)
        && (only_adds || earlier.keys().any(|path| files.iter().all(|it| it.0 != *path)));
    let mut users = HashMap::<&str, HashSet<&str>>::default();
    for (path, _, _, answers) in &files {
        answers.iter().for_each(|it| _ = users.entry(&it[0].shape).or_default().insert(path));
    }
    let shapes_in = |path: &str| {
        HashSet::from_iter(
            earlier.get(path).iter().flat_map(|it| &it.content.shapes).map(|it| &*it.name),
        )
    };
    let in_main = match adds_to_main {
        true => shapes_in(&main),
        false => users
            .iter()
            .filter(|(_, users)| users.len() > 1 || users.contains(&*main))
            .map(|it| *it.0)
            .collect(),
    };
    let mut texts = Texts::new();
    for (path, name, test, answers) in &files {
        let is_main = name.is_none();
        let old = earlier.get(path).filter(|_| if is_main { adds_to_main } else { only_adds });
        let mut facts = test.facts.clone();
        facts.extend(name.as_ref().map(|it| Fact::Test(it.to_string())));
        facts
            .extend(is_main.then(|| starts(log, earlier.get(&main), &files)).into_iter().flatten());
        facts.retain(|fact| old.is_none_or(|old| !old.content.facts.contains(fact)));
        let answers = lacking(answers, old, only_adds);
        let mut shapes = BTreeSet::from_iter(answers.iter().map(|it| &*it[0].shape));
        match old {
            None if is_main => shapes.extend(&in_main),
            None => shapes.retain(|it| !in_main.contains(it)),
            Some(_) => {
                shapes = &(&shapes - &BTreeSet::from_iter(in_main.iter().copied()))
                    - &BTreeSet::from_iter(shapes_in(path))
            }
        }
        let mut items = String::from_iter(facts.iter().map(writer::fact));
        items.extend(shapes.iter().map(|name| writer::shape(&log.shapes[*name])));
        for entry in answers.into_iter().flatten() {
            items += &writer::entry(entry, &log.shapes[&entry.shape], &mut |file, content| {
                texts.insert(format!("{}/{file}", log.name), content);
                if is_main { format!("{}/{file}", log.name) } else { file }
            });
        }
        let header = if is_main { log.header.clone() } else { ServerInfo::default() };
        let lacks_type =
            |old: &Earlier| header.types.iter().any(|it| !old.header.types.contains(it));
        match old {
            Some(old) if items.is_empty() && !lacks_type(old) => {}
            Some(old) => drop(texts.insert(
                path.clone(),
                format!(
                    "{}\n---\n{}  - added: true\n{items}",
                    old.text.trim_end_matches('\n'),
                    writer::header(&header)
                ),
            )),
            None => drop(texts.insert(path.clone(), writer::header(&header) + &items)),
        }
    }
    texts
}

/// Those of the answers that a file does not give already. If it `keeps_edits`, the answers that it has
/// to a query stand even where the real database's differ.
fn lacking<'a>(
    answers: &'a [Vec<Entry>],
    old: Option<&Earlier>,
    keeps_edits: bool,
) -> Vec<&'a Vec<Entry>> {
    let mut known = HashMap::<Id, Vec<&Entry>>::default();
    for entry in old.iter().flat_map(|it| &it.content.entries) {
        let same = known.entry(entry.question()).or_default();
        same.retain(|it| it.run == entry.run);
        same.push(entry);
    }
    let is_known = |entry: &Entry| {
        known
            .get(&entry.question())
            .is_some_and(|all| all.iter().any(|it| it.answer == entry.answer))
    };
    let stands = |entries: &[Entry]| {
        keeps_edits
            && entries[0].id.is_none()
            && known.get(&entries[0].question()).is_some_and(|all| all.len() >= entries.len())
    };
    answers.iter().filter(|entries| !stands(entries) && !entries.iter().all(is_known)).collect()
}

/// The first key of each table. A database that outlives the tests has moved on since the last run,
/// and that makes no difference to replay unless the recording spells out a later key.
fn starts<A, B, C>(
    log: &RecordingLog,
    main: Option<&Earlier>,
    files: &[(A, B, C, Vec<Vec<Entry>>)],
) -> Vec<Fact> {
    let old = main.iter().flat_map(|it| &it.content.facts).filter_map(|fact| {
        if let Fact::Sequence(table, start) = fact { Some((table, *start)) } else { None }
    });
    let old = HashMap::<&Arc<str>, i64>::from_iter(old);
    let mut entries = files.iter().flat_map(|it| it.3.iter().flatten());
    let is_bound =
        entries.any(|it| !it.answer.assumes.is_empty() || matches!(it.gap, Gap::JumpsTo(_)));
    let start = |(table, start): (&Arc<str>, &i64)| {
        let kept = old.get(table).filter(|old| {
            !is_bound && *old <= start && log.highest.get(table).is_none_or(|highest| highest < old)
        });
        Fact::Sequence(table.clone(), *kept.unwrap_or(start))
    };
    log.starts.iter().map(start).collect()
}
