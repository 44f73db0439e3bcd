//! Each kind of real server behind stuntdb, and one way to talk to any of them.

use crate::mysql::wire::Wire as MysqlWire;
use crate::postgres::wire::Wire;
use crate::support::{Scenario, Served, stuntdb, tools};
use std::process::Command;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Server {
    Postgres,
    Postgres18,
    MariaDb,
    Mysql8,
}

impl Server {
    pub fn is_mysql(self) -> bool {
        matches!(self, Self::MariaDb | Self::Mysql8)
    }

    /// `stuntdb serve` in front of a throwaway server of this kind.
    pub fn command(self, scenario: &Scenario) -> Command {
        let mut command = stuntdb();
        command.arg("serve").arg(scenario.path()).args(["--port", "0", "--upstream", "local"]);
        match self {
            Self::Postgres => &mut command,
            Self::Postgres18 => command.arg("--local-bin").arg(tools::conda("postgresql=18.6")),
            Self::MariaDb => command.args(["--mysql", "--mysql-port", "0"]),
            Self::Mysql8 => command
                .args(["--mysql", "--mysql-port", "0", "--local-bin"])
                .arg(tools::conda("mysql-server=8.4.2")),
        };
        command
    }

    pub fn serve(self, scenario: &Scenario) -> Served {
        Served::spawn(&mut self.command(scenario))
    }

    pub fn connect(self, served: &Served, database: &str) -> Client {
        Client::connect(&if self.is_mysql() {
            served.mysql_url(database)
        } else {
            served.url(database)
        })
    }
}

#[expect(clippy::large_enum_variant, reason = "a test has only a few")]
pub enum Client {
    Postgres(Wire),
    Mysql(MysqlWire),
}

impl Client {
    #[track_caller]
    pub fn connect(url: &str) -> Self {
        if url.starts_with("mysql") {
            Self::Mysql(MysqlWire::connect(url))
        } else {
            Self::Postgres(Wire::connect(url))
        }
    }

    /// The error with which a login is turned away.
    pub fn refusal(url: &str) -> String {
        if url.starts_with("mysql") {
            return MysqlWire::log_in(url, crate::mysql::wire::USUAL, "mysql_native_password")
                .err()
                .unwrap();
        }
        Wire::greet(url, &[]).1.join("\n")
    }

    pub fn query(&mut self, sql: &str) -> String {
        match self {
            Self::Postgres(wire) => wire.query(sql),
            Self::Mysql(wire) => wire.query(sql),
        }
    }

    #[track_caller]
    pub fn rows(&mut self, sql: &str) -> Vec<String> {
        match self {
            Self::Postgres(wire) => wire.rows(sql),
            Self::Mysql(wire) => wire.rows(sql),
        }
    }
}

/// Makes a test of a function for each kind of server.
macro_rules! on_every_server {
    ($test:ident) => {
        mod $test {
            use crate::upstream::servers::Server;

            #[test]
            fn on_postgres() {
                super::$test(Server::Postgres);
            }

            #[test]
            fn on_postgres_18() {
                super::$test(Server::Postgres18);
            }

            #[test]
            fn on_mariadb() {
                super::$test(Server::MariaDb);
            }

            #[test]
            fn on_mysql_8() {
                super::$test(Server::Mysql8);
            }
        }
    };
}
pub(crate) use on_every_server;

/// Two tables with data. The child's file sorts first, and the parent's leaves out a default.
pub fn library(server: Server) -> Scenario {
    let key =
        if server.is_mysql() { "int auto_increment" } else { "int generated always as identity" };
    let schema = format!(
        "create table writers (id {key} primary key, name varchar(40) not null unique, land varchar(9) default 'unknown');
         create table books (id {key} primary key, writer_id int not null, title text, pages int,
           twice int generated always as (pages * 2) stored,
           foreign key (writer_id) references writers (id) on delete cascade);"
    );
    Scenario::of(&[
        ("schema.sql", &schema),
        (
            "data/books.csv",
            "id,writer_id,title,pages\n1,7,Dune,412\n2,7,\"It's \\ \"\"here\"\"\",1\n",
        ),
        ("data/writers.csv", "id,name\n7,Herbert\n"),
    ])
}
