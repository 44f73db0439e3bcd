//! Rust closures as handlers.

use crate::support::sql::{refusal, rows};
use crate::support::{assert_contains, connect};
use stuntdb::{Kind, Options, Response, Route, Server, SqlError, Value};

#[test]
fn each_kind_of_pattern_matches_and_a_pass_reaches_the_next_route() {
    let server = Server::empty().unwrap();
    let database = server.database("app").unwrap();
    let routes = [
        ("sql", Route::sql("select a from t where id = 1")),
        ("regex", Route::regex("order by")),
        ("table", Route::table("t").kind(Kind::Query)),
        ("any", Route::any()),
    ];
    for (name, route) in routes {
        let passes = Value::from(format!("pass {name}"));
        let answer = move |request: &stuntdb::Request<'_>| match request.statement().value("note") {
            Some(note) if *note == passes => Ok(Response::pass()),
            _ => Ok(Response::rows([[name]])),
        };
        database.route(route, answer).unwrap();
    }
    for (sql, wanted) in [
        ("SELECT a FROM t WHERE id=1", "sql"),
        ("select a from t where id = 2", "table"),
        ("select a from t ORDER  BY a", "regex"),
        ("select a from t where note = 'pass regex' order by a", "table"),
        ("select a from u", "any"),
    ] {
        assert_eq!(database.execute(sql, &[]).unwrap().rows, [[wanted.into()]], "{sql}");
    }
    let error = database.execute("select a from u where note = 'pass any'", &[]).unwrap_err();
    assert_contains(&error.to_string(), &["matched, and passed it on"]);
    assert!(database.execute("begin", &[]).unwrap().rows.is_empty(), "`any` gets no housekeeping");
}

#[tokio::test]
async fn a_routes_shape_serves_a_driver_that_prepares() {
    let server = Server::empty().unwrap();
    let database = server.database("app").unwrap();
    let route = Route::table("books").arguments(["int8"]).columns(["id int8", "title text"]);
    database
        .route(route, |request| {
            Ok(Response::rows([[request.statement().value("id").unwrap().clone(), "Dune".into()]]))
        })
        .unwrap();
    let client = connect(&database.url()).await;
    let row =
        client.query_one("select title as t, id from books where id = $1", &[&7i64]).await.unwrap();
    assert_eq!((row.get("t"), row.get("id")), ("Dune", 7i64));
}

#[tokio::test]
async fn every_outcome_reaches_the_client_and_only_failures_fail_verification() {
    let server = Server::empty().unwrap();
    let database = server.database("app").unwrap();
    database
        .route(Route::any(), |request| match request.statement().tables()[0].as_str() {
            "taken" => Err(SqlError::new("23505", "taken").with("detail", "twice")),
            "warned" => Ok(Response::count(2).warning(SqlError::new("01000", "careful"))),
            "slow" => Ok(Response::count(0).delay_ms(200_000)),
            "gone" => Ok(Response::disconnect()),
            "ragged" => Ok(Response::rows([vec![1], vec![2, 3, 4]])),
            "narrow" => Ok(Response::rows([[1], [2]])),
            other => panic!("no {other}"),
        })
        .unwrap();
    let client = connect(&database.url()).await;
    assert_contains(&refusal(&client, "delete from taken").await, &["23505 taken\ntwice"]);
    let answer = database.execute("delete from warned", &[]).unwrap();
    assert_eq!((answer.count, &*answer.warnings[0].message), (2, "careful"));
    rows(&client, "set statement_timeout = 1").await;
    assert_contains(&refusal(&client, "delete from slow").await, &["57014"]);
    assert_contains(&refusal(&client, "delete from gone").await, &["closed"]);
    database.verify().unwrap();

    for (table, cause) in [
        ("ragged", "cells for 2 columns"),
        ("narrow", "1 cells for 2"),
        ("luck", "panicked: no luck"),
    ] {
        let error = database.execute(&format!("select a, b from {table}"), &[]).unwrap_err();
        assert_contains(&error.message, &["closure", cause]);
        assert_contains(&database.verify().unwrap_err().message, &[cause]);
    }
}

#[test]
fn a_bad_route_is_refused_when_it_is_added() {
    let server = Server::empty().unwrap();
    let database = server.database("app").unwrap();
    for route in [Route::regex("("), Route::sql("select 'open"), Route::any().arguments(["int8("])]
    {
        database.route(route, |_| Ok(Response::pass())).unwrap_err();
    }
}

#[test]
fn a_result_just_within_the_size_limit_passes_and_one_just_over_does_not() {
    let (scenario, mut options) = (crate::support::Scenario::of(&[]), Options::default());
    options.limits.result_size = 1000;
    let server = Server::with_options(scenario.path(), options).unwrap();
    let database = server.database("app").unwrap();
    database
        .route(Route::any(), |request| {
            let size = request.statement().value("size").unwrap().as_i64().unwrap();
            Ok(Response::rows([["x".repeat(size as usize)]]))
        })
        .unwrap();
    let sized = |size: i64| database.execute("select a from t where size = $1", &[size.into()]);
    sized(999).unwrap();
    assert_contains(&sized(1000).unwrap_err().to_string(), &["54000", "--max-result-size"]);
}

#[test]
fn the_store_gives_back_a_type_that_is_written_as_text() {
    let server = stuntdb::Server::empty().unwrap();
    let database = server.database("addresses").unwrap();
    let route = database.route(Route::sql("select host from seen"), |request| {
        request.put("seen", "last", &std::net::IpAddr::from([10, 0, 0, 7]))?;
        let got: std::net::IpAddr = request.get("seen", "last")?.unwrap();
        let listed: Vec<(String, std::net::IpAddr)> = request.scan("seen")?;
        Ok(Response::rows([[got.to_string()], [listed[0].1.to_string()]]))
    });
    route.unwrap();
    let reply = database.execute("select host from seen", &[]).unwrap();
    assert_eq!(reply.rows, [["10.0.0.7".into()], ["10.0.0.7".into()]]);
}
