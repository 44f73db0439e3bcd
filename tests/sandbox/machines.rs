//! Machines that lack what this one has, such as slim containers. Most are made with `unshare`.

use super::assembled::{self, Assembly};
use super::compiling::memory_hog;
use super::{check, scenario};
use crate::support::sql::rows;
use crate::support::{Scenario, Served, assert_contains, connect, kept, wait_for};
use rustix::process::{Pid, Signal, geteuid, kill_process};
use std::io::{self, BufRead, BufReader};
use std::mem::offset_of;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

/// The binary in new namespaces, after a shell command has prepared them.
fn unshared(namespaces: &[&str], prepare: &str) -> Command {
    let unshare = || {
        let mut unshare = Command::new("unshare");
        unshare.args((!geteuid().is_root()).then_some("--map-root-user")).args(namespaces);
        unshare
    };
    assert!(
        unshare().arg("true").status().is_ok_and(|status| status.success()),
        "this test needs `unshare {}`: allow user namespaces, or run it as root",
        namespaces.join(" ")
    );
    let mut command = unshare();
    command.args(["sh", "-ec", &format!("{prepare}\nexec \"$@\""), "sh"]);
    command.arg(env!("CARGO_BIN_EXE_stuntdb")).env("STUNTDB_CACHE", kept("cache"));
    command
}

#[tokio::test]
async fn time_zones_are_known_without_the_systems_files() {
    let stubs = "version: 1\nstubs:\n  - sql: select at from t\n    columns: [at timestamptz]\n    \
                 rows: [['2030-01-01 12:00:00+00'], ['2030-07-01 12:00:00+00']]";
    let scenario = Scenario::of(&[("a.yaml", stubs)]);
    let hide = "for it in /usr/share/zoneinfo /usr/share/lib/zoneinfo /etc/zoneinfo; do
        if [ -d $it ]; then mount -t tmpfs none $it; fi
    done";
    let mut serve = unshared(&["--mount"], hide);
    serve.env_remove("TZDIR").arg("serve").arg(scenario.path()).args(["--port", "0"]);
    let served = Served::spawn(&mut serve);

    // pgjdbc names a zone in every login.
    let client = connect(&(served.url("app") + "?options=-c%20TimeZone%3DEurope/Berlin")).await;
    let times = rows(&client, "select at from t").await;
    assert_eq!(times, ["2030-01-01 13:00:00+01", "2030-07-01 14:00:00+02"]);
}

#[tokio::test]
async fn a_plugin_runs_from_a_cache_on_a_noexec_mount() {
    let (scenario, mounted) = (scenario(&Assembly::counting(4).build()), Scenario::of(&[]));
    // The check fills the cache, so both new and cached code are loaded.
    let prepare = r#"mount -t tmpfs -o noexec,mode=700 none "$STUNTDB_CACHE"; "$1" check "$3" >&2"#;
    let mut serve = unshared(&["--mount"], prepare);
    serve.env("STUNTDB_CACHE", mounted.path());
    let served = Served::spawn(serve.arg("serve").arg(scenario.path()).args(["--port", "0"]));
    assert_eq!(assembled::count(&served.url("app")).await, 4);
}

/// Answers every attempt to set `RLIMIT_DATA` with `EINVAL`, as macOS does.
fn refuse_memory_limits() -> io::Result<()> {
    use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, seccomp_data, sock_filter};
    let step = |code: u32, k, jt, jf| sock_filter { code: code as u16, k, jt, jf };
    let load = |offset: usize| step(BPF_LD | BPF_ABS, offset as u32, 0, 0);
    let argument = |place: usize| load(offset_of!(seccomp_data, args) + 8 * place);
    // The last two numbers say how many steps to skip if the value is equal, and if it is not.
    let compare = |value, equal, unequal| step(BPF_JMP | BPF_JEQ, value, equal, unequal);
    let mut steps = [
        load(offset_of!(seccomp_data, nr)),
        compare(libc::SYS_prlimit64 as u32, 0, 5),
        argument(1),
        compare(libc::RLIMIT_DATA as _, 0, 3),
        argument(2),
        compare(0, 1, 0),
        step(BPF_RET, libc::SECCOMP_RET_ERRNO | libc::EINVAL as u32, 0, 0),
        step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0, 0),
    ];
    let filter = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
    let limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: each pointer is to a local of the type that the call takes.
    let is_refused = unsafe {
        libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0
            && libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &filter) == 0
            && libc::setrlimit(libc::RLIMIT_DATA, &limit) != 0
    };
    if is_refused { Ok(()) } else { Err(io::ErrorKind::Unsupported.into()) }
}

#[test]
fn where_the_memory_limit_is_refused_plugins_load_and_the_compiler_is_still_bounded() {
    let cache = tempfile::tempdir().unwrap();
    let flags = ["--cache", cache.path().to_str().unwrap(), "--max-compile-memory", "128MiB"];
    for (plugin, status, words) in [
        (Assembly::default().build(), 0, "plugin.wasm"),
        (memory_hog(), 1, "more than 128MiB of memory"),
    ] {
        let scenario = scenario(&plugin);
        let mut check = check(&scenario, &flags);
        // SAFETY: the function makes system calls, and neither allocates nor locks.
        let output = unsafe { check.pre_exec(refuse_memory_limits) }.output();
        let output = output.expect("this test needs a seccomp filter");
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(status), "{said}");
        assert_contains(&said, &[words]);
    }
}

#[test]
fn an_interrupt_from_outside_the_container_reaches_the_command() {
    let scenario = Scenario::of(&[]);
    let script = "trap 'exit 5' INT; echo ready; read never";
    let mut run = unshared(&["--pid", "--kill-child"], "");
    run.arg("run").arg(scenario.path()).args(["--", "sh", "-c", script]);
    let mut outer = run.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let first = BufReader::new(outer.stdout.take().unwrap()).lines().next();
    assert_eq!(first.unwrap().unwrap(), "ready");

    let inner = std::fs::read_to_string(format!("/proc/{0}/task/{0}/children", outer.id()));
    let inner = Pid::from_raw(inner.unwrap().trim().parse().unwrap()).unwrap();
    kill_process(inner, Signal::INT).unwrap();
    wait_for("the command to end", || outer.try_wait().unwrap());
    assert_eq!(outer.wait().unwrap().code(), Some(5));
}
