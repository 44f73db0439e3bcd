//! `check`: loads a scenario without serving it.

use super::flags::Loading;
use super::log::print;
use super::plural;
use crate::engine::{Handler, Layout, Scenario};
use crate::handlers::{Problem, drift, upstream};
use crate::server::{Host, Purpose};
use crate::wire;
use anyhow::{Error, Result};
use std::process::ExitCode;
use std::sync::Arc;

pub(super) fn check(flags: &Loading, against: Option<&str>) -> Result<ExitCode> {
    let purpose =
        Purpose { scenario: Some(&flags.scenario), dialects: &[], record: None, lenient: false };
    let host = Host::load(&flags.options(), purpose)?;
    let scenario = host.engine.scenario();
    let mut problems = host.problems.clone();
    let mut routes = 0;
    for (layout, own) in scopes(&scenario) {
        routes += list(layout, own);
    }
    if let Some(url) = against {
        problems.extend(host.runtime.block_on(find_drift(&host, &scenario, url))?);
    }
    problems.iter().for_each(|problem| tracing::error!("{problem}"));
    print(&format!("{}, {}", plural(routes, "route"), plural(problems.len() as u64, "problem")));
    Ok(if problems.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// The root and each named scenario, with the handlers that are its own.
fn scopes(scenario: &Scenario) -> impl Iterator<Item = (&Layout, &[Arc<dyn Handler>])> {
    let root = scenario.root.routes.handlers();
    let named = scenario.named.values().map(|layout| {
        let handlers = layout.routes.handlers();
        (&**layout, &handlers[..handlers.len() - root.len()])
    });
    [(&*scenario.root, root)].into_iter().chain(named)
}

fn list(layout: &Layout, own: &[Arc<dyn Handler>]) -> u64 {
    let count: usize = own.iter().map(|handler| handler.routes().len()).sum();
    for (route, covered_by) in layout.routes.listing().into_iter().take(count) {
        let line = match covered_by {
            Some(earlier) => {
                format!("{} is never reached: {} answers first", route.place(), earlier.place())
            }
            None => route.place(),
        };
        print(&line.replace('\n', " "));
    }
    count as u64
}

async fn find_drift(host: &Host, scenario: &Scenario, url: &str) -> Result<Vec<Problem>> {
    let real = upstream::open(url, host.engine.limits()).map_err(Error::msg)?;
    let profile =
        if upstream::is_mysql(url) { wire::mysql::profile() } else { wire::postgres::profile() };
    let mut problems = Vec::new();
    for (layout, own) in scopes(scenario) {
        let found = drift::check(&host.engine, own, &layout.schema, &real, profile).await;
        problems.extend(found.map_err(Error::msg)?);
    }
    Ok(problems)
}
