//! The `check` command loads a scenario without serving it.

use super::flags::Loading;
use super::log::print;
use super::plural;
use super::route_checks::RouteFaults;
use crate::engine::{ChainEnd, Handler, Layout, Scenario};
use crate::files::Problem;
use crate::server::{Host, NAME, Startup};
use crate::sql::Dialect;
use crate::upstream::{self, Upstream, UpstreamOptions, drift};
use crate::wire;
use anyhow::{Error, Result};
use std::process::ExitCode;
use std::sync::Arc;

pub(super) fn check(flags: &Loading, against: Option<&str>) -> Result<ExitCode> {
    let purpose = Startup {
        scenario: Some(&flags.scenario),
        dialects: &[],
        record: None,
        lenient: false,
        traced: false,
    };
    let host = Host::load(&flags.options(), purpose)?;
    let scenario = host.engine.scenario();
    let mut problems = host.problems.clone();
    let (mut routes, mut faults) = (0, RouteFaults::default());
    for (_, layout, own) in scopes(&scenario) {
        routes += list(layout, own);
        // A real database knows better than the schema, and a recording holds what one has said.
        let written =
            own.iter().filter(|it| against.is_none() && !it.name().contains("recordings/"));
        written.for_each(|handler| faults.add(&**handler, &layout.schema));
    }
    problems.append(&mut faults.problems);
    faults.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    let warnings =
        scenario.warnings.len() + faults.warnings.len() + super::warn_of_projects(&flags.scenario);
    if let Some(mut url) = against {
        let recorded = |dialect| {
            scenario
                .root
                .routes
                .handlers()
                .iter()
                .any(|it| it.server_info().is_some_and(|it| it.version(dialect).is_some()))
        };
        url = super::flags::real_database(
            url,
            recorded(Dialect::Mysql) && !recorded(Dialect::Postgres),
        );
        if upstream::local_dialect(url).is_some() && scenario.root.files.scripts.is_empty() {
            tracing::warn!(
                "the scenario has no schema.sql or migrations, so the local database has no tables; save a dump of the schema there"
            );
        }
        problems.extend(host.runtime.block_on(find_drift(
            &host,
            &scenario,
            &flags.options().for_upstream(url),
        ))?);
    }
    problems.iter().for_each(|problem| tracing::error!("{problem}"));
    let warned = if warnings > 0 {
        format!(", {}", plural(warnings as u64, "warning"))
    } else {
        String::new()
    };
    print(&format!(
        "{}, {}{warned}",
        plural(routes, "route"),
        plural(problems.len() as u64, "problem")
    ));
    Ok(if problems.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// The root and each named scenario, with a database name that gets it and the handlers that are its own.
fn scopes(scenario: &Scenario) -> impl Iterator<Item = (&str, &Layout, &[Arc<dyn Handler>])> {
    let root = scenario.root.routes.handlers();
    let named = scenario.named.iter().map(|(name, layout)| {
        let handlers = layout.routes.handlers();
        (&**name, &**layout, &handlers[..handlers.len() - root.len()])
    });
    [(NAME, &*scenario.root, root)].into_iter().chain(named)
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

async fn find_drift(
    host: &Host,
    scenario: &Arc<Scenario>,
    options: &UpstreamOptions<'_>,
) -> Result<Vec<Problem>> {
    let real = Upstream::open(options).map_err(Error::msg)?;
    real.load(scenario);
    if let Err(problem) = real.clone().start().await.map_err(Error::msg)? {
        return Ok(vec![problem]);
    }
    let profile = if upstream::is_mysql(options.url) {
        wire::mysql::profile()
    } else {
        wire::postgres::profile()
    };
    let (mut problems, url_database) = (Vec::new(), real.database_name().await);
    for (name, layout, own) in scopes(scenario) {
        let database = url_database.as_deref().unwrap_or(name);
        let found =
            drift::check(&host.engine, own, &layout.schema, (&*real, database), profile).await;
        problems.extend(found.map_err(Error::msg)?);
    }
    Ok(problems)
}
