use crate::plugin;
use serde::{Deserialize, Serialize};
use stuntdb_sdk::{Filler, Response, RowBuilder, SqlError};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Total {
    sum: i64,
    unit: String,
}

fn total() -> Total {
    Total { sum: 3, unit: "kg".into() }
}

#[test]
fn rows_come_before_an_error_or_a_disconnect() {
    let broken = || Response::rows([total()]).then_error(SqlError::new("XX001", "broken"));
    let reply = plugin("q", broken).ask("q").selected(["unit"]).run();
    assert_eq!(reply.partial::<String>(), ["kg"]);
    assert_eq!(reply.error().unwrap().message, "broken");
    let reply = plugin("q", || Response::rows([1, 2]).then_disconnect()).ask("q").run();
    assert_eq!((reply.partial::<i32>(), reply.disconnected()), (vec![1, 2], true));
}

#[test]
fn each_of_several_results_has_its_own_columns() {
    let several = || {
        Response::results([
            Response::rows([total()]),
            Response::rows([total()]).columns(["unit text"]),
            RowBuilder::new().column("n", Filler::sequence(1, 1)).generate(2).into(),
            Response::count(4),
        ])
    };
    let reply = plugin("call", several).ask("call").run();
    assert_eq!(reply.earlier::<Total>(0), [total()]);
    assert_eq!(reply.earlier::<String>(1), ["kg"]);
    assert_eq!((reply.earlier::<i32>(2), reply.count()), (vec![1, 2], Some(4)));
}

#[test]
#[should_panic(expected = "result 1: its columns have no names")]
fn an_earlier_result_needs_names() {
    let _ = Response::results([Response::rows([1]), Response::count(0)]);
}

#[test]
#[should_panic(expected = "result 1: only the last result may be more than rows")]
fn what_an_earlier_result_cannot_carry_is_not_dropped() {
    let _ = Response::results([Response::rows([total()]).delay_ms(1), Response::count(0)]);
}

#[test]
fn out_parameters_and_notifications_reach_the_caller() {
    let call = || Response::count(0).out("sum int8", 3).out("unit", "kg").notify("news", "hello");
    let reply = plugin("call", call).ask("call").run();
    assert_eq!((reply.out(), reply.count()), (Some(total()), Some(0)));
    assert_eq!(reply.notifications(), [("news".into(), "hello".into())]);
    assert_eq!(plugin("call", || ()).ask("call").run().out::<Total>(), None);
}

#[test]
#[should_panic(expected = "`sum` is given twice")]
fn an_out_parameter_is_given_once() {
    let _ = Response::count(0).out("sum", 1).out("sum int4", 2);
}

#[test]
#[should_panic(expected = "a pass has no notifications")]
fn a_notification_is_not_lost_with_a_pass() {
    plugin("q", || Response::pass().notify("news", "")).ask("q").run();
}

#[test]
#[should_panic(expected = "a forwarded answer takes no earlier results or OUT parameters")]
fn out_parameters_are_not_added_to_a_forwarded_answer() {
    plugin("call", || Response::forward().out("sum", 1)).ask("call").run();
}
