//! Memory over many connections, and over a long life.

use crate::bench::books::{self, FEW, Scenario};
use crate::bench::client::Client;
use crate::bench::report::Bound::AtMost;
use crate::bench::report::{Goal, count, heading, number, table};
use crate::bench::servers::stuntdb::Stuntdb;
use crate::bench::{Bench, PROPORTIONAL, VERSION, edited, interleave, machine};
use anyhow::{Result, ensure};
use std::ops::Range;

/// Flat: the last three quarters of a run add at most a tenth to what the first left.
const FLAT: f64 = 1.1;

pub fn connections(bench: &Bench) -> Result<Vec<Goal>> {
    let (scenario, most) = (bench.rust(FEW)?, bench.size(1_000));
    let sizes = [most / 10, most];
    let [[few], [many]] = interleave(bench.slow_rounds(), |index| {
        let server = Stuntdb::serve(bench, &scenario)?;
        Client::connect(server.port)?.expect(&books::by_key(1), &books::rows(1))?;
        let before = server.process.memory()?;
        let clients =
            (0..sizes[index]).map(|n| Client::connect_to(server.port, &format!("test_{n}")));
        let mut clients = clients.collect::<Result<Vec<_>>>()?;
        // A key of its own for each: were two of them one database, the count would show it.
        let (id, rows) = (FEW + 1, [(FEW + 1).to_string()]);
        for (n, client) in clients.iter_mut().enumerate() {
            client.execute(&[books::insert(id + n..=id + n)], "INSERT 0 1")?;
        }
        for client in &mut clients {
            client.expect(books::COUNT, &rows)?;
        }
        Ok([(server.process.memory()? - before) * 1000.0 / sizes[index] as f64])
    })?;
    heading(
        "Connections",
        "Open connections, each to a database of its own in which it has written a row and sees \
         no other's.",
    );
    table(&["Connections", "KB each"], [(count(sizes[0]), [&few]), (count(most), [&many])]);
    let work = format!("{} connections and databases", count(most));
    Ok(vec![
        Goal::new(format!("{work}: times the memory of a tenth"), many.over(&few) * 10.0)
            .must(PROPORTIONAL),
        Goal::new(format!("{work}: KB each"), many.median()).aim(AtMost(300.0)),
    ])
}

type Ordeal = fn(&Scenario, &mut Client, Range<usize>) -> Result<()>;

pub fn endurance(bench: &Bench) -> Result<Vec<Goal>> {
    let ordeals: [(&str, usize, Ordeal); 3] = [
        ("reloads", 1_000, reloads),
        ("traps", 1_000, traps),
        ("distinct statements", 1_000_000, statements),
    ];
    let (mut rows, mut goals) = (Vec::new(), Vec::new());
    for (name, total, ordeal) in ordeals {
        let (scenario, total) = (bench.rust(FEW)?, bench.size(total));
        let server = Stuntdb::serve(bench, &scenario)?;
        let mut client = Client::connect(server.port)?;
        client.expect(&books::by_key(1), &books::rows(1))?;
        let mut memory = vec![server.process.memory()?];
        for quarter in 0..4 {
            ordeal(&scenario, &mut client, quarter * total / 4..(quarter + 1) * total / 4)?;
            memory.push(server.process.memory()?);
        }
        let work = format!("{} {name}", count(total));
        let label = format!("{work}: memory at the end, over that after a quarter");
        goals.push(Goal::new(label, memory[4] / memory[1]).must(AtMost(FLAT)));
        rows.push((work, memory.into_iter().map(number)));
    }
    heading("Endurance", "Resident megabytes over one run on one connection.");
    table(&["Work", "Before", "25%", "50%", "75%", "100%"], rows);
    Ok(goals)
}

/// Goes back and forth between two builds, so that only the first two have to be compiled.
fn reloads(scenario: &Scenario, client: &mut Client, steps: Range<usize>) -> Result<()> {
    let mut plugin = std::fs::read(scenario.path().join("books.wasm"))?;
    for step in steps {
        let version;
        (plugin, version) = edited(&plugin, (step + 1) % 2)?;
        scenario.write("books.wasm", &plugin)?;
        machine::wait_for(
            "a reload",
            || Ok((client.query(VERSION)? == [&*version]).then_some(())),
        )?;
    }
    Ok(())
}

fn traps(_: &Scenario, client: &mut Client, steps: Range<usize>) -> Result<()> {
    for _ in steps {
        let outcome = client.query("call crash()").map_err(|error| format!("{error:#}"));
        let trapped = outcome.as_ref().is_err_and(|error| error.contains("on purpose"));
        ensure!(trapped, "expected the plugin's panic, and got {outcome:?}");
        client.expect(&books::by_key(1), &books::rows(1))?;
    }
    Ok(())
}

/// Each has a name of its own in it, so that no two normalize alike.
fn statements(_: &Scenario, client: &mut Client, steps: Range<usize>) -> Result<()> {
    let statements: Vec<_> =
        steps.map(|n| format!("delete from notes where tag_{n} = 1")).collect();
    client.execute(&statements, "DELETE 1")
}
