//! A `--max-` flag for each limit.

use super::units;
use crate::{Limits, text};

macro_rules! flags {
    ($($field:ident: $kind:ident, $flag:literal, $help:literal;)*) => {
        #[derive(clap::Args)]
        #[command(next_help_heading = "Limits")]
        pub(super) struct LimitFlags {$(
            #[arg(
                long = $flag,
                value_name = $kind::NAME,
                value_parser = $kind::parse,
                help = format!("{} [default: {}]", $help, $kind::show(Limits::default().$field)),
                hide_short_help = true,
            )]
            $field: Option<$kind::Type>,
        )*}

        impl LimitFlags {
            pub(super) fn limits(&self) -> Limits {
                let default = Limits::default();
                Limits { $($field: self.$field.unwrap_or(default.$field)),* }
            }
        }
    };
}

mod size {
    pub(super) use super::text::size as show;
    pub(super) use super::units::size as parse;
    pub(super) type Type = usize;
    pub(super) const NAME: &str = "SIZE";
}

mod time {
    pub(super) use super::units::time as parse;
    pub(super) type Type = std::time::Duration;
    pub(super) const NAME: &str = "TIME";
    pub(super) fn show(time: Type) -> String {
        format!("{time:?}")
    }
}

mod count {
    pub(super) type Type = usize;
    pub(super) const NAME: &str = "N";
    pub(super) fn parse(text: &str) -> Result<Type, &'static str> {
        text.parse().map_err(|_| "write a whole number")
    }
    pub(super) fn show(count: Type) -> String {
        count.to_string()
    }
}

flags! {
    call_time: time, "max-call-time", "Time for one call into a plugin";
    instance_memory: size, "max-instance-memory", "Memory of one plugin instance";
    total_memory: size, "max-total-memory", "Memory of all plugin instances";
    idle_time: time, "max-idle-time", "Time that a database keeps unused instances";
    result_size: size, "max-result-size", "One result";
    store_size: size, "max-store-size", "One database's store";
    total_store_size: size, "max-total-store-size", "The stores of all databases";
    log_rate: size, "max-log-rate", "What one plugin may log or print in a second";
    delay: time, "max-delay", "The longest delay that a handler may ask for";
    plugin_size: size, "max-plugin-size", "A plugin file";
    file_size: size, "max-file-size", "A stub file, recording, data set or schema";
    scenario_size: size, "max-scenario-size", "All files of the scenario, unpacked, and what they expand to";
    load_time: time, "max-load-time", "Time to load one file that is no plugin";
    compile_time: time, "max-compile-time", "Time to compile one plugin";
    compile_memory: size, "max-compile-memory", "Memory to compile one plugin";
    cache_size: size, "max-cache-size", "The cache of compiled code";
    routes: count, "max-routes", "Routes in one plugin";
    regex_size: size, "max-regex-size", "One compiled regular expression";
    statement_size: size, "max-statement-size", "The text of one statement";
    statement_depth: count, "max-statement-depth", "Depth of brackets in one statement";
    message_size: size, "max-message-size", "One message from a client";
    connections: count, "max-connections", "Open connections";
    databases: count, "max-databases", "Database names";
    idle_databases: count, "max-idle-databases", "Real copies that are kept while no client is connected to them";
    prepared_statements: count, "max-prepared-statements", "Prepared statements of one connection";
    journal_entries: count, "max-journal-entries", "Statements that one journal keeps whole";
    total_journal_size: size, "max-total-journal-size", "The journals of all databases";
}
