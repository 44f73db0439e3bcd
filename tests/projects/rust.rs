//! The Rust template and the examples of `docs/rust.md`, in one project so that they build once.

use super::templates::assert_answers_dune;
use super::{command, new, refusal, rows};
use crate::support::{Served, assert_contains, connect, docs, output_of};
use tokio_postgres::types::Type;

#[tokio::test]
async fn the_rust_template_and_the_manuals_examples_build_and_answer() {
    let scenario = new("rust");
    let examples = docs::blocks("docs/rust.md", "rust");
    assert_eq!(scenario.read("books/src/lib.rs"), examples[0]);
    assert_eq!(output_of(&mut command("build", &scenario)), "built books.wasm\n");
    assert_answers_dune(&scenario).await;

    let mut source = String::new();
    let mut calls = String::new();
    for (index, example) in examples.iter().enumerate().skip(1) {
        if !example.starts_with("#[test]") {
            source +=
                &format!("mod m{index} {{ {} }}\n", example.replace("fn routes", "pub fn routes"));
            calls += &format!("m{index}::routes(routes);");
        }
    }
    scenario.write(
        "books/src/lib.rs",
        format!("{source}stuntdb_sdk::plugin!(|routes| {{ {calls} }});"),
    );
    scenario.write(
        "schema.sql",
        "create table users (id int primary key, name varchar(9), email text)",
    );
    output_of(&mut command("build", &scenario));
    let served = Served::start(scenario.path(), &[]);
    let client = connect(&served.url("test")).await;

    let insert = "insert into users (name, email) values ('Ada', null), ('Bo', 'b@c') returning id";
    assert_eq!(rows(&client, insert).await, ["1", "2"]);
    assert_eq!(rows(&client, "select email, name from users where id = 2").await, ["b@c|Bo"]);
    let by_id = client.prepare("select name, id from users where id = $1").await.unwrap();
    assert_eq!(by_id.params(), [Type::INT4], "the schema outranks Rust's types");
    assert_eq!(by_id.columns()[0].type_(), &Type::VARCHAR);
    assert_eq!(client.query_one(&by_id, &[&1]).await.unwrap().get::<_, &str>(0), "Ada");
    assert_eq!(client.execute("delete from users where id = 1", &[]).await.unwrap(), 1);
    assert_eq!(client.execute("delete from users where id = 1", &[]).await.unwrap(), 0);

    assert_eq!(refusal(&client, "call pay(101)").await, "23514 over the limit");
    let panic = refusal(&client, "call pay(-1)").await;
    assert_contains(&panic, &["38000", "src/lib.rs:", "a payment of -1"]);
    client.batch_execute("call pay(5)").await.unwrap();

    let orders = rows(&client, "select id, status, total from orders").await;
    assert_eq!(orders.len(), 1010);
    assert!(orders[1].starts_with("2|paid|"), "{}", orders[1]);
    assert_eq!(orders[1009], "1010|cancelled|NULL");
}
