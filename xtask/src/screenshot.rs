//! The README's picture of the page.

use crate::{cargo, command, setup, target};
use anyhow::Result;

pub fn take() -> Result<()> {
    setup::install(&[setup::NODE, setup::CHROMIUM])?;
    // Asking for examples turns on the tests' features, so that one build serves both.
    crate::run(cargo().args(["build", "--locked", "-p", "stuntdb", "--bins", "--examples"]))?;
    let install = ["ci", "--prefix", "tests/page", "--ignore-scripts", "--no-audit", "--no-fund"];
    crate::run(command("npm").args(install))?;
    let mut node = command("node");
    node.env("STUNTDB", target().join("debug/stuntdb"));
    crate::run(node.args(["tests/page/screenshot.js", "docs/page.png"]))
}
