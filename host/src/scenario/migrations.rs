//! The order in which migration tools run their files, going by the names alone.

use crate::files::Problem;
use std::collections::BTreeSet;

/// A way of naming migrations.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Naming {
    /// `V1.2__name.sql`
    Flyway,
    /// `1_name.sql` or `1_name.up.sql`, as goose, dbmate and golang-migrate have them
    Numbered,
    /// `name/migration.sql`
    Prisma,
    /// `2024-01-02-030405_name/up.sql`
    Diesel,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Up,
    /// Flyway's `B5__name.sql` stands for all versions up to its own.
    Baseline,
    /// Flyway's `R__name.sql` runs after all versions.
    Repeatable,
    Down,
}

/// Numbers of any length, each as its count of digits and its digits, so that 10 comes after 9.
type Version = Vec<(usize, String)>;

struct Migration<'a> {
    naming: Naming,
    kind: Kind,
    version: Version,
    path: &'a str,
}

/// What a folder of migrations comes to.
#[derive(Default)]
pub(super) struct Ordered {
    /// The files to run, in order.
    pub paths: Vec<String>,
    /// These, and those that the tool would leave out too, such as rollbacks.
    pub known: Vec<String>,
    /// Why the order cannot be told.
    pub fault: Option<Problem>,
}

fn version(text: &str) -> Version {
    let groups = text.split(['.', '_', '-']);
    let numbers =
        groups.take_while(|it| !it.is_empty() && it.bytes().all(|byte| byte.is_ascii_digit()));
    let mut version = Vec::from_iter(
        numbers.map(|it| it.trim_start_matches('0')).map(|it| (it.len(), it.to_owned())),
    );
    while version.len() > 1 && version.last().is_some_and(|(digits, _)| *digits == 0) {
        version.pop();
    }
    version
}

/// Reads a path inside the folder. `stems` has every file's path there in lower case, without `.sql`.
fn read(inside: &str, stems: &BTreeSet<String>) -> Option<(Naming, Kind, Version)> {
    let lower = inside.to_lowercase();
    let stem = lower.strip_suffix(".sql")?;
    let (folder, name) = stem.rsplit_once('/').unwrap_or(("", stem));
    // These two tools compare versions as text.
    let as_text = |text: &str| vec![(0, text.to_owned())];
    let is_own_folder = !folder.is_empty() && !folder.contains('/');
    let (head, description) = name.split_once("__").unwrap_or((name, ""));
    let flyway = |kind| {
        let number =
            head.get(1..).filter(|it| it.bytes().all(|byte| b"0123456789._".contains(&byte)));
        Some((Naming::Flyway, kind, Some(version(number?)).filter(|it| !it.is_empty())?))
    };
    match (name, head.chars().next()?) {
        ("migration", _) if is_own_folder => {
            Some((Naming::Prisma, Kind::Up, as_text(inside.split('/').next()?)))
        }
        ("up", _) if is_own_folder => {
            Some((Naming::Diesel, Kind::Up, as_text(&folder.split('_').next()?.replace('-', ""))))
        }
        ("down", _) if is_own_folder => Some((Naming::Diesel, Kind::Down, Vec::new())),
        _ if head == "r" && name.len() > 1 => {
            Some((Naming::Flyway, Kind::Repeatable, as_text(&description.replace('_', " "))))
        }
        (_, 'v') => flyway(Kind::Up),
        (_, 'b') => flyway(Kind::Baseline),
        (_, 'u') => flyway(Kind::Down),
        (_, '0'..='9') if folder.is_empty() => {
            // `3_thumbs_down.sql` is a rollback only beside the file that it would roll back.
            let undoes = |joint: &str| {
                name.strip_suffix(&format!("{joint}down")).is_some_and(|rest| {
                    stems.contains(rest) || stems.contains(&format!("{rest}{joint}up"))
                })
            };
            let is_down = name.split('.').any(|part| ["down", "undo", "rollback"].contains(&part))
                || undoes("_")
                || undoes("-");
            let digits = name.split(|c: char| !c.is_ascii_digit() && !"._-".contains(c)).next()?;
            Some((Naming::Numbered, if is_down { Kind::Down } else { Kind::Up }, version(digits)))
        }
        _ => None,
    }
}

/// Whether a path inside a folder of migrations has a name that some tool would know.
pub(super) fn is_migration(inside: &str) -> bool {
    read(inside, &BTreeSet::new()).is_some()
}

/// Puts the files under `folder`, which ends in `/`, in their tool's order.
pub(super) fn order(folder: &str, paths: &[&str]) -> Ordered {
    let inside = |path: &'_ str| path.get(folder.len()..).unwrap_or_default().to_owned();
    let stem = |path: &&str| Some(inside(path).to_lowercase().strip_suffix(".sql")?.to_owned());
    let stems = paths.iter().filter_map(stem).collect();
    let mut all = Vec::from_iter(paths.iter().filter_map(|&path| {
        let (naming, kind, version) = read(&inside(path), &stems)?;
        Some(Migration { naming, kind, version, path })
    }));
    let known = all.iter().map(|it| it.path.to_owned()).collect();
    let baselines = all.iter().filter(|it| it.kind == Kind::Baseline);
    let baseline = baselines.map(|it| it.version.clone()).max();
    all.retain(|it| match it.kind {
        Kind::Up => it.naming != Naming::Flyway || Some(&it.version) > baseline.as_ref(),
        Kind::Baseline => Some(&it.version) == baseline.as_ref(),
        Kind::Repeatable => true,
        Kind::Down => false,
    });
    all.sort_by_cached_key(|it| {
        (it.naming, it.kind == Kind::Repeatable, it.version.clone(), it.path)
    });
    let fault = all.iter().zip(all.iter().skip(1)).find_map(|(one, next)| {
        let cause = if one.naming != next.naming {
            format!(
                "is named for another tool than {}, so their order cannot be told; name them alike",
                one.path
            )
        } else if one.naming == Naming::Flyway
            && next.kind != Kind::Repeatable
            && one.version == next.version
        {
            format!("has the same version as {}; give each its own", one.path)
        } else {
            return None;
        };
        Some(Problem::new(next.path, None, cause))
    });
    Ordered { paths: all.iter().map(|it| it.path.to_owned()).collect(), known, fault }
}
