//! A plugin that misbehaves on request: `select * from act(NAME, ARGUMENT)`. It uses no SDK, which
//! would keep it from most of this.

mod answers;
// What wit-bindgen makes of `wit/0.1.0`.
#[allow(clippy::all)]
#[rustfmt::skip]
#[path = "../../../guest-sdk/rust/src/bindings.rs"]
mod bindings;
mod escapes;
mod excesses;

use bindings::exports::stuntdb::plugin::handler::Guest;
use bindings::stuntdb;
use std::sync::atomic::{AtomicU32, Ordering};
use stuntdb::plugin::types::{Pattern, Response, Route, Shape, Statement, Value};
use stuntdb::plugin::{host, store};

/// A MessagePack nil.
const NIL: u8 = 0xc0;

/// Lives as long as the instance does.
static ACTS: AtomicU32 = AtomicU32::new(0);

struct Hostile;

impl Guest for Hostile {
    /// The settings `on_load`, `routes` and `regex` ask for trouble here.
    fn routes() -> Vec<Route> {
        if let Some(name) = host::setting("on_load") {
            act(&name, &host::setting("on_load_with").unwrap_or_default());
        }
        let route = |pattern| Route { pattern, shape: None };
        let shape =
            Shape { arguments: vec!["text".into(); 2], columns: vec![answers::column("text")] };
        let mut routes = vec![
            Route { pattern: Pattern::Sql("select * from act($1, $2)".into()), shape: Some(shape) },
            route(Pattern::Sql("select * from act_on_describe($1)".into())),
        ];
        routes.extend(host::setting("regex").map(Pattern::Regex).map(route));
        let wanted = host::setting("routes").map_or(0, |count| number(&count));
        let more = (routes.len()..wanted).map(|index| format!("select * from table_{index}"));
        routes.extend(more.map(Pattern::Sql).map(route));
        routes
    }

    fn describe(_: u32, statement: Statement) -> Option<Shape> {
        act(argument(&statement, 0), "");
        None
    }

    fn handle(_: u32, statement: Statement) -> Option<Response> {
        let name = argument(&statement, 0);
        if name == "report" {
            let trail: Vec<_> = store::scan("trail").into_iter().map(|(key, _)| key).collect();
            let acts = ACTS.load(Ordering::Relaxed);
            return Some(answers::text(format!("{acts} acts; trail [{}]", trail.join(", "))));
        }
        // Two marks, by which a test sees what has become of the instance and of the store.
        ACTS.fetch_add(1, Ordering::Relaxed);
        store::put("trail", name, &[NIL]);
        Some(act(name, argument(&statement, 1)))
    }
}

bindings::export!(Hostile with_types_in bindings);

fn act(name: &str, argument: &str) -> Response {
    answers::give(name, argument)
        .or_else(|| escapes::attempt(name, argument).map(answers::text))
        .unwrap_or_else(|| {
            excesses::commit(name, argument);
            answers::text("done".into())
        })
}

fn argument(statement: &Statement, index: usize) -> &str {
    match statement.arguments.get(index).map(|argument| &argument.value) {
        Some(Value::Text(text)) => text,
        _ => "",
    }
}

fn number(text: &str) -> usize {
    text.parse().expect("a number")
}

fn from_hex(text: &str) -> Vec<u8> {
    let byte = |at: usize| u8::from_str_radix(&text[at..at + 2], 16).expect("hex digits");
    (0..text.len()).step_by(2).map(byte).collect()
}
