use super::{refusal, rows};
use crate::support::{Served, connect, guests};
use futures_util::future::poll_fn;
use tokio_postgres::{AsyncMessage, NoTls};

#[tokio::test]
async fn flaky_deadlocks_once_answers_late_and_hangs_up() {
    let scenario = guests::example("flaky");
    let served = Served::start(scenario.path(), &["--set", "report_ms=20000"]);
    let client = connect(&served.url("test")).await;

    let withdraw = "begin; update accounts set balance = balance - 10 where id = 1; commit";
    assert_eq!(refusal(&client, withdraw).await, "40P01 deadlock detected");
    client.batch_execute("rollback").await.unwrap();
    client.batch_execute(withdraw).await.unwrap();

    client.batch_execute("set statement_timeout = 500").await.unwrap();
    assert!(refusal(&client, "select sum(balance) from accounts").await.starts_with("57014"));
    client.batch_execute("set statement_timeout = 0").await.unwrap();

    assert_eq!(rows(&client, "select balance from accounts where id = 1").await, ["250.00"]);
    let lost = client.simple_query("select balance from accounts where id = 13").await;
    assert!(lost.unwrap_err().as_db_error().is_none());
}

#[tokio::test]
async fn flaky_warns_of_an_account_that_was_not_empty() {
    let scenario = guests::example("flaky");
    let served = Served::start(scenario.path(), &[]);
    let (client, mut connection) =
        tokio_postgres::connect(&served.url("test"), NoTls).await.unwrap();
    let (notices, mut noticed) = tokio::sync::mpsc::unbounded_channel();
    tokio::spawn(async move {
        while let Some(Ok(AsyncMessage::Notice(it))) =
            poll_fn(|cx| connection.poll_message(cx)).await
        {
            notices.send(it.message().to_owned()).unwrap();
        }
    });
    assert_eq!(client.execute("delete from accounts where id = $1", &[&7_i64]).await.unwrap(), 1);
    assert_eq!(noticed.try_recv().unwrap(), "account 7 was not empty");
}
