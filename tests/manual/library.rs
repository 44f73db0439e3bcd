//! The testing page's Rust example, compiled.

#[test]
fn the_example_passes() -> Result<(), Box<dyn std::error::Error>> {
    let server = stuntdb::Server::empty()?;
    let database = server.database("shop")?;
    let route = stuntdb::Route::sql("select title from books where id = $1");
    database.route(route.arguments(["int8"]).columns(["title text"]), |request| {
        let id = request.statement().value("id").and_then(|id| id.as_i64());
        Ok(stuntdb::Response::rows(id.map(|id| [format!("Book {id}")])))
    })?;

    // The code under test connects to `database.url()`; `execute` needs no socket.
    let reply = database.execute("select title from books where id = $1", &[7.into()])?;
    assert_eq!(reply.rows, [["Book 7".into()]]);
    assert_eq!(database.count("select title from books where id = 7")?, 1);
    database.verify()?;
    Ok(())
}

#[test]
fn it_is_the_one_on_the_page() {
    let squeeze = |text: &str| text.split_whitespace().collect::<String>();
    let page = crate::support::docs::blocks("docs/testing.md", "rust").concat();
    assert!(squeeze(include_str!("library.rs")).contains(&squeeze(&page)));
}
