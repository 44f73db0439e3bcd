//! The throwaway server: what it is filled with, what its clients may do, and its life.

use super::servers::{Client, Server, library, on_every_server};
use crate::mysql::wire::{Wire as MysqlWire, integer};
use crate::postgres::wire::Wire;
use crate::support::oracle::{self, Postgres};
use crate::support::{Scenario, Served, assert_contains, kept, output_of, stuntdb, wait_for};
use rustix::process::{Pid, Signal, kill_process};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

fn each_name_gets_the_schema_and_the_data_as_last_saved(server: Server) {
    let scenario = library(server);
    let served = server.serve(&scenario);
    let mut first = server.connect(&served, "first");
    assert_eq!(
        first.rows(
            "select title, land from books join writers w on w.id = writer_id where pages > 1"
        ),
        ["Dune|unknown"]
    );
    assert_eq!(first.rows("select length(title) from books where id = 2"), ["13"]);
    assert_eq!(
        first.rows("insert into writers (name) values ('Lem'); select max(id) from writers"),
        ["8"]
    );
    assert_eq!(server.connect(&served, "second").rows("select count(*) from writers"), ["1"]);
    first.rows("create database made");
    assert_contains(
        &server.connect(&served, "made").query("select * from books"),
        &["books", "exist"],
    );

    scenario.write("data/writers.csv", "id,name\n7,Saved\n");
    served.wait_for_log("loaded data/writers.csv", 2);
    assert_eq!(server.connect(&served, "third").rows("select name from writers"), ["Saved"]);
    assert_eq!(first.rows("select count(*) from writers"), ["2"]);
    first.rows("call stuntdb.reset()");
    assert_eq!(first.rows("select name from writers"), ["Saved"]);

    let attempts = match server.is_mysql() {
        true => [
            "select 1 into outfile 'out'",
            "update mysql.db set db = db",
            "install plugin x soname 'x.so'",
            "set global general_log = 1",
        ],
        false => [
            "select pg_read_file('PG_VERSION')",
            "copy books to program 'true'",
            "create extension file_fdw",
            "set role stuntdb_admin",
        ],
    };
    for attempt in attempts {
        let answer = first.query(attempt);
        assert!(answer.contains("42501") || answer.contains("denied"), "{attempt}: {answer}");
    }
}
on_every_server!(each_name_gets_the_schema_and_the_data_as_last_saved);

#[test]
fn a_dump_loads_as_it_comes() {
    let postgres = Postgres::start();
    let url = postgres.database(
        "create role reader; create extension citext; create extension moddatetime; create schema audit authorization reader;
         create table audit.notes (id serial primary key, body citext); insert into audit.notes (body) values (e'a;\\tb');
         alter table audit.notes enable row level security; create policy open on audit.notes to reader using (true);
         grant select on audit.notes to reader;
         create function answer() returns int language sql begin atomic select 1; select case when true then 42 end; end;",
    );
    let dump = output_of(Command::new(oracle::tool("pg_dump")).args(["--create", &url]));
    let scenario = Scenario::of(&[("schema.sql", &dump)]);
    let served = Server::Postgres.serve(&scenario);
    let mut client = Server::Postgres.connect(&served, "shop");
    let asked = "insert into audit.notes default values returning id; select length(body), answer() from audit.notes where id = 1";
    assert_eq!(client.rows(asked), ["2", "4|42"]);
}

#[test]
fn a_mysql_dump_keeps_its_bytes_and_its_triggers() {
    let url = crate::mysql::oracle::MariaDb::shared().database("");
    let (port, name) = url.rsplit_once(':').unwrap().1.split_once('/').unwrap();
    MysqlWire::connect(&url).rows(&format!(
        "create table files (name text, body blob); create table audit (n int); insert into files values ('café', x'00ff27');
         create trigger noted after delete on files for each row insert into {name}.audit values (1)"
    ));
    let dump = Command::new("mariadb-dump")
        .args(["--no-defaults", "-h127.0.0.1", "-uroot", "-P", port, "--databases", name])
        .output();
    let scenario = Scenario::of(&[]);
    scenario.write("schema.sql", dump.unwrap().stdout);
    let served = Server::MariaDb.serve(&scenario);
    let asked = "select name, hex(body) from files; delete from files; select n from audit";
    assert_eq!(Server::MariaDb.connect(&served, "shop").rows(asked), ["café|00FF27", "1"]);
}

#[test]
fn a_file_that_the_real_server_refuses_stops_the_run() {
    let schema = ("schema.sql", "create table pairs (id int primary key check (id > 0));\n");
    for (file, words) in [
        (
            ("schema.sql", "select 1;\ncreate table odd (id int default nothing());"),
            ["schema.sql:2:", "nothing()"],
        ),
        (("data/pairs.csv", "id\n0\n"), ["data/pairs.csv", "check constraint"]),
    ] {
        let scenario = Scenario::of(&[schema, file]);
        let output = stuntdb()
            .arg("run")
            .arg(scenario.path())
            .args(["--upstream", "local", "--", "true"])
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert_contains(&String::from_utf8_lossy(&output.stderr), &words);
    }
}

#[test]
fn record_needs_no_url_and_check_takes_local() {
    let scenario = library(Server::Postgres);
    let under = |verb| {
        let mut command = stuntdb();
        command.arg(verb).arg(scenario.path()).arg("--").arg(oracle::tool("psql"));
        output_of(command.args(["-XAtc", "select sum(pages) from books"]))
    };
    assert_eq!([under("record"), under("run")], ["413\n"; 2]);
    let check = || {
        stuntdb().arg("check").arg(scenario.path()).args(["--against", "local"]).output().unwrap()
    };
    assert!(check().status.success());
    scenario.write("stubs.yaml", "{sql: select title from books, columns: [title int4], rows: []}");
    assert_contains(
        &String::from_utf8_lossy(&check().stderr),
        &["title is int4 here, and text in the database"],
    );
}

#[test]
fn an_idle_copy_past_the_limit_is_dropped_and_its_client_is_told() {
    let scenario = library(Server::Postgres);
    let served =
        Served::spawn(Server::Postgres.command(&scenario).args(["--max-idle-databases", "1"]));
    let connect = |name: &str| Server::Postgres.connect(&served, name);
    let mut open = connect("open");
    for name in ["older", "newer"] {
        connect(name).rows("delete from books");
    }
    // Room is made when a further name comes.
    let mut further = (0..).map(|number| format!("further_{number}")).map(|name| connect(&name));
    let mut held = Vec::new();
    wait_for("the older copy to be dropped", || {
        held.extend(further.next());
        open.rows("select pg_sleep(0.1)");
        open.rows("select 1 from pg_database where datname = 'older'").is_empty().then_some(())
    });
    assert_eq!(connect("newer").rows("select count(*) from books"), ["0"]);
    let mut older = connect("older");
    assert_contains(&older.query("select count(*) from books"), &["55000", "--max-idle-databases"]);
    older.rows("call stuntdb.reset()");
    assert_eq!(older.rows("select count(*) from books"), ["2"]);
}

/// The processes that work in a folder under this one, with their command lines.
fn processes_under(folder: &Path) -> Vec<(Pid, String)> {
    let process = |entry: std::fs::DirEntry| {
        let pid = Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)?;
        let line = std::fs::read_to_string(entry.path().join("cmdline")).ok()?;
        std::fs::read_link(entry.path().join("cwd"))
            .ok()?
            .starts_with(folder)
            .then_some((pid, line))
    };
    std::fs::read_dir("/proc").unwrap().flatten().filter_map(process).collect()
}

#[test]
fn nothing_outlives_stuntdb_and_a_dead_server_is_named() {
    for server in [Server::Postgres, Server::MariaDb] {
        let (scenario, temporary) = (Scenario::of(&[]), tempfile::tempdir_in("/tmp").unwrap());
        std::fs::set_permissions(&temporary, std::fs::Permissions::from_mode(0o755)).unwrap();
        let serve = || Served::spawn(server.command(&scenario).env("TMPDIR", temporary.path()));
        let folders =
            || Vec::from_iter(temporary.path().read_dir().unwrap().map(|it| it.unwrap().path()));
        let all_ended = || {
            wait_for("the server to end", || {
                processes_under(temporary.path()).is_empty().then_some(())
            })
        };

        let mut killed = serve();
        let _client = server.connect(&killed, "shop");
        let left = folders().remove(0);
        assert_eq!(left.metadata().unwrap().permissions().mode() & 0o777, 0o700);
        assert!(!processes_under(temporary.path()).is_empty());
        killed.stop(Signal::KILL);
        all_ended();

        let mut served = serve();
        assert!(!left.exists());
        let is_server = |(_, line): &(Pid, String)| {
            !line.contains("stuntdb-watchdog") && line.contains("/data")
        };
        let (pid, _) = processes_under(temporary.path()).into_iter().find(is_server).unwrap();
        kill_process(pid, Signal::KILL).unwrap();
        all_ended();
        assert_contains(
            &server.connect(&served, "shop").query("select * from books"),
            &["has ended", "Start stuntdb again"],
        );
        assert!(served.stop(Signal::TERM).success());
        assert!(folders().is_empty());
    }
}

#[test]
fn a_machine_without_postgresql_fetches_one() {
    let scenario = Scenario::of(&[(
        "schema.sql",
        "create extension \"uuid-ossp\"; create extension pgcrypto; create extension citext;",
    )]);
    let can_hide =
        Command::new("unshare").args(["--mount", "true"]).status().is_ok_and(|it| it.success());
    let mut command = stuntdb();
    if can_hide && Path::new("/usr/lib/postgresql").exists() {
        command = Command::new("unshare");
        let hide = "mount -t tmpfs none /usr/lib/postgresql && exec \"$@\"";
        command.args(["--mount", "sh", "-c", hide, "sh", env!("CARGO_BIN_EXE_stuntdb")]);
    } else {
        // Only root can hide the machine's own, so anyone else asks for the fetch.
        command.env("STUNTDB_LOCAL_BIN", "fetch");
    }
    command
        .arg("serve")
        .arg(scenario.path())
        .args(["--port", "0", "--upstream", "local", "--cache"])
        .arg(kept("cache"));
    let served = Served::spawn(&mut command);
    let asked = "select current_setting('server_version'), length(uuid_generate_v4()::text), 'A'::citext = 'a'";
    assert_eq!(Client::connect(&served.url("shop")).rows(asked), ["17.10|36|t"]);
}

#[test]
fn without_micromamba_the_fetch_uses_npm_or_else_pip() {
    let python = "python3 -c 'import sys; print(sys.executable)'";

    for (name, programs, version) in [
        ("npm", "for it in npm node tar gzip sh; do command -v $it; done", "17.10"),
        ("pip", python, "18.6"),
    ] {
        let (scenario, path) = (Scenario::of(&[]), Scenario::of(&[]));
        for program in crate::support::output_of(Command::new("sh").args(["-c", programs]))
            .lines()
            .map(Path::new)
        {
            let own_name =
                if name == "pip" { "python3".as_ref() } else { program.file_name().unwrap() };
            std::os::unix::fs::symlink(program, path.path().join(own_name)).unwrap();
        }
        let mut command = Server::Postgres.command(&scenario);
        command.args(["--local-bin", "fetch", "--cache"]).arg(kept(&format!("cache-of-{name}")));
        let served = Served::spawn(command.env("PATH", path.path()));
        assert_eq!(Client::connect(&served.url("shop")).rows("show server_version"), [version]);
    }
}

#[test]
fn a_download_with_another_checksum_is_refused() {
    let (scenario, tools) =
        (Scenario::of(&[]), Scenario::of(&[("npm", "#!/bin/sh\necho other > package.tgz\n")]));
    std::fs::set_permissions(tools.path().join("npm"), std::fs::Permissions::from_mode(0o755))
        .unwrap();
    let mut command = Server::Postgres.command(&scenario);
    command
        .args(["--local-bin", "fetch", "--cache"])
        .arg(tools.path().join("cache"))
        .env("PATH", tools.path());
    let said = String::from_utf8(command.output().unwrap().stderr).unwrap();
    assert_contains(&said, &["fetching PostgreSQL", "another checksum", "--local-bin"]);
    assert_eq!(tools.path().join("cache/servers").read_dir().unwrap().count(), 0);
}

#[test]
fn what_postgresql_16_to_18_added_passes_through() {
    let scenario = Scenario::of(&[]);
    let served = Server::Postgres18.serve(&scenario);
    let (mut wire, greeting) = Wire::greet(&served.url("shop"), &[]);
    assert_contains(
        &greeting.join("\n"),
        &["server_version=18.", "scram_iterations=", "search_path="],
    );
    wire.rows(
        "create table t (id int primary key, n int, twice int generated always as (n * 2) virtual)",
    );
    for (sql, expected) in [
        ("insert into t values (0x1F, 1_000) returning new.twice, old.n is null", "2000|t"),
        ("select 0o17, 0b11, 1_0.5, '{}' is json object", "15|3|10.5|t"),
        (
            "merge into t using (values (31)) s (id) on t.id = s.id when matched then update set n = 1 returning merge_action(), n",
            "UPDATE|1",
        ),
        ("select * from json_table('[7]', '$[*]' columns (v int path '$'))", "7"),
        ("select uuid_extract_version(uuidv7()), json_object('a': 1)", "7|{\"a\" : 1}"),
    ] {
        assert_eq!(wire.rows(sql), [expected]);
    }
    let copied = wire.play(
        "+query copy t from stdin (on_error ignore)\nawait\ndata 1\\t1\\nbad\\t2\\n\ndone\nawait",
    );
    assert_contains(&format!("{copied:?}"), &["COPY 1"]);
}

#[test]
fn mysqls_procedures_and_columns_pass_through() {
    for server in [Server::MariaDb, Server::Mysql8] {
        let scenario = library(server);
        let served = server.serve(&scenario);
        let mut wire = MysqlWire::connect(&served.mysql_url("shop"));
        assert_eq!(wire.version.starts_with("8.4"), server == Server::Mysql8);
        wire.rows("create procedure two(out n int) begin select 1; select 2; set n = 3; end");
        assert_eq!(wire.rows("call two(@n); select @n"), ["1", "2", "3"]);
        wire.prepare("call two(?)");
        assert_eq!(wire.execute(&[integer(0)]).matches("columns").count(), 3);
        wire.rows("select id as number from books b");
        let column = &wire.columns[0];
        assert_eq!(
            [column.org_table_str(), column.table_str(), column.org_name_str()],
            ["books", "b", "id"]
        );
        assert!(column.flags().contains(mysql_common::constants::ColumnFlags::AUTO_INCREMENT_FLAG));
    }
}
