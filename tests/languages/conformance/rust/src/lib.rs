use serde::{Deserialize, Serialize};
use stuntdb_sdk::store::Collection;
use stuntdb_sdk::{Kind, Response, Routes, Shape, SqlError, Statement, Usage, Value};
use stuntdb_sdk::{log, plugin, setting};

const TYPES: &str = "bool int8 float8 text bytea numeric date timestamptz uuid jsonb text[]";
const NOTES: Collection<Note> = Collection::new("notes");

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
    routes.any(|it: &Statement| match it.tables.iter().any(|table| table == "maybe") {
        true => Response::rows(["any"]).columns(["answer text"]),
        false => Response::pass(),
    });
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
