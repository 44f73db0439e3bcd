//! In MySQL, columns match in any case and come back as spelled. Tables keep their case.

use crate::mysql::oracle::MariaDb;
use crate::mysql::wire::Wire;
use crate::support::Scenario;
use crate::support::oracle::psql;
use stuntdb::{Response, Route, Server};

const SCHEMA: &str = "
CREATE TABLE Members (ID bigint unsigned AUTO_INCREMENT PRIMARY KEY, userName varchar(60), Old int DEFAULT 7);
ALTER TABLE Members CHANGE old joinedAt int DEFAULT 8, ADD `Rank` int, ALTER RANK SET DEFAULT 9;
CREATE TABLE members (Other int PRIMARY KEY);";

#[test]
fn tables_name_things_as_mariadb_does() {
    let scenario = Scenario::of(&[("schema.sql", SCHEMA), ("tables.yaml", "tables: all")]);
    let server = Server::start(scenario.path()).unwrap();
    let mut wires =
        [MariaDb::shared().database(SCHEMA), server.mysql_url()].map(|it| Wire::connect(&it));
    for sql in [
        "insert into Members (USERNAME) values ('a')",
        "insert into members (`other`) values (5)",
        "select * from Members",
        "select * from members",
        "select id, USERNAME, `JoinedAt`, m.rank as Place from Members m where `username` = 'a'",
        "select Members.* from `Members` order by Id",
    ] {
        let [real, ours] = wires.each_mut().map(|wire| {
            let answer = wire.query(sql);
            assert!(!answer.starts_with("error"), "{sql}: {answer}");
            Vec::from_iter(answer.lines().map(String::from).filter(|it| it.starts_with(['c', 'r'])))
        });
        assert_eq!(ours, real, "{sql}");
    }
    assert_eq!(wires[1].rows("show tables"), ["Members", "members"]);
}

#[test]
fn a_postgresql_client_finds_the_names_of_a_mysql_schema() {
    let schema = "CREATE TABLE Posts (ID int AUTO_INCREMENT PRIMARY KEY);";
    let scenario = Scenario::of(&[("schema.sql", schema), ("tables.yaml", "tables: all")]);
    let server = Server::start(scenario.path()).unwrap();
    assert_eq!(
        psql(&server.url(), "insert into posts (id) values (3); select id from posts"),
        "3\n"
    );
}

#[test]
fn stubs_and_handlers_match_columns_in_any_case() {
    let scenario = Scenario::of(&[
        ("schema.sql", SCHEMA),
        (
            "a.yaml",
            "- {sql: 'select userName from Members where ID = 1', rows: [[unquoted]]}\n\
             - {sql: 'select `userName` from `Books`', rows: [[quoted]]}\n\
             - {sql: 'select title from films', rows: [[lower]]}",
        ),
    ]);
    let server = Server::start(scenario.path()).unwrap();
    let route = Route::regex("joinedat = ").columns(["username text", "id int8"]);
    let added = server.database("stuntdb").unwrap().route(route, |request| {
        let statement = request.statement();
        let year = statement.value("joinedAt").unwrap().clone();
        Ok(Response::rows([[statement.tables()[0].as_str().into(), year]]))
    });
    added.unwrap();
    let mut wire = Wire::connect(&server.mysql_url());
    for (sql, answer) in [
        ("select `USERNAME` from `Members` where `Id` = 1", "columns USERNAME\nrow unquoted"),
        ("select username from Books", "columns username\nrow quoted"),
        ("select Title from Films", "columns Title\nrow lower"),
        (
            "select Id, userName from Members where JOINEDAT = 3",
            "columns Id|userName\nrow 3|Members",
        ),
        ("select `userName` from `books`", "error 1235"),
    ] {
        let got = wire.query(sql);
        assert!(got.starts_with(answer), "{sql}: {got}");
    }
}
