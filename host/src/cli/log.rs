//! Writes to the terminal, and spells out any character that a terminal would obey.

use crate::text::printable;
use std::io::{IsTerminal, Write};
use tracing::field::Field;
use tracing::{Event, Level, Metadata, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::util::SubscriberInitExt;

struct Lines {
    colour: bool,
}

impl<S, N> FormatEvent<S, N> for Lines
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        _: &FmtContext<'_, S, N>,
        mut out: Writer<'_>,
        event: &Event<'_>,
    ) -> std::fmt::Result {
        let mut words = Vec::new();
        event.record(&mut |field: &Field, value: &dyn std::fmt::Debug| {
            words.push(match field.name() {
                "message" => format!("{value:?}"),
                name => format!("{name}={value:?}"),
            });
        });
        let label = match *event.metadata().level() {
            Level::ERROR => Some(("error", 31)),
            Level::WARN => Some(("warning", 33)),
            _ => None,
        };
        match label {
            Some((label, colour)) if self.colour => {
                write!(out, "\x1b[1;{colour}m{label}:\x1b[0m ")?
            }
            Some((label, _)) => write!(out, "{label}: ")?,
            None => {}
        }
        // Indented, a further line cannot pass for one of the host's.
        writeln!(out, "{}", printable(words.join(" ").trim_end()).replace('\n', "\n  "))
    }
}

pub(super) fn start() {
    let plain = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let lines = Lines { colour: std::io::stderr().is_terminal() && !plain };
    let ours = |it: &Metadata<'_>| it.target().starts_with("stuntdb") && *it.level() <= Level::INFO;
    let subscriber = tracing_subscriber::fmt()
        .log_internal_errors(false)
        .event_format(lines)
        .with_writer(|| super::log_queue::LogWriter)
        .finish();
    subscriber.with(tracing_subscriber::filter::filter_fn(ours)).init();
}

/// Writes a line to standard output. A reader that has left is no error.
pub(super) fn print(text: &str) {
    let _ = writeln!(std::io::stdout(), "{}", printable(text));
}
