//! Which real database each name means, with a user's own server behind stuntdb.

use super::servers::Client;
use crate::mysql::oracle::MariaDb;
use crate::support::oracle::Postgres;
use crate::support::{Scenario, Served, assert_contains, output_of, stuntdb, tools, wait_for};
use rustix::process::Signal;

const NOTES: &str =
    "create table notes (id int primary key, body text); insert into notes values (1, 'mine');";

fn name_of(url: &str) -> &str {
    url.rsplit('/').next().unwrap()
}

struct Front {
    served: Served,
    is_mysql: bool,
    _scenario: Scenario,
}

impl Front {
    fn of(url: &str, flags: &[&str]) -> Self {
        let scenario = Scenario::of(&[]);
        let served = Served::start(
            scenario.path(),
            &[&["--upstream", url, "--mysql-port", "0"], flags].concat(),
        );
        Self { served, is_mysql: url.starts_with("mysql"), _scenario: scenario }
    }

    fn url(&self, name: &str) -> String {
        if self.is_mysql { self.served.mysql_url(name) } else { self.served.url(name) }
    }

    fn connect(&self, name: &str) -> Client {
        Client::connect(&self.url(name))
    }
}

#[test]
fn no_statement_for_one_database_reaches_another() {
    let (postgres, mariadb) = (Postgres::shared(), MariaDb::shared());
    for [url, other] in
        [[(); 2].map(|()| postgres.database(NOTES)), [(); 2].map(|()| mariadb.database(NOTES))]
    {
        let front = Front::of(&url, &[]);
        assert_eq!(front.connect("any_other_name").rows("select body from notes"), ["mine"]);
        assert_contains(&Client::refusal(&front.url(name_of(&other))), &["--allow-database"]);

        let (mut runner, own) = (
            front.connect(if front.is_mysql { "mysql" } else { "postgres" }),
            format!("runner_{}", name_of(&url)),
        );
        runner.rows(&format!("create database {own}"));
        assert_eq!(
            front
                .connect(&own)
                .rows(&format!("{NOTES} delete from notes; select count(*) from notes")),
            ["0"]
        );
        runner.rows(&format!("drop database {own}"));
        let refusal = Client::refusal(&front.url(&own));
        assert_contains(
            &refusal,
            &[if front.is_mysql { "Unknown database" } else { "does not exist" }],
        );

        // A creation that a stub answers has made nothing, so the name must not mean the URL's database.
        runner.rows("call stuntdb.stub('{regex: ^create database, count: 0}')");
        runner.rows("create database never_made");
        assert_contains(&Client::refusal(&front.url("never_made")), &["never_made"]);

        Front::of(&url, &["--allow-database", "test*"])
            .connect(name_of(&other))
            .rows("delete from notes");
        assert_eq!(Client::connect(&other).rows("select body from notes"), [""; 0]);
        assert_eq!(Client::connect(&url).rows("select body from notes"), ["mine"]);
    }
}

#[test]
fn each_name_gets_a_copy_and_no_copy_is_left() {
    let (postgres, mariadb) = (Postgres::start(), MariaDb::start());
    let view = "create view bodies as select body from notes;";
    for url in
        [postgres.database(&format!("{NOTES}{view}")), mariadb.database(&format!("{NOTES}{view}"))]
    {
        // With this connection open, PostgreSQL itself cannot copy the original.
        let mut original = Client::connect(&url);
        let listing = if url.starts_with("mysql") {
            "show databases"
        } else {
            "select datname from pg_database"
        };
        let copies = |client: &mut Client| {
            Vec::from_iter(
                client.rows(listing).into_iter().filter(|it| it.starts_with("stuntdb_copy_")),
            )
        };

        let mut killed = Front::of(&url, &["--clone"]);
        killed.served.stop(Signal::KILL);
        let left = copies(&mut original);
        assert!(!left.is_empty());
        let others = match killed.is_mysql {
            true => {
                "select 1 from information_schema.processlist where id <> connection_id() and user = 'root'"
            }
            false => {
                "select 1 from pg_stat_activity where pid <> pg_backend_pid() and datname is not null"
            }
        };
        wait_for("the killed one's connections to end", || {
            original.rows(others).is_empty().then_some(())
        });

        let mut front = Front::of(&url, &["--clone"]);
        assert!(copies(&mut original).iter().all(|name| !left.contains(name)));
        let [mut first, mut second] = [name_of(&url), "second"].map(|name| front.connect(name));
        assert_eq!(
            first.rows("update notes set body = 'first'; select body from bodies"),
            ["first"]
        );
        assert_eq!(second.rows("select body from bodies"), ["mine"]);
        if front.is_mysql {
            assert_contains(
                &second.query(&format!("delete from {}.notes", name_of(&url))),
                &["--clone never touches"],
            );
            let dynamic = format!(
                "set @s = concat('delete from `', '{}', '`.notes'); prepare s from @s",
                name_of(&url)
            );
            assert_contains(&second.query(&dynamic), &["--clone never touches"]);
        } else {
            second.rows(&format!("alter database {} set work_mem = '9MB'", name_of(&url)));
            assert_eq!(front.connect(name_of(&url)).rows("show work_mem"), ["9MB"]);
            assert_eq!(Client::connect(&url).rows("show work_mem"), ["4MB"]);
        }
        assert_eq!(first.rows("call stuntdb.restore(); select body from notes"), ["mine"]);
        drop(first);
        original.rows("create database bystander");
        assert_contains(&second.query("drop database bystander"), &["--allow-database bystander"]);
        assert_contains(&Client::refusal(&front.url("bystander")), &["--allow-database bystander"]);
        if front.is_mysql {
            second.rows(&format!("drop database {}", name_of(&url)));
        } else {
            second.rows(&format!("alter database {} rename to renamed", name_of(&url)));
            assert_eq!(front.connect("renamed").rows("select body from notes"), ["mine"]);
            assert!(!original.rows(listing).contains(&"renamed".to_owned()));
        }

        assert!(front.served.stop(Signal::TERM).success());
        assert_eq!(copies(&mut original), [""; 0]);
        assert_eq!(original.rows("select body from notes"), ["mine"]);
    }
}

#[test]
fn a_recording_has_the_upstreams_name_and_replays_under_another() {
    let (url, scenario) = (MariaDb::shared().database(NOTES), Scenario::of(&[]));
    let script = "import os, sys, pymysql
name = (sys.argv[1:] or [os.environ['MYSQL_DATABASE']])[0]
cursor = pymysql.connect(host='127.0.0.1', port=int(os.environ['MYSQL_TCP_PORT']), user='x', database=name).cursor()
for sql in ['select table_schema, table_name from information_schema.tables where table_schema = \"NAME\"', 'select body from `NAME`.notes']:
    cursor.execute(sql.replace('NAME', name))
    print(*cursor.fetchone())";
    let under = |flags: &[&str], name: &[&str]| {
        let mut command = stuntdb();
        command
            .args(flags)
            .arg(scenario.path())
            .args(["--mysql", "--"])
            .arg(tools::python().get_program());
        output_of(command.args(["-Bc", script]).args(name))
    };
    let expected = |name: &str| format!("{name} notes\nmine\n");
    assert_eq!(under(&["record", "--upstream", &url], &[]), expected(name_of(&url)));
    assert_eq!(under(&["run"], &[]), expected(name_of(&url)));
    assert_eq!(under(&["run", "--strict"], &["worker-2"]), expected("worker-2"));
}
