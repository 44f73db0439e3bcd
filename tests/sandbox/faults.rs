//! Each way to misbehave gets its SQLSTATE and cause. `Database::fails` also sees to it that the
//! plugin and route are named, the writes undone and the instance replaced.

use super::assembled::Assembly;
use super::assert_does_not_load;
use super::hostile::{self, Hostile, words};
use crate::support::assert_contains;

#[tokio::test]
async fn a_plugin_that_dies_leaves_its_last_words_and_named_frames() {
    let hostile = Hostile::serve(&[]);
    let database = hostile.database("dying").await;
    let panic = ["no such shelf", "excesses.rs", "in hostile::excesses::give_up"];
    let error = database.fails("panic", "no such shelf", "38000", &panic).await;
    assert!(!error.contains("RUST_BACKTRACE") && !error.contains("rust_panic"), "{error}");
    let trap = ["out of bounds memory access", "in hostile::excesses::read_beyond_memory"];
    database.fails("trap", "", "38000", &trap).await;
    database.fails("exit", "goodbye", "38000", &["exited with status 1: goodbye"]).await;
    let recursion = ["ran out of stack", "in hostile::excesses::descend"];
    database.fails("recurse", "4000000000", "54001", &recursion).await;
    let hoard = ["256MiB", "--max-instance-memory", "in hostile::excesses::grow_to"];
    database.fails("grow", "4000000000", "53200", &hoard).await;

    let verified = database.0.batch_execute("call stuntdb.verify()").await.unwrap_err();
    assert_contains(&words(&verified), &["no such shelf", "ran out of stack"]);
}

#[tokio::test]
async fn a_plugin_that_spins_or_sleeps_is_stopped() {
    let hostile = Hostile::serve(&["--max-call-time", "1s"]);
    let (spinning, sleeping) = (hostile.database("spins").await, hostile.database("sleeps").await);
    let describing = hostile.database("describes").await;
    let (.., described) = tokio::join!(
        spinning.fails("spin", "", "57014", &["more than 1s", "in hostile::excesses::spin"]),
        sleeping.fails("sleep", "3600000", "57014", &["more than 1s", "return a delay"]),
        describing.0.prepare("select * from act_on_describe('spin')"),
    );
    let cause = ["57014", "plugin.wasm", "act_on_describe($1)", "--max-call-time"];
    assert_contains(&words(&described.unwrap_err()), &cause);
}

/// Time slices end in loops and at the start of functions, and this plugin has neither.
#[test]
fn a_straight_run_of_slow_host_calls_is_stopped() {
    let calling = |calls: &str| {
        wat::parse_str(include_str!("straight_run.wat").replace("(;CALLS;)", calls)).unwrap()
    };
    // 64 MiB of zero bytes, which are no host's name.
    let text = "(i32.const 0x10000) (i32.const 0x4000000)";
    for call in [
        format!("(drop (call $delete {text} {text}))"),
        format!("(call $resolve (local.get $network) {text} (i32.const 0))"),
    ] {
        let flags = ["--max-call-time", "200ms"];
        assert_does_not_load(&calling(&call.repeat(1000)), &flags, &["more than 200ms"]);
    }
    assert_does_not_load(&calling(""), &[], &["does not fit the interface"]);
}

#[tokio::test]
async fn a_flood_is_stopped() {
    let hostile = Hostile::serve(&["--max-log-rate", "4KiB", "--max-store-size", "64KiB"]);
    let database = hostile.database("floods").await;
    for act in ["flood-stdout", "flood-stderr", "flood-log"] {
        database.fails(act, "", "53400", &["4KiB", "--max-log-rate"]).await;
    }
    for act in ["flood-store", "flood-one-key"] {
        database.fails(act, "", "53100", &["64KiB", "--max-store-size"]).await;
    }
    database.act("store", "60000").await;

    // Sequences are not rolled back, so this leaves the store full until it is reset.
    let error = database.try_act("flood-sequences", "").await.unwrap_err();
    assert_contains(&error, &["53100", "stuntdb.reset()"]);
    database.0.batch_execute("call stuntdb.reset()").await.unwrap();
    database.act("store", "60000").await;
}

#[tokio::test]
async fn a_malformed_answer_is_refused() {
    let hostile = Hostile::serve(&[]);
    let database = hostile.database("malformed").await;
    for (act, argument, sqlstate, cause) in [
        ("ragged", "", "39000", "row 2 has 1 of 2 cells"),
        ("packed", "c1", "39000", "not valid MessagePack"),
        ("packed", "a178a5", "39000", "row 2, column \"answer\""),
        ("packed", "dbffffffff", "39000", "in the middle of a MessagePack item"),
        ("packed", "a1ff", "39000", "not UTF-8"),
        ("nested", "1000000", "39000", "nested MessagePack"),
        ("mistyped", "seven", "22P02", "seven"),
        ("columns", "5000", "54011", "5000 columns"),
        ("column-type", "int8(((", "39000", "not a type's name"),
        ("nul-in-name", "", "39000", "NUL byte"),
        ("sqlstate", "oops", "39001", "\"oops\" is not a SQLSTATE"),
        ("store-hex", "c1", "39000", "not valid MessagePack"),
        ("store-hex", "ddffffffff", "39000", "not valid MessagePack"),
        ("store-hex", "c0c0", "39000", "bytes after"),
        ("store-nested", "1000000", "39000", "nested more than 64 deep"),
    ] {
        database.fails(act, argument, sqlstate, &[cause]).await;
    }
}

#[tokio::test]
async fn an_error_that_a_plugin_means_keeps_its_instance_and_cannot_cut_the_message_short() {
    let hostile = Hostile::serve(&[]);
    let database = hostile.database("meant").await;
    assert_eq!(database.try_act("sqlstate", "23505").await.unwrap_err().trim(), "23505\na\\0b");
    assert_eq!(database.report().await, "1 acts; trail []");
}

#[tokio::test]
async fn a_failure_in_a_transaction_undoes_only_its_own_statement() {
    let hostile = Hostile::serve(&[]);
    let database = hostile.database("transaction").await;
    database.0.batch_execute("begin").await.unwrap();
    database.act("echo", "").await;
    database.0.batch_execute("savepoint before").await.unwrap();
    let bound = database.0.query("select * from act($1, $2)", &[&"panic", &"bound"]).await;
    assert_contains(&words(&bound.unwrap_err()), &["38000", "bound"]);
    database.0.batch_execute("rollback to before; commit").await.unwrap();
    assert_eq!(database.report().await, "0 acts; trail [echo]");
}

#[tokio::test]
async fn what_a_plugin_says_puts_no_control_sequence_on_the_terminal() {
    let hostile = Hostile::serve(&[]);
    let database = hostile.database("terminal").await;
    let text = "\x1b[2J\r\x07\u{9b}\u{202e}";
    database.act("say", text).await;
    database.fails("panic", text, "38000", &["\\u{1b}[2J"]).await;
    for how in ["logged", "printed", "complained"] {
        hostile.served.wait_for_log(&format!("plugin.wasm: {how} \\u{{1b}}[2J"), 1);
    }
    hostile.served.wait_for_log("in hostile::excesses::give_up", 1);
    let log = hostile.served.log();
    assert!(!log.contains(['\x1b', '\r', '\x07', '\u{9b}', '\u{202e}']), "{log:?}");
}

#[test]
fn a_plugin_that_dies_while_it_loads_says_why() {
    let flags = ["--set", "on_load=panic", "--set", "on_load_with=no routes today"];
    let cause = ["no routes today", "in hostile::excesses::give_up"];
    assert_does_not_load(&hostile::plugin(), &flags, &cause);
}

#[test]
fn limits_hold_for_what_no_compiler_would_write() {
    let memory = ["--max-instance-memory", "1MiB"];
    let starting = |code| Assembly::default().with_fields(&format!("(func $s {code}) (start $s)"));
    for (plugin, flags, cause) in [
        (starting("(loop (br 0))"), ["--max-call-time", "200ms"], "--max-call-time"),
        (Assembly::default().with_pages(17), memory, "--max-instance-memory"),
        // Each is within the limit, and their sum is not.
        (Assembly::default().with_fields("(memory 8) (memory 8)"), memory, "--max-instance-memory"),
        (
            Assembly::default().with_fields("(table 200000 funcref)"),
            memory,
            "--max-instance-memory",
        ),
        (Assembly::default().with_fields(&"(memory 0)".repeat(8)), memory, "memory count too high"),
    ] {
        assert_does_not_load(&plugin.build(), &flags, &[cause]);
    }
    super::assert_loads(&Assembly::default().with_pages(16).build(), &memory);
}
