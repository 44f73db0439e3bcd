//! A plugin that misbehaves on request: `select * from act(NAME, ARGUMENT)`. It uses no SDK, which
//! would keep it from most of this.

mod answers;
// What wit-bindgen makes of `wit/0.2.0`.
#[allow(clippy::all)]
#[rustfmt::skip]
#[path = "../../../guest-sdk/rust/src/bindings.rs"]
mod bindings;
mod escapes;
mod excesses;
mod imports;
mod parts;

use bindings::exports::stuntdb::plugin::handler::Guest;
use bindings::stuntdb;
use std::sync::atomic::{AtomicU32, Ordering};
use stuntdb::plugin::types::{Form, Pattern, Response, Route, Shape, Statement};
use stuntdb::plugin::{host, store};

/// A MessagePack nil.
const NIL: u8 = 0xc0;

/// Lives as long as the instance does.
static ACTS: AtomicU32 = AtomicU32::new(0);

struct Hostile;

impl Guest for Hostile {
    /// The settings `on_load`, `routes`, `regex`, `place`, `place_size` and `repeats` ask for
    /// trouble here.
    fn routes() -> Vec<Route> {
        act_if_set("on_load");
        let long = host::setting("place_size").map(|size| "x".repeat(number(&size)));
        let place = long.or(host::setting("place")).unwrap_or_default();
        let route = |pattern| Route { pattern, shape: None, place: place.clone() };
        let shape =
            Shape { arguments: vec!["text".into(); 2], columns: vec![answers::column("text")] };
        let mut routes = vec![
            Route { shape: Some(shape), ..route(Pattern::Sql("select * from act($1, $2)".into())) },
            route(Pattern::Sql("select * from act_on_describe($1)".into())),
        ];
        // Each copy of the first route is the rest of the chain for the one before it.
        let repeats = host::setting("repeats").map_or(0, |count| number(&count));
        routes.extend(vec![routes[0].clone(); repeats]);
        routes.extend(host::setting("regex").map(Pattern::Regex).map(route));
        let wanted = host::setting("routes").map_or(0, |count| number(&count));
        let more = (routes.len()..wanted).map(|index| format!("select * from table_{index}"));
        routes.extend(more.map(Pattern::Sql).map(route));
        routes
    }

    fn prepare(_: u32, _: Form) {
        act_if_set("on_prepare");
    }

    fn describe(statement: Statement) -> Option<Shape> {
        act(argument(&statement, 0), "");
        None
    }

    fn handle(statement: Statement) -> Option<Response> {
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

/// Does the act that a setting names, with the argument in `SETTING_with`.
fn act_if_set(setting: &str) {
    if let Some(name) = host::setting(setting) {
        act(&name, &host::setting(&format!("{setting}_with")).unwrap_or_default());
    }
}

fn act(name: &str, argument: &str) -> Response {
    answers::give(name, argument)
        .or_else(|| parts::give(name, argument))
        .or_else(|| imports::misuse(name, argument))
        .or_else(|| escapes::attempt(name, argument).map(answers::text))
        .unwrap_or_else(|| {
            excesses::commit(name, argument);
            answers::text("done".into())
        })
}

/// Empty for a value that is not text, and for any after it.
fn argument(statement: &Statement, index: usize) -> &str {
    let mut rest = &statement.values[..];
    let mut texts = std::iter::from_fn(|| {
        let length = match *rest.split_off_first()? {
            marker @ 0xa0..=0xbf => usize::from(marker - 0xa0),
            // The length follows in one, two or four bytes.
            marker @ 0xd9..=0xdb => {
                let digits = rest.split_off(..1 << (marker - 0xd9))?;
                digits.iter().fold(0, |length, &byte| length << 8 | usize::from(byte))
            }
            _ => return None,
        };
        str::from_utf8(rest.split_off(..length)?).ok()
    });
    texts.nth(index).unwrap_or_default()
}

fn number(text: &str) -> usize {
    text.parse().expect("a number")
}

fn from_hex(text: &str) -> Vec<u8> {
    let byte = |at: usize| u8::from_str_radix(&text[at..at + 2], 16).expect("hex digits");
    (0..text.len()).step_by(2).map(byte).collect()
}
