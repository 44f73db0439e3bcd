//! What is measured. A section prints its tables and returns its goals.

mod growth;
mod handlers;
mod local;
mod memory;
mod orm;
mod save;
mod start;
mod tables;
mod throughput;

use super::Bench;
use super::report::Goal;
use anyhow::Result;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Section {
    /// One row by key and 10,000 rows, beside the floor, PostgreSQL and PGlite
    Throughput,
    /// One row by key from 8 clients, unpinned
    Parallel,
    /// MySQL's protocol, beside MariaDB
    Mysql,
    /// 10,000 routes against 10
    Routes,
    /// Rust, JavaScript, Python, stubs and replay
    Handlers,
    /// Tables beside a Rust plugin, and at ten times the rows
    Tables,
    /// What passing statements on and recording them costs
    Recorder,
    /// Process start to first answer, and memory when idle
    Start,
    /// A private database, beside CREATE DATABASE
    Database,
    /// The start of `--upstream local` and a private database there, beside PostgreSQL's own
    Local,
    /// 1,000 connections over 1,000 databases
    Connections,
    /// Time and memory at ten times the usual size
    Growth,
    /// A recording of 100,000 statements
    Replay,
    /// Memory over 1,000 reloads, 1,000 traps and a million distinct statements
    Endurance,
    /// From saving a plugin's source to its new answer
    Save,
    /// 200 isolated ORM tests, beside PostgreSQL
    Orm,
}

impl Section {
    pub fn measure(self, bench: &Bench) -> Result<Vec<Goal>> {
        match self {
            Self::Throughput => throughput::one_client(bench),
            Self::Parallel => throughput::eight_clients(bench),
            Self::Mysql => throughput::mysql(bench),
            Self::Routes => handlers::routes(bench),
            Self::Handlers => handlers::kinds(bench),
            Self::Tables => tables::measure(bench),
            Self::Recorder => handlers::recorder(bench),
            Self::Start => start::process(bench),
            Self::Database => start::database(bench),
            Self::Local => local::measure(bench),
            Self::Connections => memory::connections(bench),
            Self::Growth => growth::sizes(bench),
            Self::Replay => growth::recording(bench),
            Self::Endurance => memory::endurance(bench),
            Self::Save => save::to_new_answer(bench),
            Self::Orm => orm::tests(bench),
        }
    }
}
