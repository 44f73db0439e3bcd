//! The scenario's files and routes, and what each database would fail verification for.

use super::Subject;
use crate::engine::{Findings, Handler};
use crate::text::printable;
use indexmap::IndexMap;
use serde_json::{Value as Json, json};
use std::collections::BTreeMap;

impl Subject {
    pub(super) fn overview(&self) -> Json {
        let (scenario, databases) = (self.engine.scenario(), self.databases());
        let mut files = IndexMap::new();
        let mut others = BTreeMap::new();
        for layout in [&scenario.root].into_iter().chain(scenario.named.values()) {
            for handler in layout.routes.handlers() {
                files.entry(handler.id()).or_insert_with(|| self.handler(&**handler));
            }
            let seed = &layout.files;
            others.extend(seed.scripts.iter().map(|it| (&it.path, "schema")));
            others.extend(seed.data_scripts.iter().map(|it| (&it.path, "data")));
            others.extend(seed.data_sets.iter().map(|it| (&it.path, "data")));
        }
        let added = databases.iter().flat_map(|database| {
            database.added_handlers().into_iter().map(|handler| {
                let mut json = self.handler(&*handler);
                json["database"] = printable(&database.name).into();
                json
            })
        });
        let used = self.engine.databases().into_iter().filter(|it| it.was_used());
        let mut findings =
            Vec::from_iter(used.map(|it| (it.name.clone(), it.findings(&self.engine))));
        findings.extend(self.engine.dropped().findings);
        if findings.is_empty() && self.ended.get().is_some() {
            // A command that never connected has not met any `times` either.
            let database = self.engine.database(crate::server::NAME);
            findings.extend(database.map(|it| (it.name.clone(), it.findings(&self.engine))));
        }
        let failures = findings.iter().flat_map(|(name, findings)| self.failures(name, findings));
        json!({
            "handlers": Vec::from_iter(files.into_values().chain(added)),
            "files": Vec::from_iter(others.iter().map(|(path, role)| json!([printable(path), role]))),
            "problems": Vec::from_iter(scenario.problems.iter().map(|it| self.mask.message(it))),
            "databases": Vec::from_iter(databases.iter().map(|it| json!([it.name, printable(&it.name)]))),
            "failures": Vec::from_iter(failures),
        })
    }

    fn handler(&self, handler: &dyn Handler) -> Json {
        let hits = self.trace.hits(handler.id());
        let routes = handler.routes().iter().enumerate().map(|(index, route)| {
            let pattern = match route.matcher.statement() {
                _ if route.is_verbatim => "what was recorded".to_owned(),
                Some(it)
                    if !self.mask.shows_text(it)
                        || self.mask.hidden_arguments(it).contains(&true) =>
                {
                    self.mask.sql(it)
                }
                _ => self.mask.text(&route.matcher.pattern().to_string()),
            };
            json!({
                "pattern": pattern,
                "isSql": route.matcher.statement().is_some(),
                "line": route.line,
                "hits": hits.get(&index).unwrap_or(&0),
            })
        });
        json!({
            "name": printable(handler.name()),
            "routes": Vec::from_iter(routes),
            "tables": handler.server_info().map(|it| self.mask.text(&it.tables.join(", "))),
            "unused": Vec::from_iter(handler.unused_files().iter().map(|it| self.mask.text(it))),
        })
    }

    fn failures(&self, database: &str, findings: &Findings) -> Vec<Json> {
        let label = printable(database);
        let failure = |kind: &str, count: u64, text: String, stub: Option<String>| json!({"database": label, "kind": kind, "count": count, "text": text, "stub": stub});
        let unmatched = findings.unmatched.distinct.values().map(|(it, count)| {
            let stub = self.stub(database, &it.statement, &it.shape);
            failure("unmatched", *count, self.mask.sql(&it.statement), stub)
        });
        let failed = findings.failures.distinct.iter();
        let failed = failed
            .map(|(text, ((), count))| failure("failure", *count, self.mask.message(text), None));
        let unmet =
            findings.unmet.iter().map(|it| failure("unmet", 1, self.mask.message(it), None));
        let more = Some(findings.unmatched.more + findings.failures.more).filter(|it| *it > 0);
        let more = more.map(|count| failure("more", count, "These are not listed.".into(), None));
        unmatched.chain(failed).chain(unmet).chain(more).collect()
    }
}
