//! Six ORMs at work on nothing but a schema, data and `tables: all`.

use crate::support::{Served, output_of, tools};

const STEPS: [&str; 10] = [
    "create",
    "find",
    "relations",
    "paginate",
    "count",
    "update",
    "upsert",
    "delete",
    "rollback",
    "unique",
];

fn passes_every_step(orm: &str) {
    let served = Served::start(&tools::drivers("orms/db"), &[]);
    let mut program = tools::orms();
    let said = output_of(
        program
            .arg(tools::drivers("orms/main.js"))
            .arg(orm)
            .env("DATABASE_URL", served.url("blog")),
    );
    assert_eq!(
        said.lines().collect::<Vec<_>>(),
        STEPS.map(|step| format!("ok {step}")),
        "{}",
        served.log()
    );
    crate::postgres::wire::Wire::connect(&served.url("blog")).rows("call stuntdb.verify()");
}

#[test]
fn prisma() {
    passes_every_step("prisma");
}

#[test]
fn typeorm() {
    passes_every_step("typeorm");
}

#[test]
fn sequelize() {
    passes_every_step("sequelize");
}

#[test]
fn drizzle() {
    passes_every_step("drizzle");
}

#[test]
fn kysely() {
    passes_every_step("kysely");
}

#[test]
fn mikroorm() {
    passes_every_step("mikroorm");
}
