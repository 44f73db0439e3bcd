//! Why a server does not start.

use crate::Problem;
use crate::text::printable;
use std::fmt;
use std::net::SocketAddr;

/// Why a server does not start.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The scenario, or files in it, do not load.
    #[error("{}", lines(.0))]
    Scenario(Vec<Problem>),
    /// A port cannot be opened.
    #[error(
        "cannot listen on {address}: {cause}; stop what uses it, or pick another port (0 takes a free one)"
    )]
    #[non_exhaustive]
    Listen {
        /// The address that was asked for.
        address: SocketAddr,
        /// The system's error.
        cause: std::io::Error,
    },
    /// An option is wrong, or the system refuses something that it needs.
    #[error("{0}")]
    Setup(String),
}

fn lines(problems: &[Problem]) -> String {
    printable(&problems.iter().map(Problem::to_string).collect::<Vec<_>>().join("\n")).into_owned()
}

/// This prints what `Display` does, since `unwrap` is how a test shows the error.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::Scenario(vec![problem])
    }
}
