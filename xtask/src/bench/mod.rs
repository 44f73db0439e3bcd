//! `cargo xtask bench`: stuntdb beside the servers that it stands in for, as Markdown tables.
//!
//! Every answer is checked, so a figure is never that of an error. A missed goal is only
//! reported: it is for a person to judge whether the machine was quiet.

mod books;
mod client;
mod load;
mod machine;
mod report;
mod sections;
mod servers;
mod workshop;

use crate::setup;
use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use load::Load;
use report::{Bound, Samples};
use sections::Section;
use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;
use workshop::{Bench, JAVASCRIPT, PYTHON, VERSION, edited, installed};

/// The most that ten times the size may cost: a half more than in proportion, for caches that
/// it outgrows. A cost that grew with the square would be 100.
const PROPORTIONAL: Bound = Bound::AtMost(15.0);

#[derive(clap::Args)]
pub struct Options {
    /// What to measure; everything if none is named
    sections: Vec<Section>,
    /// One short round at small sizes: shows that each section works, and no more
    #[arg(long)]
    quick: bool,
    /// Measures this stuntdb instead of building the release binary
    #[arg(long, value_name = "PATH")]
    binary: Option<PathBuf>,
}

pub fn run(options: Options) -> Result<()> {
    setup::install(&[setup::POSTGRES, setup::MARIADB, setup::NODE, setup::PYTHON])?;
    machine::allow_many_files()?;
    let bench = Bench::prepare(options.binary, options.quick)?;
    println!("# Benchmark\n\n{}.\n\n{}.", machine::describe()?, versions(&bench)?);
    println!("\nRuns are interleaved. A figure is their median, with the least and the most.");
    if options.quick {
        println!("This was a quick run: its figures mean little.");
    }

    let chosen = match &*options.sections {
        [] => Section::value_variants(),
        named => named,
    };
    let (mut goals, mut failed) = (Vec::new(), Vec::new());
    for section in chosen {
        let (name, start) = (format!("{section:?}").to_lowercase(), Instant::now());
        match section.measure(&bench) {
            Ok(more) => {
                eprintln!("({name} took {:.0?})", start.elapsed());
                goals.extend(more);
            }
            Err(error) => {
                eprintln!("{name} failed: {error:#}");
                failed.push(name);
            }
        }
    }
    if !goals.is_empty() {
        report::verdicts(&goals);
    }
    ensure!(failed.is_empty(), "these sections failed: {}", failed.join(", "));
    Ok(())
}

fn versions(bench: &Bench) -> Result<String> {
    let commands = [
        ("stuntdb", bench.stuntdb()),
        ("PostgreSQL", Command::new(servers::postgres::tool("postgres")?)),
        ("MariaDB", Command::new(servers::mariadb::server())),
        ("Node.js", Command::new("node")),
    ];
    let version = |(name, mut command): (&str, Command)| {
        let text = output_of(command.arg("--version"))?;
        let mut words = text.split([' ', '-', '\n']).map(|word| word.trim_start_matches('v'));
        let number = words.find(|word| word.starts_with(|first: char| first.is_ascii_digit()));
        Ok(format!("{name} {}", number.unwrap_or("?")))
    };
    Ok(commands.into_iter().map(version).collect::<Result<Vec<_>>>()?.join(", "))
}

/// Gives each of `N` rivals a turn in every round, so that a drift in the machine's speed falls
/// on all alike. A turn takes `M` figures.
fn interleave<const N: usize, const M: usize>(
    rounds: usize,
    mut turn: impl FnMut(usize) -> Result<[f64; M]>,
) -> Result<[[Samples; M]; N]> {
    let mut taken = [(); N].map(|()| Vec::new());
    for _ in 0..rounds {
        for (index, turns) in taken.iter_mut().enumerate() {
            turns.push(turn(index)?);
        }
    }
    Ok(taken.map(|turns| std::array::from_fn(|at| turns.iter().map(|turn| turn[at]).collect())))
}

impl Bench {
    /// For what takes a moment each time.
    fn rounds(&self) -> usize {
        if self.quick { 1 } else { 7 }
    }

    /// For what takes seconds each time.
    fn slow_rounds(&self) -> usize {
        if self.quick { 1 } else { 3 }
    }

    fn size(&self, full: usize) -> usize {
        if self.quick { full / 20 } else { full }
    }

    /// Statements a second under each load.
    fn rates<const N: usize>(&self, loads: [&dyn Load; N]) -> Result<[Samples; N]> {
        let seconds = if self.quick { 0.02 } else { 0.2 };
        let count_at = |rate: f64| (rate * seconds) as usize + 1;
        let mut counts = [1; N];
        for (load, count) in loads.iter().zip(&mut counts) {
            load.check()?;
            // Warms the server up, and finds how many statements fill a turn.
            for _ in 0..self.slow_rounds() {
                *count = count_at(load.run(*count)?);
            }
        }
        let rates = interleave(self.rounds(), |index| Ok([loads[index].run(counts[index])?]))?;
        loads.iter().try_for_each(|load| load.check())?;
        Ok(rates.map(|[rate]| rate))
    }
}

/// Runs a command that must succeed, and gives its standard output.
fn output_of(command: &mut Command) -> Result<String> {
    let output = command.output().with_context(|| format!("running {command:?}"))?;
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    ensure!(output.status.success(), "{command:?} ended with {}:\n{stdout}{stderr}", output.status);
    Ok(stdout.into_owned())
}
