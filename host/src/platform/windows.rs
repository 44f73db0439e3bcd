//! Windows. `unix.rs` says what each function is for.
//!
//! A user's own folders are private here by their access lists, which stuntdb leaves as they are.
//! So every file counts as this user's, and as closed to others.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Metadata};
use std::io;
use std::os::windows::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::time::UNIX_EPOCH;

pub(crate) const PYTHON: &str = "python";
pub(crate) const MAPS_CODE: bool = false;
pub(crate) const NEEDS_UNWIND_INFO: bool = true;
pub(crate) const HAS_LOCAL_UPSTREAM: bool = false;
pub(crate) const REPORTS_CLOSING: bool = false;

fn unsupported<T>() -> io::Result<T> {
    Err(io::Error::new(io::ErrorKind::Unsupported, "stuntdb cannot do that on Windows"))
}

pub(crate) fn user() -> u32 {
    1
}

pub(crate) fn owner(_: &Metadata) -> u32 {
    user()
}

pub(crate) fn mode(_: &Metadata) -> u32 {
    0o700
}

pub(crate) fn set_mode(_: &Path, _: u32) -> io::Result<()> {
    Ok(())
}

pub(crate) fn set_owner(_: &Path, _: Option<u32>) -> io::Result<()> {
    unsupported()
}

pub(crate) fn symlink(_: &Path, _: &Path) -> io::Result<()> {
    unsupported()
}

pub(crate) fn create_private_folder(path: &Path) -> io::Result<()> {
    fs::create_dir_all(path)
}

pub(crate) fn create_new_private_folder(path: &Path) -> io::Result<()> {
    fs::create_dir(path)
}

pub(crate) fn identity(file: &Metadata) -> (u64, u64) {
    (0, file.creation_time())
}

/// The standard library gives only the time of the last write, which a program can set.
pub(crate) fn change_time(file: &Metadata) -> (i64, i64) {
    let since = file.modified().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
    since.map_or((0, 0), |since| (since.as_secs() as i64, since.subsec_nanos().into()))
}

pub(crate) fn open_at_once(path: &Path) -> io::Result<File> {
    File::open(path)
}

pub(crate) fn exchange(_: &Path, _: &Path) -> io::Result<()> {
    unsupported()
}

pub(crate) async fn connect_socket(_: &str) -> io::Result<tokio::net::TcpStream> {
    unsupported()
}

pub(crate) fn this_executable() -> io::Result<PathBuf> {
    std::env::current_exe()
}

/// `Command` looks only for `.exe` files, and npm, npx and mvn are `.cmd` files.
pub(crate) fn program(name: impl AsRef<OsStr>) -> OsString {
    let (name, path) = (name.as_ref(), std::env::var_os("PATH").unwrap_or_default());
    let mut candidates = std::env::split_paths(&path)
        .filter(|folder| folder.is_absolute() && Path::new(name).file_name() == Some(name))
        .flat_map(|folder| {
            ["exe", "cmd", "bat"].map(|end| folder.join(name).with_added_extension(end))
        });
    candidates.find(|file| file.is_file()).map_or_else(|| name.to_owned(), Into::into)
}

pub(crate) fn run_as(_: &mut Command, _: u32) {}

pub(crate) fn detach_from_terminal(_: &mut Command) {}

pub(crate) fn exit_code(status: ExitStatus) -> Option<i32> {
    // A status such as 256 must not pass for success once it is cut to a byte.
    status.code().map(|code| u8::try_from(code).map_or(1, i32::from))
}

pub(crate) fn exit_at_once(status: i32) -> ! {
    std::process::exit(status)
}

pub(crate) fn limit_memory(bytes: u64) -> io::Result<()> {
    use windows_sys::Win32::System::JobObjects::{
        AssignProcessToJobObject, CreateJobObjectW, JOB_OBJECT_LIMIT_PROCESS_MEMORY,
        JOBOBJECT_EXTENDED_LIMIT_INFORMATION, JobObjectExtendedLimitInformation,
        SetInformationJobObject,
    };
    use windows_sys::Win32::System::Threading::GetCurrentProcess;
    if bytes == u64::MAX {
        return Ok(());
    }
    let mut limits = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
    limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_PROCESS_MEMORY;
    limits.ProcessMemoryLimit = bytes as usize;
    let (class, size) = (JobObjectExtendedLimitInformation, size_of_val(&limits) as u32);
    // SAFETY: the one pointer that is not null is to `limits`, which has the class and size given.
    let is_set = unsafe {
        let job = CreateJobObjectW(std::ptr::null(), std::ptr::null());
        !job.is_null()
            && SetInformationJobObject(job, class, (&raw const limits).cast(), size) != 0
            && AssignProcessToJobObject(job, GetCurrentProcess()) != 0
    };
    if is_set { Ok(()) } else { Err(io::Error::last_os_error()) }
}

pub(crate) fn allow_open_files(_: u64) {}

pub(crate) fn stop_request() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::windows::{ctrl_break, ctrl_c};
    let (mut interrupt, mut pause) = (ctrl_c()?, ctrl_break()?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = pause.recv() => {}
        }
    })
}

/// Ctrl-C reaches the command through the console that it shares, so this process only outlives it.
pub(crate) fn pass_on_signals() -> io::Result<()> {
    // SAFETY: the action does nothing.
    unsafe { signal_hook_registry::register(libc::SIGINT, || {}) }.map(drop)
}

pub(crate) fn wait_for(child: &mut Child) -> io::Result<ExitStatus> {
    child.wait()
}
