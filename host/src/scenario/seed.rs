//! Works out the rows that each new database starts with.

use crate::budget::Charge;
use crate::engine::{Collections, DataSet, Engine, SeedFiles, SqlScript, Store};
use crate::files::Problem;
use crate::sql::{
    Command, CopySource, Dialect, Kind, Normalizer, Schema, ScriptStatement, Statement,
    split_script,
};
use crate::tables::{self, Context, Numbers, Step, Stop};
use crate::text::{clip, printable};
use foldhash::HashSet;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The rows of a COPY go in this many at a time, so that one plan serves them all.
const COPY_BATCH: usize = 256;

/// What the scenario's data comes to.
#[derive(Clone, Default)]
pub(super) struct Seed {
    pub collections: Arc<Collections>,
    /// The last number of each sequence that a script has set or drawn from.
    pub positions: BTreeMap<String, i128>,
    pub problems: Vec<Problem>,
    /// What the rows of its scripts hold of the budget for loading.
    pub charges: Vec<Arc<Charge>>,
}

/// Keeps each seed for as long as its files stay the same, since a large dump is slow to run.
#[derive(Default)]
pub(super) struct SeedCache {
    earlier: Vec<(SeedFiles, Vec<String>, Seed)>,
    used: Vec<(SeedFiles, Vec<String>, Seed)>,
}

impl SeedCache {
    pub(super) fn get(&mut self, files: &SeedFiles, schema: &Schema, engine: &Engine) -> &Seed {
        let served = Vec::from_iter(
            schema.tables().into_iter().filter(|it| schema.serves(it)).map(|it| it.name.clone()),
        );
        let mut known = self.used.iter().chain(&self.earlier);
        let known = known.find(|it| it.0.same(files) && it.1 == served).map(|it| it.2.clone());
        let index = self.used.len();
        self.used.push((
            files.clone(),
            served,
            known.unwrap_or_else(|| build(files, schema, engine)),
        ));
        &self.used[index].2
    }

    /// Forgets the seeds that nobody has asked for since the last call.
    pub(super) fn sweep(&mut self) {
        self.earlier = std::mem::take(&mut self.used);
    }
}

/// Follows the order of a real database: the schema's own rows, the data sets, then the data scripts.
fn build(files: &SeedFiles, schema: &Schema, engine: &Engine) -> Seed {
    let mut seed = Seed::default();
    let run = |seed: &mut Seed, scripts: &[SqlScript]| {
        // With a real database, tables are never asked.
        for script in
            scripts.iter().filter(|_| schema.serves_any() && engine.end().tables().is_none())
        {
            let (done, charge) = engine.budget.spend(None, || {
                crate::budget::note_file(script.text.len());
                ScriptRun::through(script, schema, engine.normalizer(), seed)
            });
            match (done, charge) {
                (Ok(()), Ok(charge)) => seed.charges.push(charge.into()),
                (Err(problem), Ok(_)) => seed.problems.push(problem),
                (done, Err(exceeded)) => {
                    let line = done.err().and_then(|it| it.line);
                    seed.problems.push(Problem::new(&script.path, line, exceeded.to_string()));
                }
            }
        }
    };
    run(&mut seed, &files.scripts);
    // A named scenario's data set takes the place of the root's.
    let sets =
        BTreeMap::from_iter(files.data_sets.iter().map(|set| (collection_of(set, schema), set)));
    for ((name, is_served), set) in sets {
        let rows = if is_served { &set.known } else { &set.rows };
        let collections = Arc::make_mut(&mut seed.collections);
        match collections
            .get(name)
            .map_or_else(|| Ok(rows.clone()), |own| own.followed_by(rows).map(Arc::new))
        {
            Ok(rows) => drop(collections.insert(name.into(), rows)),
            Err(key) => {
                let message = format!(
                    "the key `{}` is also that of a row which schema.sql inserts",
                    clip(&key, 80)
                );
                seed.problems.push(Problem::new(&set.path, None, message));
            }
        }
    }
    run(&mut seed, &files.data_scripts);
    seed
}

/// The name that a data set's rows are stored under, and whether tables answer from them.
fn collection_of<'a>(set: &'a DataSet, schema: &'a Schema) -> (&'a str, bool) {
    let served = super::fixtures::table_called(schema, &set.name).filter(|it| schema.serves(it));
    served.map_or((&set.name, false), |table| (&table.name, true))
}

/// One script at work on a store of its own.
struct ScriptRun<'a> {
    script: &'a SqlScript,
    schema: &'a Schema,
    dialect: Dialect,
    normalizer: &'a Normalizer,
    store: Store,
    numbers: Numbers,
    /// The script asks MySQL to take a key of 0 as it is, as dumps do.
    keeps_zero: bool,
    /// A real database would have the schema's triggers by now.
    has_triggers: bool,
    warned_of: HashSet<usize>,
}

impl<'a> ScriptRun<'a> {
    /// Adds the script's rows to the seed, unless one of its statements fails.
    fn through(
        script: &'a SqlScript,
        schema: &Schema,
        normalizer: &'a Normalizer,
        seed: &mut Seed,
    ) -> Result<(), Problem> {
        let problem =
            |line, message: String| Problem::new(&script.path, Some(line), printable(&message));
        let dialect = schema.dialect_of(&script.text);
        let statements =
            split_script(&script.text, dialect).map_err(|(line, cause)| problem(line, cause))?;
        let mut schema = schema.clone();
        schema.place_sequences(&seed.positions);
        let mut run = ScriptRun {
            script,
            schema: &schema,
            dialect,
            normalizer,
            store: Store::detached(Collections::clone(&seed.collections), usize::MAX),
            numbers: Numbers::default(),
            keeps_zero: script.text.contains("NO_AUTO_VALUE_ON_ZERO"),
            has_triggers: script.is_data,
            warned_of: HashSet::default(),
        };
        for statement in &statements {
            run.statement(statement).map_err(|stop| match stop {
                Stop::Refused(error) => {
                    let detail = error.field("detail").map(|it| format!("\n  {it}")).unwrap_or_default();
                    problem(statement.line, format!("{} ({}){detail}", error.message, error.sqlstate))
                }
                Stop::Declined(part) => problem(statement.line, format!(
                    "tables cannot load this statement, because of {part}; write out its rows as plain values, or use --upstream local"
                )),
                Stop::Blocked => super::loader::crashed(&script.path),
            })?;
            run.store.commit();
        }
        seed.collections = Arc::new(
            run.store.present().into_iter().map(|(name, rows)| (name, rows.into_seed())).collect(),
        );
        seed.positions.extend(tables::positions(&schema, dialect, &run.store));
        Ok(())
    }

    fn statement(&mut self, source: &ScriptStatement<'_>) -> Step<()> {
        crate::budget::charge(0).map_err(crate::sql::SqlError::from)?;
        let words = crate::sql::leading_words(source.text, self.dialect);
        let words = Vec::from_iter(words.iter().map(String::as_str));
        match &words[..] {
            [
                "insert" | "replace" | "copy" | "update" | "delete" | "truncate" | "merge" | "with",
                ..,
            ] => self
                .normalizer
                .parse(source.text, self.dialect)?
                .iter()
                .try_for_each(|it| self.write(it, source)),
            ["select", "setval", "(", rest @ ..]
            | ["select", "pg_catalog", ".", "setval", "(", rest @ ..] => match rest {
                [name, ",", number, ")"] => self.set_sequence(name, number, true),
                [name, ",", number, ",", is_given, ")"] => {
                    self.set_sequence(name, number, *is_given == "true")
                }
                // A sequence goes on after its table's highest key anyway.
                _ if rest.contains(&"max") => Ok(()),
                _ => Err(Stop::Declined("the arguments of setval".into())),
            },
            ["alter", "sequence", .., name, "restart", "with", number]
            | ["alter", "sequence", .., name, "restart", number] => {
                self.set_sequence(name, number, false)
            }
            ["create", rest @ ..] if !self.script.is_data => {
                self.has_triggers |= rest.iter().take(12).any(|word| *word == "trigger");
                Ok(())
            }
            ["set", rest @ ..]
                if rest.iter().any(|it| ["timezone", "zone", "time_zone"].contains(it))
                    && !rest.iter().any(|it| {
                        ["'utc'", "utc", "'+00:00'", "@"].contains(&&*it.to_lowercase())
                    }) =>
            {
                Err(Stop::Declined("a time zone other than UTC".into()))
            }
            [verb @ ("alter" | "drop"), "table", rest @ ..] if !self.script.is_data => {
                self.redefine(*verb == "drop", rest)
            }
            // A dump surrounds its rows with these, and they change none.
            []
            | [
                "set" | "begin" | "start" | "commit" | "end" | "use" | "lock" | "unlock"
                | "analyze" | "vacuum",
                ..,
            ]
            | ["alter", "table", .., "disable" | "enable", "keys"]
            | ["alter", "table", .., "disable" | "enable", "trigger", _]
            | ["select", "pg_catalog", ".", "set_config", ..] => Ok(()),
            _ if !self.script.is_data => Ok(()),
            _ => Err(Stop::Declined(format!(
                "`{}`, which is no INSERT, COPY, UPDATE or DELETE",
                clip(&words.join(" "), 40)
            ))),
        }
    }

    /// Rows go into tables as the whole schema leaves them. That is wrong for those that are there
    /// before a later statement drops or rewrites a part of their table.
    fn redefine(&mut self, drops: bool, words: &[&str]) -> Step<()> {
        let has = |word: &str| words.contains(&word);
        let named =
            words.iter().filter_map(|word| self.schema.table(word.trim_matches(['"', '`'])));
        for table in named.take(if drops { usize::MAX } else { 1 }) {
            let rows = self.store.scan(&table.name);
            let rewrites = ["drop", "rename", "type", "change"].into_iter().any(has)
                && !has("constraint")
                || (has("alter") || has("modify"))
                    && has("default")
                    && !has("nextval")
                    && !has("identity");
            if drops {
                rows.iter().for_each(|(key, _)| _ = self.store.delete(&table.name, key));
            } else if rewrites && !rows.is_empty() {
                return Err(Stop::Declined(format!(
                    "a change to {}, which has rows by then",
                    table.name
                )));
            }
        }
        Ok(())
    }

    fn set_sequence(&mut self, name: &str, number: &str, is_given: bool) -> Step<()> {
        let name = tables::sequence_name(name.trim_matches('\''));
        let number = number.parse().map_err(|_| Stop::Declined(format!("the number {number}")))?;
        let context = Context::of_file(self.schema, self.dialect, None);
        self.numbers.advance(&name, Some((number, is_given)), &context, &self.store).map(drop)
    }

    fn write(&mut self, statement: &Statement, source: &ScriptStatement<'_>) -> Step<()> {
        let Some(Command::Copy(copy)) = &statement.form.command else {
            return self.run(statement, source.line, self.keeps_zero);
        };
        let (CopySource::Table { name, columns }, Some(data)) = (&copy.source, source.copy_data)
        else {
            return Err(Stop::Declined("a COPY whose rows are not in the script".into()));
        };
        let list =
            if columns.is_empty() { String::new() } else { format!("({})", columns.join(",")) };
        let table = self.schema.table(&name.replace('"', ""));
        if table.is_some_and(|it| !self.is_answered_from(it)) {
            return Ok(());
        }
        let all = || table.iter().flat_map(|it| &it.columns).map(|it| it.name.clone()).collect();
        let names: Vec<_> = if columns.is_empty() { all() } else { columns.clone() };
        if names.is_empty() {
            return Err(Stop::Declined(format!("the columns of {name}")));
        }
        let (width, values) = (
            names.len(),
            crate::wire::postgres::script_rows(copy, statement, (name, &names), data)?,
        );
        for batch in values.chunks(width * COPY_BATCH) {
            let rows =
                vec![format!("({})", vec!["''"; width].join(",")); batch.len() / width].join(",");
            for form in self.normalizer.parse(
                &format!("insert into {name} {list} values {rows}"),
                statement.form.dialect,
            )? {
                self.run(&Statement { values: batch.to_vec(), ..form }, source.line, true)?;
            }
        }
        Ok(())
    }

    /// Nothing is answered from a table that is not served, or whose rows are not its own.
    fn is_answered_from(&self, table: &crate::sql::Table) -> bool {
        self.schema.serves(table) && table.rules.unreadable.is_none()
    }

    fn run(&mut self, statement: &Statement, line: usize, copies: bool) -> Step<()> {
        let (schema, dialect) = (self.schema, statement.form.dialect);
        let named = Vec::from_iter(statement.tables().iter().map(|name| schema.table(name)));
        if !named.is_empty()
            && named.iter().all(|it| it.is_some_and(|it| !self.is_answered_from(it)))
        {
            return Ok(());
        }
        // Migrations often rewrite the rows of a table that has none yet.
        let is_empty = |name: &str| self.store.access(|store| store.is_empty(name));
        if matches!(statement.form.kind, Kind::Update | Kind::Delete)
            && named.iter().all(|it| it.map_or(!self.script.is_data, |it| is_empty(&it.name)))
        {
            return Ok(());
        }
        let plan = schema.plan(statement);
        let plan = plan.as_ref().as_ref().map_err(|part| Stop::Declined(part.clone()))?;
        let mut context = Context::of_file(schema, dialect, Some(statement));
        (context.copies, context.trusts_parents) =
            (copies, !matches!(statement.form.kind, Kind::Update | Kind::Delete));
        for (table, _) in plan.tables.iter().filter(|_| self.has_triggers) {
            let model = &schema.models(dialect)[*table];
            if model.has_triggers && self.warned_of.insert(*table) {
                tracing::warn!(
                    "{}:{line}: tables do not run the triggers of {} for these rows",
                    self.script.path,
                    model.name
                );
            }
        }
        tables::answer(plan, &context, &self.store, &mut self.numbers).map(drop)
    }
}
