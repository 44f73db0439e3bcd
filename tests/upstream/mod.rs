//! A real PostgreSQL behind the scenario.

mod control;
mod faults;
mod local;
mod login;
mod names;
pub mod servers;

use crate::postgres::wire::Wire;
use crate::postgres::{real, script};
use crate::support::{Scenario, Served, assert_contains, wait_for};

/// A scenario in front of a real database.
struct Front {
    served: Served,
    scenario: Scenario,
}

impl Front {
    fn of(upstream: &str, flags: &[&str]) -> Self {
        let scenario = Scenario::of(&[]);
        let served = Served::start(scenario.path(), &[&["--upstream", upstream], flags].concat());
        Self { served, scenario }
    }

    fn connect(&self) -> Wire {
        Wire::connect(&self.served.url("shop"))
    }
}

/// Holds each conversation of a file with PostgreSQL, straight and through stuntdb.
fn compare(file: &str) {
    let real = real();
    crate::support::oracle::psql(&real, include_str!("types.sql"));
    let front = Front::of(&real, &[]);
    let mut differences = String::new();
    for case in script::cases(file) {
        let ours = case.play(&front.served.url("shop"), false);
        // The other files also have errors that stuntdb gives for itself, with fewer fields.
        let fields = file.starts_with("upstream");
        differences.extend(case.difference(&case.play(&real, false), &ours, fields));
    }
    assert!(differences.is_empty(), "\n{differences}");
    assert_eq!(front.scenario.path().read_dir().unwrap().count(), 0, "only `record` writes");
}

#[test]
fn simple_queries_pass_through() {
    compare("postgres/conversations/simple.txt");
}

#[test]
fn the_extended_protocol_passes_through() {
    compare("postgres/conversations/extended.txt");
}

#[test]
fn transactions_pass_through() {
    compare("postgres/conversations/transactions.txt");
}

#[test]
fn settings_pass_through() {
    compare("postgres/conversations/settings.txt");
}

#[test]
fn notifications_pass_through() {
    compare("postgres/conversations/notifications.txt");
}

#[test]
fn copy_passes_through() {
    compare("postgres/conversations/copy.txt");
}

#[test]
fn errors_notices_types_and_cursors_pass_through() {
    compare("upstream/conversations.txt");
}

#[test]
fn each_client_has_one_real_connection_for_as_long_as_it_stays() {
    let real = real();
    let (front, mut direct) = (Front::of(&real, &[]), Wire::connect(&real));
    let [mut first, mut second] = [front.connect(), front.connect()];
    let process = |wire: &mut Wire| wire.rows("select pg_backend_pid()").remove(0);
    let (one, two) = (process(&mut first), process(&mut second));
    assert_ne!(one, two);
    assert_eq!(process(&mut first), one);
    drop(first);
    let others = "select pid from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()";
    wait_for("the first to close", || (direct.rows(others) == [two.as_str()]).then_some(()));
}

#[test]
fn the_version_and_the_settings_of_the_login_are_the_real_connections() {
    let real = real();
    let front = Front::of(&format!("{real}?options=-c%20lock_timeout%3D3s"), &[]);
    let asked =
        [("application_name", "shop"), ("TimeZone", "Asia/Tokyo"), ("options", "-c work_mem=1MB")];
    let (mut wire, greeting) = Wire::greet(&front.served.url("shop"), &asked);
    assert_eq!(greeting, Wire::greet(&real, &asked).1);
    let settings = "show application_name; show timezone; show work_mem; show lock_timeout";
    assert_eq!(wire.rows(settings), ["shop", "Asia/Tokyo", "1MB", "3s"]);
}

#[test]
fn the_real_databases_time_zone_holds_from_the_first_statement_on() {
    let real = real();
    let name = real.rsplit('/').next().unwrap();
    Wire::connect(&real).rows(&format!("alter database {name} set timezone = 'Asia/Tokyo'"));
    let front = Front::of(&real, &[]);
    for before in [None, Some("begin; rollback"), Some("select 1 / 0"), Some("reset all")] {
        let mut wire = front.connect();
        if let Some(sql) = before {
            wire.query(sql);
        }
        assert_eq!(wire.rows("select to_timestamp(0)"), ["1970-01-01 09:00:00+09"], "{before:?}");
    }
}

#[test]
fn a_schema_file_does_not_change_the_real_databases_types() {
    let (real, ddl) = (real(), "create type mood as enum ('sad'); create table moods (mood mood);");
    Wire::connect(&real).rows(ddl);
    let scenario = Scenario::of(&[("schema.sql", ddl)]);
    let served = Served::start(scenario.path(), &["--upstream", &real]);
    let script =
        "parse - : select mood from moods where mood in ($1, $2::mood)\ndescribe S -\nsync";
    let [theirs, ours] = [real, served.url("shop")].map(|url| Wire::connect(&url).play(script));
    assert_eq!(ours, theirs);
}

#[test]
fn a_stubs_answer_is_refused_where_a_setting_would_garble_it() {
    let front = Front::of(&real(), &[]);
    let mut wire = front.connect();
    wire.rows("call stuntdb.stub('{table: days, columns: [day date], rows: [[2024-02-01]]}')");
    wire.rows("set datestyle = 'SQL, DMY'");
    assert_eq!(wire.rows("select make_date(2024, 2, 1)"), ["01/02/2024"]);
    assert_contains(&wire.query("select day from days"), &["ERROR 0A000", "DateStyle"]);
    wire.rows("reset datestyle");
    assert_eq!(wire.rows("select day from days"), ["2024-02-01"]);
}

#[test]
fn what_cannot_pass_through_is_refused_on_a_connection_that_goes_on() {
    let front = Front::of(&real(), &[]);
    let mut wire = front.connect();
    assert_contains(
        &wire.query("copy pairs to stdout (encoding 'latin1')"),
        &["0A000", "cannot pass on"],
    );
    assert_eq!(wire.rows("select count(*) from books"), ["5"]);
}

#[test]
fn a_result_over_the_limit_is_refused_on_a_connection_that_goes_on() {
    let front = Front::of(&real(), &["--max-result-size", "64KiB"]);
    let mut wire = front.connect();
    let rows = |count| format!("select repeat('x', 1000) from generate_series(1, {count})");
    assert_eq!(wire.rows(&rows(60)).len(), 60);
    for count in [66, 100_000] {
        assert_contains(&wire.query(&rows(count)), &["ERROR 54000", "--max-result-size"]);
        assert_eq!(wire.rows("select count(*) from books"), ["5"]);
    }
}
