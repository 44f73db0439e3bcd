//! Plain statements that the store answers, held against real databases.

mod differential;
mod everyday;
mod fixtures;
mod generator;
mod locks;
mod orms;

use crate::support::{Scenario, Served};

/// Serves these files on both protocols, with `tables: all`.
fn serve(files: &[(&str, &str)]) -> (Scenario, Served) {
    let scenario = Scenario::of(&[files, &[("tables.yaml", "tables: all")]].concat());
    let served = Served::start(scenario.path(), &["--mysql-port", "0"]);
    (scenario, served)
}
