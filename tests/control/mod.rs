//! Steering a database: the control calls in SQL and from Rust, closures, and the store.

mod assertions;
mod closures;
mod columns;
mod library;
mod store;

use crate::support::{Scenario, connect};
use serde_json::{Value as Json, json};
use stuntdb::{Database, Options, Request, Response, Route, Server, Value};
use tokio_postgres::Client;

/// A bank of two accounts, whose handlers are closures over the store.
struct Bank {
    server: Server,
    _scenario: Scenario,
}

impl Bank {
    fn open() -> Self {
        Self::with(Options::default())
    }

    fn with(options: Options) -> Self {
        let scenario = Scenario::of(&[
            ("schema.sql", "create table accounts (id int8 primary key, balance int8);"),
            ("data/accounts.csv", "id,balance\n1,100\n2,200\n"),
        ]);
        Self {
            server: Server::with_options(scenario.path(), options).unwrap(),
            _scenario: scenario,
        }
    }

    fn database(&self, name: &str) -> Database {
        let database = self.server.database(name).unwrap();
        let number = |request: &Request<'_>, at| {
            request.statement().arguments().nth(at).unwrap().value.as_i64().unwrap()
        };
        let balance = |request: &Request<'_>, id: i64| {
            let account = request.get::<Json>("accounts", &id.to_string()).unwrap();
            account.map(|account| account["balance"].as_i64().unwrap())
        };
        let put = |request: &Request<'_>, id: i64, balance: i64| {
            request.put("accounts", &id.to_string(), &json!({"id": id, "balance": balance}))
        };
        let route = |sql| Route::sql(sql);
        database
            .route(route("select balance from accounts where id = $1"), move |request| {
                Ok(Response::rows(balance(request, number(request, 0)).map(|found| [found])))
            })
            .unwrap();
        database
            .route(
                route("update accounts set balance = balance + $1 where id = $2"),
                move |request| {
                    let id = number(request, 1);
                    put(request, id, balance(request, id).unwrap() + number(request, 0))?;
                    Ok(Response::count(1))
                },
            )
            .unwrap();
        database
            .route(
                route("insert into accounts (balance) values ($1) returning id"),
                move |request| {
                    let id = request.next_id("accounts")? as i64;
                    put(request, id, number(request, 0))?;
                    Ok(Response::rows([[Value::from(id)]]))
                },
            )
            .unwrap();
        database
            .route(route("delete from accounts where id = $1"), move |request| {
                Ok(Response::count(
                    request.delete("accounts", &number(request, 0).to_string()).into(),
                ))
            })
            .unwrap();
        database
    }

    async fn client(&self, name: &str) -> (Database, Client) {
        let database = self.database(name);
        let client = connect(&database.url()).await;
        (database, client)
    }
}

fn deposit(amount: i64, id: i64) -> String {
    format!("update accounts set balance = balance + {amount} where id = {id}")
}

fn balance(id: i64) -> String {
    format!("select balance from accounts where id = {id}")
}
