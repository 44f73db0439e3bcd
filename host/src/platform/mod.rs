//! All that differs between operating systems. Each system's file has the same functions.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

pub(crate) use system::*;

/// This machine, in the words that npm and stuntdb's packages use, such as `linux-x64`.
pub(crate) fn name() -> String {
    use std::env::consts::{ARCH, OS};
    let system = OS.replace("macos", "darwin").replace("windows", "win32");
    format!("{system}-{}", ARCH.replace("x86_64", "x64").replace("aarch64", "arm64"))
}

/// Defines a static through which the system calls `$function` before `main`.
macro_rules! before_main {
    ($name:ident, $function:ident) => {
        #[used]
        #[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
        #[cfg_attr(windows, unsafe(link_section = ".CRT$XCU"))]
        #[cfg_attr(all(unix, not(target_vendor = "apple")), unsafe(link_section = ".init_array"))]
        static $name: extern "C" fn() = {
            extern "C" fn run() {
                $function();
            }
            run
        };
    };
}
pub(crate) use before_main;
