//! The rarer parts of a response, misused.

use crate::answers::{column, diagnostic, packed_text, respond, result, text};
use crate::stuntdb::plugin::types::{
    Cells, Change, Extras, Notification, Outcome, Response, ResultSet,
};
use crate::{NIL, number};

/// None if `name` is no such act.
pub fn give(name: &str, argument: &str) -> Option<Response> {
    let count = || respond(Outcome::Changed(Change { count: 0, returned: None }));
    let error = || respond(Outcome::Error(diagnostic("XX001", "meant".into())));
    let done = || text("done".into());
    let long = || result(vec![column("text")], packed_text(&"x".repeat(number(argument))));
    let ragged = || result(vec![column("text"); 2], Cells::Packed(vec![NIL; 3]));
    let nameless = || ResultSet { columns: Vec::new(), ..nulls(1) };
    Some(match name {
        "earlier" => with(done(), |it| it.earlier = vec![nulls(0); number(argument)]),
        "earlier-long" => with(done(), |it| it.earlier = vec![long(); 2]),
        "earlier-ragged" => with(done(), |it| it.earlier = vec![ragged()]),
        "earlier-nameless" => with(done(), |it| it.earlier = vec![nameless()]),
        "partial-long" => with(error(), |it| it.partial = Some(long())),
        "partial-ragged" => with(error(), |it| it.partial = Some(ragged())),
        "partial-with-rows" => with(done(), |it| it.partial = Some(nulls(1))),
        "partial-with-count" => with(count(), |it| it.partial = Some(nulls(1))),
        "partial-with-forwarded" => {
            with(respond(Outcome::Forwarded), |it| it.partial = Some(nulls(1)))
        }
        "out-rows" => with(count(), |it| it.out = Some(nulls(number(argument)))),
        "out-long" => with(count(), |it| it.out = Some(long())),
        "out-nameless" => with(count(), |it| it.out = Some(nameless())),
        "notifications" => notify("news", "", number(argument)),
        "long-payload" => notify("news", &"x".repeat(number(argument)), 1),
        "long-channel" => notify(&"x".repeat(number(argument)), "", 1),
        "nul-in-payload" => notify("news", "a\0b", 1),
        "nul-in-channel" => notify("a\0b", "", 1),
        _ => return None,
    })
}

/// This many rows of one cell.
fn nulls(count: usize) -> ResultSet {
    result(vec![column("text")], Cells::Packed(vec![NIL; count]))
}

fn notify(channel: &str, payload: &str, count: usize) -> Response {
    let notification = Notification { channel: channel.into(), payload: payload.into() };
    with(text("done".into()), |it| it.notifications = vec![notification; count])
}

fn with(response: Response, fill: impl FnOnce(&mut Extras)) -> Response {
    let mut extras =
        Extras { earlier: Vec::new(), partial: None, out: None, notifications: Vec::new() };
    fill(&mut extras);
    Response { extras: Some(extras), ..response }
}
