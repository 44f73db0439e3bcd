//! Each type's bytes, in text and in binary, as arguments and as results, against MariaDB's.

use super::oracle::MariaDb;
use super::wire::{Parameter, Wire};
use crate::support::{Scenario, Served, assert_contains, stuntdb};
use crate::types::samples;
use mysql_common::constants::ColumnFlags;
use std::sync::{Arc, Mutex};
use stuntdb::{Kind, Response, Route, Server, Value};

/// MySQL 8 rounds a fraction of a second, and MariaDB does when told to.
const MODE: &str = "set sql_mode = 'strict_all_tables,time_round_fractional', time_zone = '+05:30'";

/// The one cell of the table: its column, and its bytes in text and in binary.
fn observe(wire: &mut Wire, table: &str) -> String {
    let sql = format!("select v from {table}");
    let text = wire.query(&sql);
    wire.prepare(&sql);
    let binary = wire.execute(&[]);
    wire.tell(0x19, &[]);
    format!("{} {text:?} {binary:?}", wire.column_type())
}

/// The cell that `observe` last saw, as a driver would bind it.
fn parameter(wire: &Wire) -> Parameter {
    let (column, row) = (&wire.columns[0], &wire.raw_rows[0]);
    // MariaDB takes no parameter of these types, so drivers send wider ones.
    let code = match column.column_type() as u16 {
        9 => 3,
        13 => 2,
        16 => 0xfc,
        0xfc if column.character_set() != 63 => 0xfd,
        code => code,
    };
    let unsigned = column.flags().contains(ColumnFlags::UNSIGNED_FLAG);
    (code | u16::from(unsigned) << 15, (row[1] == 0).then(|| row[2..].to_vec()))
}

/// Stores each sample as a literal and then as a parameter, and notes what can be read back.
fn transcript(url: &str, types: &[(String, Vec<String>)]) -> Vec<String> {
    let (mut wire, mut lines) = (Wire::connect(url), Vec::new());
    wire.rows(MODE);
    for (index, (name, samples)) in types.iter().enumerate() {
        let table = format!("t{index}");
        for sample in samples {
            if wire
                .query(format!("replace into {table} (id, v) values (1, {sample})"))
                .starts_with("error")
            {
                lines.push(format!("{name} {sample}: refused"));
                continue;
            }
            let mut line = format!("{name} {sample}: {}", observe(&mut wire, &table));
            let own = parameter(&wire);
            wire.prepare(&format!("replace into {table} (id, v) values (1, ?)"));
            let answer = wire.execute(&[own]);
            wire.tell(0x19, &[]);
            line += &format!(" bound: {:.2} {}", answer, observe(&mut wire, &table));
            lines.push(line);
        }
    }
    lines
}

fn differences(who: &str, real: &[String], ours: &[String]) -> String {
    assert_eq!(real.len(), ours.len());
    let differing = real.iter().zip(ours).filter(|(real, ours)| real != ours);
    differing.map(|(real, ours)| format!("MariaDB: {real}\n{who}: {ours}\n")).collect()
}

#[test]
fn every_type_has_mariadbs_bytes_from_a_handler_the_upstream_and_a_recording() {
    let types = samples::read("mysql/samples.txt");
    let table = |(index, (name, _)): (usize, &(String, _))| {
        format!("CREATE TABLE `t{index}` (`id` int PRIMARY KEY, `v` {name} NULL) ENGINE=InnoDB;\n")
    };
    let schema: String = types.iter().enumerate().map(table).collect();
    let url = MariaDb::shared().database(&schema);
    let real = transcript(&url, &types);
    assert!(real.iter().filter(|line| !line.ends_with("refused")).count() > real.len() / 2);

    let scenario = Scenario::of(&[("schema.sql", &schema)]);
    let server = Server::start(scenario.path()).unwrap();
    let (database, cell) = (server.database("types").unwrap(), Arc::new(Mutex::new(Value::Null)));
    let added = database.route(Route::regex("^(replace|select v) "), move |request| {
        let (statement, mut cell) = (request.statement(), cell.lock().unwrap());
        if statement.kind() == Kind::Query {
            return Ok(Response::rows([[cell.clone()]]));
        }
        cell.clone_from(statement.arguments().last().unwrap().value);
        Ok(Response::count(1))
    });
    added.unwrap();
    let mut found = differences("handler", &real, &transcript(&database.mysql_url(), &types));

    let recorded = Scenario::of(&[]);
    let ports = ["--port", "0", "--mysql-port", "0", "--quiet"];
    let mut recorder = Served::spawn(
        stuntdb().arg("record").arg(recorded.path()).args(ports).args(["--upstream", &url]),
    );
    found += &differences("upstream", &real, &transcript(&recorder.mysql_url("types"), &types));
    assert!(recorder.stop(rustix::process::Signal::TERM).success(), "{}", recorder.log());
    let replayer = Served::start(recorded.path(), &ports[2..]);
    found += &differences("replay", &real, &transcript(&replayer.mysql_url("types"), &types));
    assert!(found.is_empty(), "\n{found}");
}

#[test]
fn postgresqls_own_types_reach_a_mysql_client_as_text() {
    let columns = "[b bool, u uuid, j jsonb, \"a text[]\", i interval, n inet, t timestamptz]";
    let row = "[true, A0EEBC999C0B4EF8BB6D6BB9BD380A11, {b: 1, a: 2}, [x, y z], 90 min, 10.0.0.1, 2024-01-02 03:04:05+01]";
    let server = Server::empty().unwrap();
    let stub = format!("{{sql: select * from all_types, columns: {columns}, rows: [{row}]}}");
    server.database("stuntdb").unwrap().stub(&stub).unwrap();
    let expected = r#"1|a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11|{"a": 2, "b": 1}|{x,"y z"}|01:30:00|10.0.0.1|2024-01-02 02:04:05.000000"#;
    assert_eq!(Wire::connect(&server.mysql_url()).rows("select * from all_types"), [expected]);
}

#[test]
fn a_value_that_mysql_cannot_hold_names_the_handler_row_and_column() {
    let server = Server::empty().unwrap();
    let database = server.database("shop").unwrap();
    let mut wire = Wire::connect(&database.mysql_url());
    let cases = [
        ("float8", "NaN"),
        ("numeric", "Infinity"),
        ("date", "infinity"),
        ("timestamp", "10000-01-01"),
    ];
    for (name, value) in cases {
        let sql = format!("select v from of_{name}");
        database
            .stub(&format!("{{sql: {sql}, columns: [v {name}], rows: [[null], [{value}]]}}"))
            .unwrap();
        let error = wire.query(&sql);
        assert!(error.starts_with("error 1264 22003"), "{error}");
        assert_contains(&error, &["stub #", "row 2", "column \"v\"", "MySQL cannot hold"]);
    }
}
