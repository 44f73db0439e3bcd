//! Folders of migrations, as each tool lays them out.

use super::{TABLES, check_path, problems, rows_of, rows_on_both, warnings};
use crate::support::{Scenario, Served, assert_contains, stuntdb};
use crate::upstream::servers::{Client, Server};

const CREATE: &str = "create table t (a int)";
const ADD: &str = "alter table t add b int";
const RENAME: &str = "alter table t rename b to c; insert into t values (1, 2)";
const DROP: &str = "drop table t;";

fn in_migrations(files: &[(&str, &str)]) -> Scenario {
    let scenario = Scenario::of(&[]);
    files.iter().for_each(|(name, text)| scenario.write(&format!("migrations/{name}"), text));
    scenario
}

/// Each layout's three steps fail in any other order, and so does the query after any rollback.
#[test]
fn each_tools_files_are_read_in_its_order_without_their_rollbacks() {
    let with = |up: &str, down: &str| {
        [CREATE, ADD, RENAME].map(|it| format!("{up}\n{it}\n{down}\n{DROP}"))
    };
    let goose =
        with("-- +goose Up\n-- +goose StatementBegin", "-- +goose StatementEnd\n-- +goose Down");
    let dbmate = with("-- migrate:up transaction:false", "-- migrate:down");
    let migrate = with("-- +migrate Up", "-- +migrate Down");
    let layouts: [&[(&str, &str)]; 10] = [
        &[
            ("V1__a.sql", CREATE),
            ("later/V1.9__b.sql", ADD),
            ("V1_10__c.sql", RENAME),
            ("U1__a.sql", DROP),
        ],
        &[("V2__a.sql", CREATE), ("R__a.sql", ADD), ("R__b.sql", RENAME)],
        &[
            ("V1__x.sql", "}{"),
            ("B1__x.sql", "}{"),
            ("B2__a.sql", CREATE),
            ("V2__x.sql", "}{"),
            ("V3__b.sql", ADD),
            ("data/V4__c.sql", RENAME),
        ],
        &[("2_a.sql", &goose[0]), ("009_b.sql", &goose[1]), ("10_c.sql", &goose[2])],
        &[
            ("20240101_a.sql", &dbmate[0]),
            ("20240102_b.sql", &dbmate[1]),
            ("20240103_c.sql", &dbmate[2]),
        ],
        &[("1-a.sql", &migrate[0]), ("2-b.sql", &migrate[1]), ("3-c.sql", &migrate[2])],
        &[
            ("1_a.up.sql", CREATE),
            ("2_b.up.sql", ADD),
            ("10_c.up.sql", RENAME),
            ("10_c.down.sql", DROP),
        ],
        &[
            ("1_a_up.sql", CREATE),
            ("2_thumbs_down.sql", ADD),
            ("3_c.sql", RENAME),
            ("1_a_down.sql", "}{"),
        ],
        &[
            ("0_a/migration.sql", CREATE),
            ("10_b/migration.sql", ADD),
            ("2_c/migration.sql", RENAME),
            ("migration_lock.toml", ""),
        ],
        &[
            ("00000000000000_a/up.sql", CREATE),
            ("20240101000000_b/up.sql", ADD),
            ("2024-02-01-000000_c/up.sql", RENAME),
            ("2024-02-01-000000_c/down.sql", DROP),
        ],
    ];
    for layout in layouts {
        assert_eq!(
            rows_of(&in_migrations(layout), "shop", "select a, c from t"),
            ["1|2"],
            "{layout:?}"
        );
    }
    for joined in [goose.concat(), dbmate.join("\n")] {
        let scenario = Scenario::of(&[("schema.sql", &joined)]);
        assert_eq!(rows_of(&scenario, "shop", "select a, c from t"), ["1|2"]);
    }
}

#[test]
fn postgresql_runs_each_migration_in_a_session_of_its_own_and_a_refusal_names_its_file() {
    let dump =
        "select pg_catalog.set_config('search_path', '', false); create table public.t (a int)";
    let add = format!("-- +goose Up\n{ADD};\n-- +goose Down\n{DROP}");
    let scenario = in_migrations(&[("1_a.sql", dump), ("2_b.sql", &add), ("3_c.sql", RENAME)]);
    assert_eq!(rows_on_both(&scenario, "shop", "select a, c from t"), ["1|2"]);
    scenario.write("migrations/4_d.sql", "select 1;\n\\i odd.sql\n");
    scenario.write("odd.sql", "\n\nselect nothing();");
    let mut run = stuntdb();
    run.arg("run").arg(scenario.path()).args(["--upstream", "local", "--", "true"]);
    let said = String::from_utf8(run.output().unwrap().stderr).unwrap();
    assert_contains(&said, &["odd.sql:3: the real database refuses"]);
}

#[test]
fn mariadb_loads_migrations_whose_triggers_have_no_delimiter() {
    let trigger = "set @step = 2;\nsource parts/t.sql;
        create trigger twice before insert on t for each row begin
          if new.a > 0 then set new.b = case when true then new.a * 2 end; end if;
          set new.a = 0;
        end;
        insert into t (a) values (@step);";
    let scenario =
        in_migrations(&[("1_a.up.sql", trigger), ("2_b.up.sql", "alter table t rename u")]);
    scenario.write("parts/t.sql", "create table t (a int, b int)");
    assert_eq!(check_path(scenario.path()).1, "0 routes, 0 problems\n");
    let served = Server::MariaDb.serve(&scenario);
    assert_eq!(Server::MariaDb.connect(&served, "shop").rows("select * from u"), ["0|4"]);
}

#[test]
fn an_order_that_cannot_be_told_is_an_error_and_an_odd_file_a_warning() {
    assert_contains(
        &problems(&[("migrations/V1__a.sql", CREATE), ("migrations/2_b.sql", ADD)]),
        &["migrations/2_b.sql: is named for another tool than migrations/V1__a.sql"],
    );
    assert_contains(
        &problems(&[("migrations/V1__a.sql", CREATE), ("migrations/V1.0__b.sql", ADD)]),
        &["has the same version as migrations/V1.0__b.sql"],
    );
    assert_contains(
        &problems(&[("migration/V1__a.sql", "\ncreate table ${schema}.t (a int)")]),
        &["migration/V1__a.sql:2:", "placeholders"],
    );
    for odd in ["migrations/V2_b.sql", "migrations/afterMigrate.sql", "migrations/00002_b.go"] {
        assert_contains(
            &warnings(&[("migrations/V1__a.sql", CREATE), (odd, ADD)]),
            &[&format!("{odd}: is not read"), "1 warning"],
        );
    }
}

#[test]
fn a_folder_called_migrations_with_handlers_is_still_a_named_scenario() {
    let scenario = in_migrations(&[("a.yaml", "{any: true, rows: [[7]]}"), ("V1__a.sql", "}{")]);
    let served = Served::start(scenario.path(), &[]);
    assert_eq!(Client::connect(&served.url("migrations")).rows("select a from t"), ["7"]);
    served.wait_for_log("V1__a.sql: is not read, since migrations/a.yaml makes", 1);
}

#[test]
fn a_zip_may_hold_nothing_but_migrations() {
    let folder = Scenario::of(&[]);
    folder.write("db.zip", crate::reload::zips::zip(&[("migrations/1_a.sql", "\ncreat table")]));
    assert_contains(
        &check_path(&folder.path().join("db.zip")).1,
        &["error: migrations/1_a.sql:2:"],
    );
}

#[test]
fn a_migration_that_is_added_broken_or_removed_takes_effect_at_once() {
    let scenario =
        in_migrations(&[("1_a.sql", "create table t (a int); insert into t values (1)")]);
    scenario.write(TABLES.0, TABLES.1);
    scenario.write("named/schema.sql", "alter table t add n int default 9");
    let served = Served::start(scenario.path(), &[]);
    let all = |database: &str| Client::connect(&served.url(database)).rows("select * from t");
    scenario.write("migrations/2_b.sql", "alter table t add b int default 2");
    served.wait_for_log("loaded migrations/", 2);
    assert_eq!([all("a"), all("named")], [["1|2"], ["1|2|9"]]);
    scenario.write("migrations/2_b.sql", "\nalter table t drop nothing");
    served.wait_for_log("The last good version keeps serving", 1);
    assert_contains(&served.log(), &["migrations/2_b.sql:2:"]);
    assert_eq!(all("b"), ["1|2"]);
    std::fs::remove_file(scenario.path().join("migrations/2_b.sql")).unwrap();
    served.wait_for_log("loaded migrations/", 3);
    assert_eq!(all("c"), ["1"]);
    scenario.write("schema.sql", "create table t (z int); insert into t values (5)");
    served.wait_for_log("loaded schema.sql", 1);
    assert_eq!(all("d"), ["5"]);
}
