//! What a plugin cannot reach: the machine, other databases, and with flags even time and chance.

use super::hostile::{self, Hostile};
use super::scenario;
use crate::support::{Served, assert_contains, connect, stuntdb};
use std::io::ErrorKind;
use std::net::{TcpListener, UdpSocket};
use std::time::SystemTime;

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn other_databases_answer_while_more_plugins_spin_than_there_are_cores() {
    let hostile = Hostile::serve(&[]);
    let mut spinners = Vec::new();
    for index in 0..2 * std::thread::available_parallelism().unwrap().get() + 1 {
        let database = hostile.database(&format!("spinner{index}")).await;
        let cancel = database.0.cancel_token();
        let spin = async move { (database.try_act("spin", "").await, database) };
        spinners.push((cancel, tokio::spawn(spin)));
    }
    hostile.served.wait_for_log("plugin.wasm: spinning", spinners.len());

    let bystander = hostile.database("bystander").await;
    for _ in 0..10 {
        assert_eq!(bystander.act("echo", "still here").await, "still here");
    }
    for (cancel, spinner) in spinners {
        assert!(!spinner.is_finished());
        cancel.cancel_query(tokio_postgres::NoTls).await.unwrap();
        let (result, database) = spinner.await.unwrap();
        assert_contains(&result.unwrap_err(), &["57014", "canceling statement"]);
        assert_eq!(database.report().await, "0 acts; trail []");
    }
}

#[tokio::test]
async fn a_database_has_its_own_instance_and_store_which_its_connections_share() {
    let hostile = Hostile::serve(&[]);
    hostile.database("one").await.act("echo", "").await;
    let other = hostile.database("other").await;
    assert_eq!(other.report().await, "0 acts; trail []");
    other.fails("trap", "", "38000", &[]).await;
    assert_eq!(hostile.database("one").await.report().await, "1 acts; trail [echo]");
}

#[tokio::test]
async fn no_file_variable_or_input_is_reachable() {
    let scenario = scenario(&hostile::plugin());
    scenario.write("secret.txt", "secret");
    let secret = scenario.path().join("secret.txt");
    let served = Served::spawn(
        stuntdb()
            .args(["serve", ".", "--port", "0", "--password", "secret"])
            .current_dir(scenario.path())
            .env("SECRET", "secret")
            .stdin(std::fs::File::open(&secret).unwrap()),
    );
    let url = served.url("escapes").replace('@', ":secret@");
    let database = hostile::Database(connect(&url).await);
    for path in ["secret.txt", secret.to_str().unwrap()] {
        assert_eq!(database.act("open", path).await, "opened through 0 of 0 folders");
    }
    assert_eq!(database.act("environment", "").await, "variables []; arguments []; folder None");
    assert_eq!(database.act("stdin", "").await, "None");
    assert_eq!(database.act("setting", "user").await, "Some(\"stuntdb\")");
    assert_contains(&database.act("setting", "stuntdb.shape").await, &["arguments", "answer"]);
    for name in ["SECRET", "password"] {
        assert_eq!(database.act("setting", name).await, "None");
    }
}

#[tokio::test]
async fn no_socket_or_name_look_up_is_reachable() {
    let tcp = TcpListener::bind("127.0.0.1:0").unwrap();
    let udp = UdpSocket::bind("127.0.0.1:0").unwrap();
    let port = |address: std::io::Result<std::net::SocketAddr>| address.unwrap().port().to_string();
    let hostile = Hostile::serve(&[]);
    let database = hostile.database("escapes").await;

    assert_eq!(database.act("tcp", &port(tcp.local_addr())).await, "refused: access-denied");
    assert_eq!(database.act("udp", &port(udp.local_addr())).await, "refused: access-denied");
    assert_eq!(database.act("listen", "").await, "refused: access-denied");
    assert_eq!(database.act("look-up", "localhost").await, "refused: permanent-resolver-failure");

    tcp.set_nonblocking(true).unwrap();
    udp.set_nonblocking(true).unwrap();
    assert_eq!(tcp.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
    assert_eq!(udp.recv(&mut [0; 8]).unwrap_err().kind(), ErrorKind::WouldBlock);
}

/// Numbers from each source of randomness: in two calls, then from the instance after a trap.
async fn draws(hostile: &Hostile, database: &str) -> Vec<String> {
    let database = hostile.database(database).await;
    let mut draws = vec![database.act("random", "").await, database.act("random", "").await];
    database.try_act("trap", "").await.unwrap_err();
    draws.push(database.act("random", "").await);
    draws.iter().flat_map(|draw| draw.split(' ')).map(str::to_owned).collect()
}

#[tokio::test]
async fn a_seed_repeats_random_numbers_in_any_database_and_run() {
    let seeded = Hostile::serve(&["--seed", "7"]);
    let expected = draws(&seeded, "first").await;
    assert_eq!(draws(&seeded, "second").await, expected);
    assert_eq!(draws(&Hostile::serve(&["--seed", "7"]), "third").await, expected);
    seeded.database("first").await.0.batch_execute("call stuntdb.reset()").await.unwrap();
    assert_eq!(draws(&seeded, "first").await, expected);

    let unseeded = Hostile::serve(&[]);
    let mut all = expected;
    all.extend(draws(&Hostile::serve(&["--seed", "8"]), "first").await);
    all.extend(draws(&unseeded, "first").await);
    all.extend(draws(&unseeded, "second").await);
    assert_eq!(all.iter().collect::<std::collections::HashSet<_>>().len(), all.len(), "{all:?}");
}

#[tokio::test]
async fn now_stops_the_clock_which_otherwise_runs() {
    let stopped = Hostile::serve(&["--now", "2001-09-09T01:46:40.5Z"]);
    let database = stopped.database("clock").await;
    for _ in 0..2 {
        assert_eq!(database.act("now", "").await, "1000000000.500000000");
        database.act("sleep", "2").await;
    }

    let now = || SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs_f64();
    let (running, before) = (Hostile::serve(&[]), now());
    let told: f64 = running.database("clock").await.act("now", "").await.parse().unwrap();
    assert!((before..=now()).contains(&told), "{told}");
}
