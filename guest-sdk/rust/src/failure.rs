//! Ends a call with the place in the author's code that is to blame.

use std::fmt::Display;
use std::panic::Location;

pub(crate) type Place = &'static Location<'static>;

#[cold]
pub(crate) fn fail(place: Place, cause: impl Display) -> ! {
    let words = format!("{}:{}: {cause}", place.file(), place.line());
    #[cfg(target_family = "wasm")]
    crate::host::raw::fail(&words);
    panic!("{words}");
}

pub(crate) trait OrFail<T> {
    /// The value, or else a failure at the caller.
    fn or_fail(self, doing: impl Display) -> T;
}

impl<T, E: Display> OrFail<T> for Result<T, E> {
    #[track_caller]
    fn or_fail(self, doing: impl Display) -> T {
        match self {
            Ok(value) => value,
            Err(cause) => fail(Location::caller(), format_args!("{doing}: {cause}")),
        }
    }
}

/// Shortens a panic's report to one `FILE:LINE: message`, as in the other languages. The host puts
/// it into the client's error, with the frames of the trap that follows.
pub(crate) fn report_panics() {
    std::panic::set_hook(Box::new(|panic| {
        let payload = panic.payload();
        let owned = || payload.downcast_ref::<String>().map(String::as_str);
        let message = payload.downcast_ref::<&str>().copied().or_else(owned).unwrap_or("panicked");
        match panic.location() {
            Some(place) => eprintln!("{}:{}: {message}", place.file(), place.line()),
            None => eprintln!("{message}"),
        }
    }));
}
