//! Which files make up each schema, and why another `.sql` file is not read.

use super::migrations;
use super::role::{self, FileRole};
use crate::files::Problem;
use crate::text::plural;
use std::collections::{BTreeMap, BTreeSet};

/// The files of one schema.
#[derive(Clone, PartialEq)]
pub(super) struct SchemaFiles {
    /// What the log calls it: its one file, or its folder.
    pub name: String,
    /// The files in the order of reading.
    pub paths: Vec<String>,
    /// Why that order cannot be told.
    pub fault: Option<Problem>,
}

#[derive(Default)]
pub(super) struct SchemaChoices {
    /// The key is the path that a `schema.sql` has or would have there. The loader knows a schema
    /// by it whatever its files are, so that one set of files can take over from another.
    pub schemas: BTreeMap<String, SchemaFiles>,
    /// Why each of these files, or the SQL files under each of these folders, are not read.
    causes: BTreeMap<String, String>,
    pub warnings: Vec<Problem>,
}

fn key_of(scope: &str) -> String {
    if scope.is_empty() { "schema.sql".to_owned() } else { format!("{scope}/schema.sql") }
}

/// The root's or the named scenario's file of this name, in any case.
fn scope_of_file<'a>(path: &'a str, name: &str) -> Option<&'a str> {
    let (scope, own) = path.split_once('/').unwrap_or(("", path));
    (own.eq_ignore_ascii_case(name) && role::may_be_named(scope)).then_some(scope)
}

impl SchemaChoices {
    /// Chooses `schema.sql`, else `structure.sql`, else the migrations. The first two are usually
    /// dumps of the last. In `listed`, each schema's key then takes the place of its files.
    pub(super) fn of(listed: &mut BTreeSet<String>) -> Self {
        let (mut choices, mut taken) = (Self::default(), Vec::new());
        for name in ["schema.sql", "structure.sql"] {
            for path in listed.iter().rev() {
                let Some(scope) = scope_of_file(path, name) else { continue };
                let files =
                    SchemaFiles { name: path.clone(), paths: vec![path.clone()], fault: None };
                let may_choose = name == "schema.sql" || !role::names_migrations(scope);
                if may_choose && choices.choose(scope, files) {
                    taken.push(path.clone());
                } else if name == "schema.sql" {
                    // It differs from the chosen one only in case, and would pass for that.
                    let cause = choices.causes.remove(path).unwrap_or_default();
                    choices.warnings.push(Problem::new(
                        path,
                        None,
                        format!("is not read, since {cause}"),
                    ));
                    taken.push(path.clone());
                }
            }
        }
        let mut folders = BTreeMap::<_, Vec<&str>>::new();
        for path in listed.iter() {
            if let Some(place) = role::migration_folder(path) {
                folders.entry(place).or_default().push(path);
            }
        }
        for ((scope, folder), paths) in folders {
            let has_own_role = |path: &&&str| {
                role::of(path).is_some_and(|(_, role)| role != FileRole::Unread)
                    && !migrations::is_migration(&path[folder.len()..])
            };
            if let Some(path) = paths.iter().find(has_own_role) {
                let cause = format!(
                    "{path} makes {folder} a named scenario; keep its handlers and the migrations apart"
                );
                choices.causes.insert(folder.to_owned(), cause);
                continue;
            }
            let migrations::Ordered { paths, known, fault } = migrations::order(folder, &paths);
            if paths.is_empty()
                || choices.choose(scope, SchemaFiles { name: folder.to_owned(), paths, fault })
            {
                taken.extend(known);
                let cause = "only SQL that is named as a migration is read there, such as 1_name.sql or V1__name.sql";
                choices.causes.insert(folder.to_owned(), cause.to_owned());
            }
        }
        taken.iter().for_each(|path| _ = listed.remove(path));
        choices.warn_of_misplaced(listed);
        listed.extend(choices.schemas.keys().cloned());
        choices
    }

    /// Makes these files the schema of a scope, unless it has one.
    fn choose(&mut self, scope: &str, files: SchemaFiles) -> bool {
        let Some(chosen) = self.schemas.get(&key_of(scope)) else {
            return self.schemas.insert(key_of(scope), files).is_none();
        };
        let cause = format!("{} is the schema here; keep one of the two", chosen.name);
        self.causes.insert(files.name, cause);
        false
    }

    /// Migrations in a folder such as `prisma/` were hardly meant for a database of that name.
    fn warn_of_misplaced(&mut self, listed: &BTreeSet<String>) {
        if self.schemas.contains_key(&key_of("")) {
            return;
        }
        let in_use = BTreeSet::from_iter(listed.iter().filter_map(|path| Some(role::of(path)?.0)));
        for (key, files) in self.schemas.iter().filter(|(key, files)| **key != files.name) {
            if let Some((scope, _)) = key.split_once('/').filter(|(it, _)| !in_use.contains(it)) {
                let message = format!(
                    "is the schema only of the database named {scope}; move it up a folder to give it to all"
                );
                self.warnings.push(Problem::new(&files.name, None, message));
            }
        }
    }

    /// One warning for the files of each folder that are not read for the same cause.
    pub(super) fn warn_of_unread<'a>(&self, paths: impl Iterator<Item = &'a str>) -> Vec<Problem> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for path in paths {
            let place = role::migration_folder(path).map_or(path, |(_, folder)| folder);
            let cause = self.causes.get(place).map_or(
                r"no schema includes it; include it with \i, or begin its name with _",
                String::as_str,
            );
            let folder =
                if place == path { path.rsplit_once('/').map_or("", |it| it.0) } else { place };
            groups.entry((folder, cause)).or_default().push(path);
        }
        let warning = |((_, cause), paths): ((_, &str), Vec<&str>)| {
            let message = match paths.len() as u64 - 1 {
                0 => format!("is not read, since {cause}"),
                more => {
                    format!("is not read, like {} beside it, since {cause}", plural(more, "file"))
                }
            };
            Problem::new(paths[0], None, message)
        };
        groups.into_iter().map(warning).collect()
    }
}
