//! Generated suites are recorded, and then parts of them run on replay and on the real database.
//!
//! `STUNTDB_TEST_SUITES` sets how many there are.

use super::{database, recorder};
use crate::postgres::wire::Wire;
use crate::support::{Scenario, Served};
use fastrand::Rng;
use rustix::process::Signal;

const SCHEMA: &str = "
create table users (id serial primary key, email text unique, age int check (age < 9), mood text default 'calm');
create table orders (id serial primary key, user_id int references users on delete cascade, amount int);
create table audit (note text);
create function note() returns trigger language plpgsql as $$ begin insert into audit values (tg_op); return null; end $$;
create trigger noted after insert on orders for each row execute function note();
create view totals as select user_id, sum(amount) as total from orders group by user_id;
create table lands (name text); insert into lands values ('Peru');";

/// `U` stands for the key of one of the test's users, `E` for an address, and `N` for a number.
const STEPS: [&str; 19] = [
    "insert into users (email, age) values ('E', N) returning id",
    "insert into users (email, age) values ('E', N) returning id",
    "insert into orders (user_id, amount) values (U, N)",
    "insert into orders (user_id, amount) values (U, N), (U, N)",
    "update users set age = age + N where id = U",
    "update users set mood = 'glad' where age > N",
    "update orders set amount = N where user_id = U",
    "delete from users where id = U",
    "delete from orders where amount < N",
    "select count(*) from users",
    "select count(*) from audit",
    "select name from lands",
    "select id, email, age, mood from users order by id",
    "select age from users where email = 'E'",
    "select email, amount from orders join users on users.id = user_id order by orders.id",
    "select user_id, total from totals order by user_id",
    "select sum(amount) from orders where user_id = U",
    "savepoint s",
    "rollback to s",
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Isolation {
    Rollback,
    Truncate,
    Delete,
    DropAndCreate,
}

/// Runs one test, and returns its answers with its own keys and addresses named by their order.
/// The step at `broken` gets other numbers.
fn run(
    wire: &mut Wire,
    seed: u64,
    isolation: Isolation,
    (salt, broken): (u64, Option<usize>),
) -> Vec<String> {
    let (mut rng, mut random) = (Rng::with_seed(seed), Rng::with_seed(seed ^ salt));
    let emails: Vec<_> = (0..3).map(|_| format!("{:032x}@example.com", random.u128(..))).collect();
    let (mut users, mut answers) = (Vec::<String>::new(), Vec::new());
    wire.rows(if isolation == Isolation::Rollback { "begin; savepoint s" } else { "" });
    for number in 0..12 {
        // Tests share their first step, as they would a set-up.
        let (step, mut rng) = if number == 0 {
            (STEPS[0], Rng::with_seed(0))
        } else {
            (STEPS[rng.usize(..STEPS.len())], rng.fork())
        };
        let is_savepoint = step.ends_with(" s");
        let fill = |letter| match letter {
            'U' => users.get(rng.usize(..users.len().max(1))).cloned().unwrap_or("0".into()),
            'E' => emails[rng.usize(..emails.len())].clone(),
            'N' => (rng.u32(1..5) + u32::from(broken == Some(number))).to_string(),
            other => other.to_string(),
        };
        if is_savepoint && isolation != Isolation::Rollback {
            continue;
        }
        let answer = wire.query(&String::from_iter(step.chars().map(fill)));
        let mut lines = Vec::new();
        for line in answer.lines().filter(|it| !it.starts_with("RowDescription")) {
            let mut line = line.split('\t').next().unwrap().to_owned();
            if let Some(row) = line.strip_prefix("DataRow ").filter(|_| {
                step.contains("returning id")
                    || step.starts_with("select id")
                    || step.starts_with("select user_id")
            }) {
                let key = row.split('|').next().unwrap();
                users.extend(step.contains("returning").then(|| key.to_owned()));
                line = format!(
                    "user {:?}{}",
                    users.iter().position(|it| it == key),
                    &row[key.len()..]
                );
            }
            lines.push(
                emails
                    .iter()
                    .enumerate()
                    .fold(line, |line, (at, email)| line.replace(email, &format!("email {at}"))),
            );
        }
        answers.push(format!("{step}: {}", lines.join(", ")));
        if answer.contains("0A000") {
            break;
        }
        wire.rows(if answer.ends_with("ReadyForQuery E") { "rollback to s" } else { "" });
    }
    match isolation {
        Isolation::Rollback => drop(wire.rows("rollback")),
        Isolation::Truncate => drop(wire.rows("truncate users, orders, audit")),
        Isolation::Delete => ["orders", "users", "audit"]
            .iter()
            .for_each(|it| drop(wire.rows(&format!("delete from {it}")))),
        Isolation::DropAndCreate => {
            wire.rows("drop schema public cascade; create schema public");
            wire.rows(SCHEMA);
        }
    }
    answers
}

#[test]
fn replay_equals_the_real_database_or_is_loud() {
    use Isolation::{Delete, DropAndCreate, Rollback, Truncate};
    let suites = std::env::var("STUNTDB_TEST_SUITES").map_or(8, |it| it.parse().unwrap());
    let (mut compared, mut loud) = (0, 0);
    for suite in 0..suites {
        let (isolation, mut rng) = (
            [Rollback, Truncate, Delete, DropAndCreate][suite as usize % 4],
            Rng::with_seed(suite),
        );
        let mut tests: Vec<u64> = (0..8).map(|_| rng.u64(..)).collect();
        let scenario = Scenario::of(&[]);
        let mut recording = recorder(&scenario, &database(SCHEMA), &["--quiet"]);
        let mut wire = Wire::connect(&recording.url("test"));
        tests.iter().for_each(|test| drop(run(&mut wire, *test, isolation, (0, None))));
        recording.stop(Signal::TERM);
        let replay = Served::start(scenario.path(), &["--quiet"]);
        for round in 1..4 {
            rng.shuffle(&mut tests);
            let mut pair = [
                Wire::connect(&replay.url(&format!("round{round}"))),
                Wire::connect(&database(SCHEMA)),
            ];
            for test in &tests[..rng.usize(1..=tests.len())] {
                let broken = (rng.u32(..3) == 0).then(|| rng.usize(..12));
                let [own, real] =
                    pair.each_mut().map(|wire| run(wire, *test, isolation, (round, broken)));
                let is_loud =
                    broken.is_some() && own.last().unwrap().contains("no handler answers");
                let length = own.len() - usize::from(is_loud);
                assert_eq!(
                    own[..length],
                    real[..if is_loud { length } else { real.len() }],
                    "suite {suite}, {isolation:?}, {broken:?}"
                );
                (compared, loud) = (compared + length, loud + usize::from(is_loud));
            }
        }
    }
    println!("{compared} answers were equal, and {loud} broken tests were stopped");
    assert!(compared > 50 * suites as usize && loud > 0);
}
