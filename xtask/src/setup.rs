//! Installs the system's packages that are missing.

use crate::{command, output, run};
use anyhow::{Result, ensure};
use std::io::{self, IsTerminal};

/// Something that a task needs.
#[derive(Clone, Copy)]
pub struct Need {
    name: &'static str,
    /// A shell command that succeeds if it is there.
    probe: &'static str,
    debian: &'static [&'static str],
}

pub const POSTGRES: Need = Need {
    name: "PostgreSQL",
    probe: "command -v psql && { command -v initdb || ls /usr/lib/postgresql/*/bin/initdb; }",
    debian: &["postgresql"],
};
pub const MARIADB: Need = Need {
    name: "MariaDB",
    probe: "command -v mariadb && PATH=$PATH:/usr/sbin command -v mariadbd",
    debian: &["mariadb-server", "mariadb-client"],
};
pub const NODE: Need = Need {
    name: "Node.js",
    probe: "command -v node && command -v npm",
    debian: &["nodejs", "npm"],
};
pub const PYTHON: Need = Need {
    name: "Python with pip and venv",
    probe: if cfg!(windows) {
        "python -c 'import ensurepip, pip'"
    } else {
        "python3 -c 'import ensurepip, pip'"
    },
    debian: &["python3-pip", "python3-venv"],
};
pub const JAVA: Need = Need {
    name: "a JDK and Maven",
    probe: "command -v javac && command -v mvn",
    debian: &["default-jdk-headless", "maven"],
};
/// From 1.21 on, Go fetches a later version of itself where a module asks for one.
pub const GO: Need = Need {
    name: "Go 1.21 or later",
    probe: "go version | grep -E 'go1\\.(2[1-9]|[3-9][0-9])'",
    debian: &["golang-go"],
};
pub const CLANG: Need = Need {
    name: "clang for WebAssembly",
    probe: "test -n \"$WASI_SDK_PATH\" || { command -v wasm-ld-14 \
            && test -f \"$(clang-14 --target=wasm32-wasi -print-libgcc-file-name)\" \
            && test -f \"$(clang-14 --target=wasm32-wasi -print-file-name=crt1-reactor.o)\"; }",
    debian: &["clang-14", "lld-14", "libclang-rt-14-dev-wasm32", "wasi-libc"],
};
pub const CLANG_LINTERS: Need = Need {
    name: "clang-tidy and clang-format",
    probe: "command -v clang-tidy-14 && command -v clang-format-14",
    debian: &["clang-tidy-14", "clang-format-14"],
};
pub const CHROMIUM: Need = Need {
    name: "Chromium",
    probe: "command -v chromium",
    debian: &["chromium", "fonts-dejavu-core"],
};
pub const SHELLCHECK: Need =
    Need { name: "ShellCheck", probe: "command -v shellcheck", debian: &["shellcheck"] };

pub const RUBOCOP: Need =
    Need { name: "RuboCop", probe: "command -v rubocop", debian: &["rubocop"] };
const ACTIVE_RECORD: Need = Need {
    name: "Ruby with the gems activerecord and pg",
    probe: "ruby -e 'require \"active_record\"; require \"pg\"'",
    debian: &["ruby", "ruby-activerecord", "ruby-pg"],
};
/// Debian has no package of it, so it is only looked for.
pub const MICROMAMBA: Need = Need {
    name: "micromamba, which fetches PostgreSQL 18, MySQL 8 and cargo-deny from conda-forge",
    probe: "command -v micromamba",
    debian: &[],
};

/// What the end-to-end tests need, each with the words that show in a test's source that it may.
pub const FOR_TESTS: &[(Need, &[&str])] = &[
    (POSTGRES, &["psql", "Postgres", "oracle", "\"local\""]),
    (MARIADB, &["mariadb", "MariaDb", "\"local\""]),
    (NODE, &["node", "npm", "orms(", ".js\"", "\"js\""]),
    (PYTHON, &["python", ".py\""]),
    (JAVA, &["java", "maven"]),
    (GO, &["tools::go", "\"go\""]),
    (CLANG, &["clang", "\"c\""]),
    (ACTIVE_RECORD, &["ruby"]),
    (CHROMIUM, &["chromium", "Chromium", "browser"]),
    (MICROMAMBA, &["conda", "micromamba"]),
];

fn succeeds(script: &str) -> bool {
    command("sh").args(["-c", script]).output().is_ok_and(|output| output.status.success())
}

/// Asks a question on the terminal. Without one, as in CI, nobody is there to say no.
fn is_allowed(question: &str) -> Result<bool> {
    if !io::stdin().is_terminal() {
        return Ok(true);
    }
    eprint!("{question} [y/N] ");
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    Ok(matches!(&*answer.trim().to_lowercase(), "y" | "yes"))
}

/// Installs those that are missing, with apt.
pub fn install(needs: &[Need]) -> Result<()> {
    let missing = || Vec::from_iter(needs.iter().filter(|need| !succeeds(need.probe)));
    let mut lacking = missing();
    let packages = Vec::from_iter(lacking.iter().flat_map(|need| need.debian).copied());
    if !packages.is_empty() && succeeds("command -v apt-get") {
        let is_root = output(command("id").arg("-u"))? == "0";
        let apt = || {
            let mut apt = command(if is_root { "env" } else { "sudo" });
            apt.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]);
            apt
        };
        if is_root || is_allowed(&format!("Run `sudo apt-get install {}`?", packages.join(" ")))? {
            run(apt().arg("update"))?;
            run(apt().args(["install", "-y", "--no-install-recommends"]).args(packages))?;
            lacking = missing();
        }
    }
    let names = Vec::from_iter(lacking.iter().map(|need| need.name)).join("; ");
    ensure!(lacking.is_empty(), "install these, and run the command again: {names}");
    Ok(())
}

/// Adds clippy and rustfmt to a rustup toolchain that lacks them.
pub fn rust_linters() -> Result<()> {
    if succeeds("cargo clippy --version && cargo fmt --version") {
        return Ok(());
    }
    run(command("rustup").args(["component", "add", "clippy", "rustfmt"]))
}
