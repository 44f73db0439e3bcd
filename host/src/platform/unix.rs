//! Linux and macOS.

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use std::ffi::{OsStr, OsString};
use std::fs::{self, DirBuilder, File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};
use std::time::Duration;
use tokio::signal::unix::{SignalKind, signal};

pub(crate) const PYTHON: &str = "python3";
/// Whether a file of compiled code can be renamed and removed while it is mapped.
pub(crate) const MAPS_CODE: bool = true;
/// Whether compiled code must come with the tables by which the system unwinds the stack.
pub(crate) const NEEDS_UNWIND_INFO: bool = false;
/// Whether a throwaway server can have a private socket, and be made to end with this process.
pub(crate) const HAS_LOCAL_UPSTREAM: bool = true;
/// Whether file events tell when a writer has closed the file.
pub(crate) const REPORTS_CLOSING: bool = cfg!(target_os = "linux");

pub(crate) fn user() -> u32 {
    rustix::process::geteuid().as_raw()
}

pub(crate) fn owner(file: &Metadata) -> u32 {
    file.uid()
}

/// The permission bits.
pub(crate) fn mode(file: &Metadata) -> u32 {
    file.mode()
}

pub(crate) fn set_mode(path: &Path, mode: u32) -> io::Result<()> {
    fs::set_permissions(path, Permissions::from_mode(mode))
}

/// Gives a file, or a link itself, to this user and the group of the same number.
pub(crate) fn set_owner(path: &Path, user: Option<u32>) -> io::Result<()> {
    std::os::unix::fs::lchown(path, user, user)
}

pub(crate) fn symlink(target: &Path, link: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(target, link)
}

/// Makes a folder and its parents, so that only this user can enter them.
pub(crate) fn create_private_folder(path: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(path)
}

/// The same for one folder, which must not exist yet.
pub(crate) fn create_new_private_folder(path: &Path) -> io::Result<()> {
    DirBuilder::new().mode(0o700).create(path)
}

/// This differs for a file or folder that was made again under the same name.
pub(crate) fn identity(file: &Metadata) -> (u64, u64) {
    (file.dev(), file.ino())
}

/// The seconds and nanoseconds of the last change. No program can set that time.
pub(crate) fn change_time(file: &Metadata) -> (i64, i64) {
    (file.ctime(), file.ctime_nsec())
}

/// Opens a file for reading. If it is a pipe, this does not wait for a writer.
pub(crate) fn open_at_once(path: &Path) -> io::Result<File> {
    File::options().read(true).custom_flags(libc::O_NONBLOCK).open(path)
}

/// Swaps two files in one step, where the file system can.
pub(crate) fn exchange(one: &Path, other: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    Ok(renameat_with(CWD, one, CWD, other, RenameFlags::EXCHANGE)?)
}

pub(crate) async fn connect_socket(path: &str) -> io::Result<tokio::net::UnixStream> {
    tokio::net::UnixStream::connect(path).await
}

/// The path of this program. On Linux it is the running code even if its file has been replaced.
pub(crate) fn this_executable() -> io::Result<PathBuf> {
    let running = PathBuf::from("/proc/self/exe");
    if running.exists() { Ok(running) } else { std::env::current_exe() }
}

/// The name by which `Command` finds a program.
pub(crate) fn program(name: impl AsRef<OsStr>) -> OsString {
    name.as_ref().to_owned()
}

pub(crate) fn run_as(command: &mut Command, user: u32) {
    command.uid(user).gid(user);
}

/// Keeps a terminal's Ctrl-C from the command.
pub(crate) fn detach_from_terminal(command: &mut Command) {
    command.process_group(0);
}

/// The status that a shell would report.
pub(crate) fn exit_code(status: ExitStatus) -> Option<i32> {
    status.code().or(status.signal().map(|signal| 128 + signal))
}

/// Ends this process without the exit handlers of a program that never started.
pub(crate) fn exit_at_once(status: i32) -> ! {
    // SAFETY: `_exit` has no preconditions.
    unsafe { libc::_exit(status) }
}

/// Has this process fail once it uses more memory than this.
pub(crate) fn limit_memory(bytes: u64) -> io::Result<()> {
    let lower = |resource, most| match most < getrlimit(resource).current.unwrap_or(u64::MAX) {
        true => setrlimit(resource, Rlimit { current: Some(most), maximum: Some(most) }),
        false => Ok(()),
    };
    lower(Resource::Core, 0)?;
    // Unlike a limit on address space, this leaves out what the allocator only reserves. macOS
    // refuses it or ignores it, so there the process watches itself.
    if lower(Resource::Data, bytes).is_err() || !cfg!(target_os = "linux") {
        std::thread::Builder::new().spawn(move || {
            while peak_memory() <= bytes {
                std::thread::sleep(Duration::from_millis(10));
            }
            eprintln!("out of memory");
            exit_at_once(1)
        })?;
    }
    Ok(())
}

fn peak_memory() -> u64 {
    // SAFETY: all zeros are a valid `rusage`, and `getrusage` writes only to that.
    let usage = unsafe {
        let mut usage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage
    };
    usage.ru_maxrss as u64 * if cfg!(target_vendor = "apple") { 1 } else { 1024 }
}

/// Raises the limit on open files towards `wanted`. If that is refused, the error on accepting a
/// connection names the remedy.
pub(crate) fn allow_open_files(wanted: u64) {
    let Rlimit { current: Some(current), maximum } = getrlimit(Resource::Nofile) else { return };
    let wanted = wanted.min(maximum.unwrap_or(u64::MAX));
    if wanted > current {
        let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum });
    }
}

/// Starts to catch the requests to stop. The future ends at the first one.
pub(crate) fn stop_request() -> io::Result<impl Future<Output = ()>> {
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

/// The command's process id while it runs. Before that 0, or a signal to pass on, negated.
static CHILD: AtomicI32 = AtomicI32::new(0);

/// From now on signals do not end this process, and go to the child that `wait_for` waits for.
pub(crate) fn pass_on_signals() -> io::Result<()> {
    use libc::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
    for signal in [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2] {
        let action = move |info: &libc::siginfo_t| {
            // A key press has reached the command already, which shares the terminal.
            if !(matches!(signal, SIGINT | SIGQUIT) && is_from_terminal(info)) {
                pass_on(signal);
            }
        };
        // SAFETY: the action uses only an atomic and `kill`, which are safe in a signal handler.
        unsafe { signal_hook_registry::register_sigaction(signal, action) }?;
    }
    Ok(())
}

/// On Linux a sender outside the container has no process id either, so the code tells them apart.
fn is_from_terminal(info: &libc::siginfo_t) -> bool {
    const SI_KERNEL: i32 = 0x80;
    // SAFETY: the field is set for each of the signals that are passed on.
    let has_sender = unsafe { info.si_pid() } != 0;
    !has_sender && (info.si_code == SI_KERNEL || !cfg!(target_os = "linux"))
}

fn pass_on(signal: i32) {
    if let Err(child @ 1..) = CHILD.compare_exchange(0, -signal, SeqCst, SeqCst) {
        // SAFETY: `kill` takes no pointer.
        unsafe { libc::kill(child, signal) };
    }
}

pub(crate) fn wait_for(child: &mut Child) -> io::Result<ExitStatus> {
    let early = CHILD.swap(child.id() as i32, SeqCst);
    if early < 0 {
        pass_on(-early);
    }
    let status = child.wait();
    CHILD.store(0, SeqCst);
    status
}
