//! Turns a failed call into a SQL error that says what happened and where.

use super::runtime::CAPTURED_FRAMES;
use super::{script, validate};
use crate::sql::{SqlError, SqlState};
use crate::{Limits, text};
use regex::Regex;
use std::sync::LazyLock;
use std::time::Duration;
use wasmtime::component::ResourceTableError;
use wasmtime::{Error, Trap, WasmBacktrace};
use wasmtime_wasi::I32Exit;

const SHOWN_FRAMES: usize = 10;
/// Frames that lie between every panic or abort and its trap.
const MACHINERY: [&str; 8] = [
    "abort",
    "core::panicking::",
    "rust_begin_unwind",
    "rust_panic",
    "std::panicking::",
    "std::process::abort",
    "std::sys::",
    "__rust",
];

pub(super) fn out_of_time(limit: Duration) -> SqlError {
    SqlError::new(SqlState::QUERY_CANCELED, format!("the plugin ran for more than {limit:?}")).hint(
        "To answer late, return a delay and do not sleep. For long work, raise --max-call-time.",
    )
}

#[cold]
pub(super) fn explain(
    error: &Error,
    stderr_tail: &[u8],
    limits: &Limits,
    is_script: bool,
) -> SqlError {
    if let Some(failure) = error.downcast_ref::<script::Failure>() {
        return failure.diagnostic();
    }
    let mut stderr_tail = readable(stderr_tail);
    let mut fault = limit(error, limits).unwrap_or_else(|| {
        let what = match (error.downcast_ref::<I32Exit>(), error.downcast_ref::<Trap>()) {
            (Some(I32Exit(status)), _) => format!("exited with status {status}"),
            // Every language aborts this way, so the guest's own words say more.
            (_, Some(Trap::UnreachableCodeReached)) if !stderr_tail.is_empty() => "failed".into(),
            _ => format!("crashed ({})", readable(error.root_cause().to_string().as_bytes())),
        };
        // The words go into the message, since many drivers show nothing else.
        let words = std::mem::take(&mut stderr_tail);
        let colon = if words.is_empty() { "" } else { ": " };
        SqlError::new(
            SqlState::EXTERNAL_ROUTINE_EXCEPTION,
            format!("the plugin {what}{colon}{words}"),
        )
    });

    let mut detail: Vec<String> = fault.field("detail").map(str::to_owned).into_iter().collect();
    if !stderr_tail.is_empty() {
        detail.push(format!("Its last words: {stderr_tail}"));
    }
    // An interpreter's frames say nothing about a script.
    if let (false, Some(backtrace)) = (is_script, error.downcast_ref::<WasmBacktrace>()) {
        detail.extend(frames(backtrace));
    }
    if !detail.is_empty() {
        fault.fields.retain(|(name, _)| name != "detail");
        fault = fault.with("detail", detail.join("\n"));
    }
    fault
}

/// The error, if the host ended the call and not the guest.
fn limit(error: &Error, limits: &Limits) -> Option<SqlError> {
    if let Some(refusal) = error.downcast_ref::<SqlError>() {
        return Some(refusal.clone());
    }
    if let Some(Trap::StackOverflow) = error.downcast_ref() {
        return Some(
            SqlError::new(SqlState::STATEMENT_TOO_COMPLEX, "the plugin ran out of stack")
                .hint("Look for a recursion that does not end."),
        );
    }
    // wasmtime has no public type for these.
    let cause = error.root_cause().to_string();
    if cause.contains("fuel allocated for hostcalls") {
        return Some(validate::too_large(limits.result_size));
    }
    let table_full = matches!(error.downcast_ref(), Some(ResourceTableError::Full));
    (table_full || cause.contains("handle limit exceeded")).then(|| {
        SqlError::new(SqlState::INSUFFICIENT_RESOURCES, "the plugin holds too many WASI handles")
            .hint("Drop streams and pollables after use.")
    })
}

fn readable(words: &[u8]) -> String {
    let words = String::from_utf8_lossy(words);
    // Rust's advice to set a variable, which no plugin can see.
    let lines = words.lines().filter(|line| !line.starts_with("note: run with `RUST_BACKTRACE"));
    text::printable(lines.collect::<Vec<_>>().join("\n").trim()).into_owned()
}

/// Read from the backtrace's text, which is the only place where wasmtime demangles names.
fn frames(backtrace: &WasmBacktrace) -> Vec<String> {
    let text = backtrace.to_string();
    let names = text.lines().filter_map(|line| Some(line.split_once('!')?.1));
    let is_machinery = |name: &String| MACHINERY.iter().any(|start| name.starts_with(start));
    let mut names: Vec<_> =
        names.take(CAPTURED_FRAMES).map(plain).skip_while(is_machinery).collect();
    names.dedup();
    names.iter().take(SHOWN_FRAMES).map(|name| format!("in {name}")).collect()
}

/// Rust's names come as `books::find::h0123456789abcdef` or `books[0123456789abcdef]::find`.
fn plain(name: &str) -> String {
    static HASH: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"::h[0-9a-f]{16}$|\[[0-9a-f]{12,16}\]").expect("a valid expression")
    });
    text::printable(&text::clip(&HASH.replace_all(&text::clip(name, 1000), ""), 200)).into_owned()
}

/// A fault while a plugin loads, where there is no client to take its fields.
pub(super) fn at_load(fault: &SqlError) -> String {
    let parts = [Some(&*fault.message), fault.field("detail"), fault.field("hint")];
    text::printable(&parts.into_iter().flatten().collect::<Vec<_>>().join("\n")).into_owned()
}
