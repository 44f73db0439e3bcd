use serde::{Deserialize, Serialize};
use stuntdb_sdk::store::Collection;
use stuntdb_sdk::{Kind, Response, Routes, Shape, SqlError, Statement, Usage, Value};
use stuntdb_sdk::{forward, log, plugin, setting};

const TYPES: &str = "bool int8 float8 text bytea numeric date timestamptz uuid jsonb text[]";
const NOTES: Collection<Note> = Collection::new("notes");
const TAGS: Collection<Tag> = Collection::new("tags");

#[derive(Serialize, Deserialize)]
struct Note {
    id: i64,
    body: String,
}

#[derive(Serialize, Deserialize)]
struct Step {
    label: String,
    n: i64,
}

#[derive(Deserialize)]
struct ById {
    id: i64,
}

#[derive(Serialize, Deserialize)]
struct Tag {
    id: i64,
    label: Option<String>,
}

#[derive(Deserialize)]
struct Page {
    offset: i64,
    limit: i64,
}

#[derive(Serialize, Deserialize)]
struct Pet {
    id: i64,
    name: String,
    type_id: i64,
}

#[derive(Serialize, Deserialize)]
struct Misspelled {
    email: String,
    nmae: String,
}

fn routes(routes: &mut Routes) {
    let echo = "select * from echo($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)";
    routes
        .sql(echo, |values: Vec<Value>| vec![values])
        .arguments(TYPES.split(' '))
        .columns(TYPES.split(' ').zip(1..).map(|(name, number)| format!("c{number} {name}")));
    routes.sql("select n, label from series where n <= $1", |last: i64| {
        (1..=last).map(|n| Step { label: format!("row {n}"), n }).collect::<Vec<_>>()
    });

    routes.sql("insert into notes (body) values ($1) returning id", |body: String| {
        let note = Note { id: NOTES.next_id(), body };
        NOTES.put(note.id, &note);
        note
    });
    routes.sql("select id, body from notes where id = $1", |id: i64| NOTES.get(id));
    routes.sql("select id, body from notes", || NOTES.values());
    routes.table("notes", |by: ById| NOTES.delete(by.id)).kind(Kind::Delete);
    routes.sql("select value from settings where name = $1", |name: String| vec![setting(&name)]);

    routes.regex(r"from described\b", |it: &Statement| vec![it.selected.clone()]).describe(|it| {
        Shape::new()
            .arguments(it.arguments.iter().map(|_| "text"))
            .columns(it.selected.iter().map(|name| format!("{name} text")))
    });
    routes.table("inspected", summary).columns(["summary text"]);

    routes.sql("call refuse()", || {
        SqlError::new("23505", "already there")
            .with("constraint", "notes_pkey")
            .with("detail", "Key (id)=(1) already exists.")
    });
    routes.sql("call warn()", || Response::count(0).warning("careful").delay_ms(50));
    routes.sql("call hang_up()", Response::disconnect);
    routes.sql("call crash()", crash);

    routes
        .sql("select answer from maybe where n = $1", |n: i64| match n {
            1 => Response::rows(["first"]),
            _ => Response::pass(),
        })
        .columns(["answer text"]);

    routes.sql("select id, body from memos", shout);
    routes.sql("select body from memos where id = $1", || {
        Response::forward().delay_ms(1).warning("forwarded")
    });
    routes.table("memos", update_memos).kind(Kind::Update);
    routes.table("memos", || Response::forward().then_disconnect()).kind(Kind::Delete);

    routes.table("tags", insert_tags).kind(Kind::Insert);
    routes.table("single", |it: &Statement| it.value::<i64>("id").expect("an id"));
    routes.sql("select page from pages limit $1 offset $2", |page: Page| {
        format!("{},{}", page.limit, page.offset)
    });

    let two = || Response::rows([1, 2]);
    let broken = move || two().then_error(SqlError::new("XX001", "broken"));
    routes.sql("select n from broken", broken).columns(["n int8"]);
    routes.sql("select n from dropped", move || two().then_disconnect()).columns(["n int8"]);
    routes.sql("call several()", || {
        Response::results([
            Response::rows([1]).columns(["a int8"]),
            Response::rows(["x", "y"]).columns(["b text"]),
        ])
    });
    routes.regex(r"^call doubled\b", |it: &Statement| {
        Response::count(0).out("twice int8", 2 * it.arguments[0].value.to::<i64>())
    });
    routes.sql("call announce()", || Response::count(0).notify("news", "hello"));

    routes.table("pets", || Pet { id: 7, name: "Leo".into(), type_id: 1 }).kind(Kind::Query);
    routes.sql("select name, email from users", || Misspelled {
        email: "mail".into(),
        nmae: "Ann".into(),
    });

    routes.any(|it: &Statement| match it.tables.iter().any(|table| table == "maybe") {
        true => Response::rows(["any"]).columns(["answer text"]),
        false => Response::pass(),
    });
}

fn shout() -> Result<Vec<Note>, SqlError> {
    let memos = forward().rows::<Note>()?.into_iter();
    Ok(memos.map(|memo| Note { body: memo.body.to_uppercase(), ..memo }).collect())
}

fn update_memos() -> Result<Response, SqlError> {
    match forward().count() {
        Err(error) => Err(SqlError::new("40001", format!("was {}", error.sqlstate))),
        Ok(0) => Err(SqlError::new("P0002", "nothing changed")),
        Ok(_) => Ok(Response::pass()),
    }
}

fn insert_tags(statement: &Statement) -> usize {
    let tags = statement.rows::<Tag>();
    tags.iter().for_each(|tag| TAGS.put(tag.id, tag));
    tags.len()
}

fn summary(statement: &Statement) -> String {
    let mut words = vec![format!("{:?}", statement.kind).to_lowercase()];
    words.extend(statement.tables.iter().cloned());
    for argument in &statement.arguments {
        let usage = match argument.usage {
            Usage::NotEqual => "not-equal".to_owned(),
            Usage::LessEqual => "less-equal".to_owned(),
            Usage::GreaterEqual => "greater-equal".to_owned(),
            other => format!("{other:?}").to_lowercase(),
        };
        words.push(format!("{}:{usage}", argument.column.as_deref().unwrap_or("-")));
    }
    words.push(statement.in_transaction.to_string());
    words.join(" ")
}

fn crash() {
    log("about to crash");
    panic!("boom");
}

plugin!(routes);
