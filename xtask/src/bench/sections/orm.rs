//! A whole test suite: the figure that a user feels.

use crate::bench::books::{self, FEW};
use crate::bench::machine::timed;
use crate::bench::report::{Goal, count, heading, number, table};
use crate::bench::servers::postgres::{self, Postgres};
use crate::bench::servers::stuntdb::Stuntdb;
use crate::bench::{Bench, installed, interleave, output_of};
use anyhow::{Result, ensure};
use std::process::Command;

pub fn tests(bench: &Bench) -> Result<Vec<Goal>> {
    let pinned = ["requirements.txt"];
    let environment = installed("python", "tests/drivers/python", &pinned, |folder| {
        output_of(Command::new("python3").args(["-m", "venv"]).arg(folder))?;
        let install = ["-m", "pip", "install", "--no-deps", "--requirement", pinned[0]];
        output_of(Command::new(folder.join("bin/python")).args(install).current_dir(folder))
    })?;
    let (scenario, tests) = (bench.rust(FEW)?, bench.size(200));
    let postgres = Postgres::with_template(&books::script(FEW))?;
    let stuntdb = Stuntdb::serve(bench, &scenario)?;

    let [[ours], [real]] = interleave(bench.slow_rounds(), |index| {
        let mut pytest = Command::new(environment.join("bin/python"));
        pytest.args(["-B", "-m", "pytest", "--quiet", "-p", "no:cacheprovider"]);
        pytest.arg(crate::root().join("xtask/bench/test_orm.py")).env("TESTS", tests.to_string());
        pytest.env("DATABASE_URL", postgres::url([stuntdb.port, postgres.port][index]));
        pytest.env("TEMPLATE", ["", "seed"][index]);
        let time = timed(|| {
            let report = output_of(&mut pytest)?;
            ensure!(report.contains(&format!("\n{tests} passed in")), "pytest: {report}");
            Ok(())
        })?;
        Ok([time / 1000.0])
    })?;
    heading(
        "ORM tests",
        "The whole of a pytest run, on all cores. Each test takes a private database of 100 rows \
         and reads, inserts, updates and deletes through SQLAlchemy. On PostgreSQL it copies a \
         template, and drops the copy.",
    );
    let cells = [ours.to_string(), real.to_string(), number(real.over(&ours))];
    table(&["Tests", "stuntdb, s", "PostgreSQL, s", "Times faster"], [(count(tests), cells)]);
    Ok(Vec::new())
}
