//! The flags `--ui` and `--report`, which a build without the feature `page` refuses.

use super::flags::Serving;
use crate::server::Host;
use anyhow::Result;
use std::ffi::OsString;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct PageFlags {
    /// Serve a live page of statements, routes and rows, and log its address [default: a free port]
    #[arg(long, value_name = "PORT", num_args = 0..=1, default_missing_value = "0")]
    ui: Option<u16>,
    /// At the end, write that page to one HTML file
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

impl PageFlags {
    pub(super) fn are_given(&self) -> bool {
        self.ui.is_some() || self.report.is_some()
    }
}

/// The command line, changed so that `--ui` takes only a number for its port, and never the scenario.
pub(super) fn command_line() -> Vec<OsString> {
    let mut words = Vec::from_iter(std::env::args_os());
    let own = words.iter().position(|word| word == "--").unwrap_or(words.len());
    for at in 1..own {
        if words[at - 1] == "--ui" && !words[at].as_encoded_bytes().iter().all(u8::is_ascii_digit) {
            words[at - 1] = "--ui=0".into();
        }
    }
    words
}

/// Opens the page if the flags ask for one. Call the result with the command's exit status, just
/// before the host stops.
#[cfg(feature = "page")]
pub(super) fn open(
    flags: &Serving,
    host: &Host,
) -> Result<impl FnOnce(&mut Host, Option<i32>) -> Result<()> + use<>> {
    use crate::page::{Page, PageOptions};
    use crate::sql::Dialect;
    let is_mysql = flags.options(false).upstream.is_some_and(|url| crate::upstream::is_mysql(&url));
    let options = PageOptions {
        port: flags.page.ui,
        report: flags.page.report.as_deref(),
        scenario: &flags.loading.scenario,
        dialect: if is_mysql { Dialect::Mysql } else { Dialect::Postgres },
    };
    let page = Page::open(host, &options)?;
    Ok(move |host: &mut Host, status| page.map_or(Ok(()), |page| page.finish(host, status)))
}

#[cfg(not(feature = "page"))]
pub(super) fn open(flags: &Serving, _: &Host) -> Result<fn(&mut Host, Option<i32>) -> Result<()>> {
    anyhow::ensure!(
        !flags.page.are_given(),
        "this stuntdb was built without --ui and --report; build it with the feature `page`"
    );
    Ok(|_, _| Ok(()))
}
