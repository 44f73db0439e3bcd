//! Other languages' toolchains, with the libraries that `tests/drivers/<language>/` pins.
//!
//! Each install and build happens on first use, in a folder named after the content it is made
//! from, so an edit is picked up and nothing else is ever done twice.

use super::{kept, output_of, root};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

/// These programs end long before the optimizing compiler or a parallel collector would pay off.
const QUICK_JVM: [&str; 3] = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData"];

/// Python with the packages of `tests/drivers/python/requirements.txt`, pytest among them.
pub fn python() -> Command {
    let requirements = drivers("python/requirements.txt");
    let environment = made_once("python", &[&requirements], |folder| {
        output_of(Command::new("python3").args(["-m", "venv"]).arg(folder));
        let install = ["-m", "pip", "install", "--quiet", "--no-compile", "--no-deps", "-r"];
        output_of(Command::new(folder.join("bin/python")).args(install).arg(&requirements));
    });
    let mut command = Command::new(environment.join("bin/python"));
    // Keeps bytecode out of the source tree.
    command.env("PYTHONPYCACHEPREFIX", kept("pycache"));
    command
}

/// Node.js, in which `require` finds the packages of `tests/drivers/node/package.json`.
pub fn node() -> Command {
    node_with(&drivers("node"))
}

/// Node.js, in which `require` finds the packages of the `package.json` in this folder.
pub fn node_with(folder: &Path) -> Command {
    let manifests = ["package.json", "package-lock.json"].map(|name| folder.join(name));
    let project = made_once("node", &manifests, |folder| {
        copy_into(folder, &manifests);
        let install = ["ci", "--ignore-scripts", "--no-audit", "--no-fund"];
        output_of(Command::new("npm").args(install).current_dir(folder));
    });
    let mut command = Command::new("node");
    command.env("NODE_PATH", project.join("node_modules"));
    command
}

/// Compiles the Java files under `sources` with warnings denied, against the libraries of
/// `tests/drivers/java/pom.xml`. `sources` is on the class path too, for its resources. The caller
/// adds any `-D` options, then the main class.
pub fn java(sources: &Path) -> Command {
    let pom = drivers("java/pom.xml");
    let project = made_once("maven", &[&pom], |folder| {
        copy_into(folder, &[&pom]);
        let fetch = ["dependency:copy-dependencies", "-DoutputDirectory=lib"];
        output_of(maven().args(fetch).current_dir(folder));
    });
    let libraries = project.join("lib/*");
    let files = files_under(sources, "java");
    let classes = made_once("java", &[files.as_slice(), &[pom]].concat(), |folder| {
        let mut javac = Command::new("javac");
        javac.args(QUICK_JVM.map(|option| format!("-J{option}")));
        // `classfile` and `path` are about the libraries' own jars.
        javac.args(["-Xlint:all,-classfile,-path", "-Werror", "-parameters", "-proc:none"]);
        javac.args(["-encoding", "UTF-8", "-cp"]).arg(&libraries);
        output_of(javac.arg("-d").arg(folder).args(&files));
    });
    let class_path = std::env::join_paths([&classes, sources, &libraries]).unwrap();
    let mut command = Command::new("java");
    command.args(QUICK_JVM).arg("-cp").arg(class_path);
    command
}

/// One jar, by its Maven coordinates.
pub fn jar(artifact: &str) -> PathBuf {
    let folder = made_once(&artifact.replace([':', '.'], "-"), &[] as &[&Path], |folder| {
        let copy = ["dependency:copy", &format!("-Dartifact={artifact}"), "-DoutputDirectory=."];
        output_of(maven().args(copy).current_dir(folder));
    });
    files_under(&folder, "jar").remove(0)
}

/// The folder of the programs of a package from conda-forge, such as `mysql-server=8.4.2`.
pub fn conda(package: &str) -> PathBuf {
    let made = made_once(&package.replace(['=', '.'], "-"), &[] as &[&Path], |folder| {
        let create = [
            "create",
            "--quiet",
            "--yes",
            "--override-channels",
            "--channel",
            "conda-forge",
            package,
        ];
        output_of(
            Command::new("micromamba").args(create).arg("--prefix").arg(folder.join("prefix")),
        );
    });
    made.join("prefix/bin")
}

/// Node.js with the ORMs of `tests/drivers/orms/package.json`, and Prisma's generated client.
pub fn orms() -> Command {
    let manifests = ["package.json", "package-lock.json", "schema.prisma"]
        .map(|name| drivers("orms").join(name));
    let project = made_once("orms", &manifests, |folder| {
        copy_into(folder, &manifests);
        output_of(
            Command::new("npm")
                .args(["ci", "--ignore-scripts", "--no-audit", "--no-fund"])
                .current_dir(folder),
        );
        output_of(Command::new("npm").args(["run", "setup"]).current_dir(folder));
    });
    let mut command = Command::new("node");
    command.env("NODE_PATH", project.join("node_modules"));
    command
}

/// Maven, quiet but for errors.
pub fn maven() -> Command {
    let mut command = Command::new("mvn");
    command.args(["--batch-mode", "--quiet"]).env("MAVEN_OPTS", QUICK_JVM.join(" "));
    command
}

/// Builds the Go files in `sources` as one program, with the modules of `tests/drivers/go/go.mod`.
pub fn go(sources: &Path) -> Command {
    let mut files = files_under(sources, "go");
    files.extend([drivers("go/go.mod"), drivers("go/go.sum")]);
    let built = made_once("go", &files, |folder| {
        copy_into(folder, &files);
        let build = ["build", "-buildvcs=false", "-ldflags=-s -w", "-o", "program"];
        output_of(Command::new("go").args(build).current_dir(folder));
    });
    Command::new(built.join("program"))
}

/// Builds the crate `tests/drivers/rust`, which has tokio-postgres and sqlx.
pub fn rust() -> Command {
    let mut files = files_under(&drivers("rust/src"), "rs");
    files.extend([drivers("rust/Cargo.toml"), drivers("rust/Cargo.lock")]);
    let built = made_once("rust", &files, |folder| {
        // A folder of its own, since the cargo that runs these tests may hold the lock on ours.
        let target = kept("drivers-target");
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["build", "--quiet", "--locked"]).current_dir(drivers("rust"));
        output_of(cargo.env("CARGO_TARGET_DIR", &target).env("CARGO_BUILD_BUILD_DIR", &target));
        copy_into(folder, &[target.join("debug/drivers")]);
    });
    Command::new(built.join("drivers"))
}

/// A path under `tests/drivers/`.
pub fn drivers(path: &str) -> PathBuf {
    root().join("tests/drivers").join(path)
}

/// The folder that `make` fills from `inputs`. Other threads and processes wait for the first, and
/// what an interrupted run left is started over.
pub fn made_once(name: &str, inputs: &[impl AsRef<Path>], make: impl FnOnce(&Path)) -> PathBuf {
    let mut hasher = blake3::Hasher::new();
    for input in inputs.iter().map(AsRef::as_ref) {
        let content = fs::read(input).unwrap_or_else(|error| panic!("{input:?}: {error}"));
        hasher.update(input.file_name().unwrap().as_encoded_bytes());
        hasher.update(blake3::hash(&content).as_bytes());
    }
    let folder = kept("tools").join(format!("{name}-{:.16}", hasher.finalize().to_hex()));
    let lock = File::create(folder.with_extension("lock")).unwrap();
    lock.lock().unwrap();
    let finished = folder.join(".finished");
    if !finished.exists() {
        if folder.exists() {
            fs::remove_dir_all(&folder).unwrap();
        }
        fs::create_dir(&folder).unwrap();
        make(&folder);
        File::create(finished).unwrap();
    }
    folder
}

pub fn copy_into(folder: &Path, files: &[impl AsRef<Path>]) {
    for file in files.iter().map(AsRef::as_ref) {
        fs::copy(file, folder.join(file.file_name().unwrap())).unwrap();
    }
}

/// The files with this extension, at any depth, in a stable order.
pub fn files_under(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap_or_else(|error| panic!("{folder:?}: {error}"));
    let mut files = Vec::new();
    for path in entries.map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            files.extend(files_under(&path, extension));
        } else if path.extension().is_some_and(|found| found == extension) {
            files.push(path);
        }
    }
    files.sort();
    files
}
