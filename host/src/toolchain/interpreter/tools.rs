//! Installs and runs the tool that makes each interpreter. The SDK's `tool/` pins its version.

use super::InterpreterError;
use crate::{platform, text};
use std::path::Path;
use std::process::{Command, Stdio};
use std::{fs, io};

/// Where the build wants the interface: a dependency of the SDK's `tool/world.wit`.
pub(super) const PLUGIN_WIT: &str = "tool/deps/plugin.wit";
const OUTPUT: &str = "interpreter.wasm";
/// This many lines of a failed tool's output are shown. The last ones hold the cause.
const SHOWN_LINES: usize = 15;

const GET_NODE: &str =
    "install Node.js 18 or later with npm (`apt install npm`, `brew install node`)";
const GET_PYTHON: &str =
    "install Python 3 with pip (`apt install python3-pip`, `brew install python`)";
const GET_ONLINE: &str = "the first use needs its package registry, so check the network";
const REPORT: &str = "check that the disk has room, and that the tool supports this platform";

pub(super) fn javascript(workshop: &Path) -> Result<Vec<u8>, InterpreterError> {
    let tool = workshop.join("tool");
    require(command("node", &tool).arg("--version"), "node", GET_NODE)?;
    require(command("npm", &tool).arg("--version"), "npm", GET_NODE)?;

    let mut install = command("npm", &tool);
    // The tool's native part is an optional package, which a user's settings may leave out.
    install.args(["ci", "--include=optional", "--ignore-scripts", "--no-audit", "--no-fund"]);
    run(&mut install, "installing componentize-qjs with npm", GET_ONLINE)?;

    let mut build = command("node", workshop);
    build.arg("tool/node_modules/componentize-qjs/cli.mjs");
    build.args(["--sync", "--wit", "tool", "--world", "javascript", "--module-root", "src"]);
    build.args(["--js", "src/interpreter.js", "--output", OUTPUT]);
    run(&mut build, "running componentize-qjs", REPORT)?;
    Ok(fs::read(workshop.join(OUTPUT))?)
}

pub(super) fn python(workshop: &Path) -> Result<Vec<u8>, InterpreterError> {
    let python = || command(platform::PYTHON, workshop);
    require(python().arg("--version"), "python3", GET_PYTHON)?;
    require(python().args(["-m", "pip", "--version"]), "pip", GET_PYTHON)?;

    let mut install = python();
    install.args(["-m", "pip", "install", "--target", "packages", "-r", "tool/requirements.txt"]);
    install.args(["--no-deps", "--only-binary=:all:", "--no-compile", "--no-input"]);
    // Settings that guard a user's own packages, and would refuse `--target`.
    install.env("PIP_REQUIRE_VIRTUALENV", "0").env("PIP_USER", "0");
    run(&mut install, "installing componentize-py with pip", GET_ONLINE)?;

    // The tool searches the active environment for modules and worlds, so it gets an empty one.
    let environment = workshop.join("environment");
    fs::create_dir_all(environment.join("lib/site-packages"))?;
    let mut build = python();
    build.env("VIRTUAL_ENV", environment).env("PYTHONPATH", "packages");
    build.args(["-c", "import componentize_py; componentize_py.script()"]);
    build.args(["--wit-path", PLUGIN_WIT, "--world", "plugin", "componentize"]);
    build.args(["--python-path", "src", "--output", OUTPUT, "interpreter"]);
    run(&mut build, "running componentize-py", REPORT)?;
    Ok(fs::read(workshop.join(OUTPUT))?)
}

/// A tool never runs in the caller's directory, which may be a scenario with an `.npmrc` or a
/// `pip.py`.
fn command(program: &str, folder: &Path) -> Command {
    let mut command = Command::new(platform::program(program));
    command.current_dir(folder).stdin(Stdio::null());
    command
}

fn require(
    probe: &mut Command,
    what: &'static str,
    remedy: &'static str,
) -> Result<(), InterpreterError> {
    match probe.output() {
        Ok(output) if output.status.success() => Ok(()),
        _ => Err(InterpreterError::Missing { what, remedy }),
    }
}

fn run(
    command: &mut Command,
    step: &'static str,
    remedy: &'static str,
) -> Result<(), InterpreterError> {
    tracing::info!("{step}");
    let failed =
        |status: String, said: String| InterpreterError::Failed { step, status, remedy, said };
    let output =
        command.output().map_err(|error: io::Error| failed(error.to_string(), String::new()))?;
    if output.status.success() {
        return Ok(());
    }
    let said = [output.stdout, output.stderr].concat();
    let said = String::from_utf8_lossy(&said);
    let lines: Vec<_> = said.lines().filter(|line| !line.trim().is_empty()).collect();
    let last = lines[lines.len().saturating_sub(SHOWN_LINES)..].join("\n");
    Err(failed(output.status.to_string(), text::printable(&last).into_owned()))
}
