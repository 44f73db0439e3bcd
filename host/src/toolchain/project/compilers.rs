//! Finds and runs each language's compiler.

use super::{BuildError, Compiler, Project, component, entries, is_c};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs, io};

const RUST_TARGET: &str = "wasm32-wasip2";
const C_TARGET: &str = "--target=wasm32-wasi";
/// Starts each bundle, and tells it from a script that someone wrote.
const BANNER: &str = "// Made by `stuntdb build`. Edit its sources instead.";

const GET_RUST: &str = "install it with rustup (`apt install rustup`, `brew install rustup`)";
const GET_RUST_TARGET: &str = "run `rustup target add wasm32-wasip2`";
const GET_GO: &str = "install Go 1.24 or later (`apt install golang-go`, `brew install go`)";
const GET_NODE: &str = "install Node.js with npm (`apt install npm`, `brew install node`)";
const GET_ESBUILD: &str = "run `npm install --save-dev esbuild` in the project's folder";
const GET_CLANG: &str = "run `apt install clang lld wasi-libc libclang-rt-dev-wasm32`, or \
                         unpack wasi-sdk and set WASI_SDK_PATH";

pub(super) struct Built {
    /// The plugin's file name.
    pub name: String,
    pub content: Vec<u8>,
    /// The source files that the compiler has read, each from the project's folder or from the root.
    pub inputs: Vec<PathBuf>,
}

pub(super) fn compile(project: &Project) -> Result<Built, BuildError> {
    let folder = &std::path::absolute(&project.folder)?;
    let name = file_name(folder);
    match project.compiler {
        Compiler::Cargo => rust(folder),
        Compiler::Go => wrapped(folder, name, go),
        Compiler::Clang => wrapped(folder, name, c),
        Compiler::Esbuild(entry) => bundle(folder, entry, name + ".js"),
    }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn command(program: impl AsRef<OsStr>, folder: &Path) -> Command {
    let mut command = Command::new(crate::platform::program(program));
    command.current_dir(folder).stdin(Stdio::null());
    command
}

/// Returns the tool's standard output, and logs its warnings.
fn run(
    command: &mut Command,
    tool: &'static str,
    remedy: &'static str,
) -> Result<String, BuildError> {
    let output = command.output().map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => BuildError::Missing { what: tool, remedy },
        _ => error.into(),
    })?;
    let said = String::from_utf8_lossy(&output.stderr).trim().to_owned();
    if !output.status.success() {
        return Err(BuildError::Compiler { tool, said });
    }
    if !said.is_empty() {
        tracing::info!("{said}");
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Whether the path that a compiler prints, when asked where a part of it is, exists.
fn has_part(command: &mut Command) -> bool {
    let printed = command.output().map(|output| output.stdout).unwrap_or_default();
    let path = PathBuf::from(String::from_utf8_lossy(&printed).trim());
    path.is_absolute() && path.exists()
}

/// The paths in rules for make, where a backslash keeps a space in a path or joins two lines.
fn prerequisites(rules: &str) -> Vec<PathBuf> {
    let rules = rules.replace("\\ ", "\0");
    let paths = rules.split_whitespace().filter(|word| *word != "\\" && !word.ends_with(':'));
    paths.map(|path| path.replace('\0', " ").into()).collect()
}

fn rust(folder: &Path) -> Result<Built, BuildError> {
    let mut cargo = command("cargo", folder);
    cargo.args(["build", "--quiet", "--release", "--lib", "--target", RUST_TARGET]);
    cargo.arg("--message-format=json-render-diagnostics");
    let has_target = || {
        let rustc = env::var_os("RUSTC").unwrap_or("rustc".into());
        has_part(command(rustc, folder).args(["--print", "target-libdir", "--target", RUST_TARGET]))
    };
    let messages = run(&mut cargo, "cargo", GET_RUST).map_err(|error| match error {
        BuildError::Compiler { .. } if !has_target() => {
            BuildError::Missing { what: "Rust's WebAssembly target", remedy: GET_RUST_TARGET }
        }
        other => other,
    })?;
    // The project's own artifact comes after those of its dependencies.
    let plugin = messages.lines().rev().find_map(|line| {
        let message: serde_json::Value = serde_json::from_str(line).ok()?;
        let mut files = message["filenames"].as_array()?.iter().filter_map(|file| file.as_str());
        files.find(|file| file.ends_with(".wasm")).map(PathBuf::from)
    });
    let plugin = plugin.ok_or(BuildError::NoLibrary)?;
    let inputs = prerequisites(&fs::read_to_string(plugin.with_extension("d")).unwrap_or_default());
    Ok(Built { name: file_name(&plugin), content: fs::read(plugin)?, inputs })
}

fn wrapped(
    folder: &Path,
    name: String,
    compile: fn(&Path, &Path) -> Result<Vec<PathBuf>, BuildError>,
) -> Result<Built, BuildError> {
    let scratch = tempfile::tempdir()?;
    let module = scratch.path().join("module.wasm");
    let inputs = compile(folder, &module)?;
    let content = component::wrap(fs::read(module)?).map_err(BuildError::NoPlugin)?;
    Ok(Built { name: name + ".wasm", content, inputs })
}

fn go(folder: &Path, module: &Path) -> Result<Vec<PathBuf>, BuildError> {
    /// Lists the files of the packages that come from a folder, and not from Go or its module cache.
    const LOCAL_FILES: &str = "{{if and .Module (or .Module.Main .Module.Replace)}}{{range .GoFiles}}{{$.Dir}}/{{.}}\n{{end}}{{end}}";
    let go = || {
        let mut go = command("go", folder);
        go.envs([("GOOS", "wasip1"), ("GOARCH", "wasm"), ("GOWORK", "off")]);
        go
    };
    let flags =
        ["-buildmode=c-shared", "-trimpath", "-buildvcs=false", "-ldflags=-checklinkname=0"];
    run(go().arg("build").args(flags).arg("-o").arg(module).arg("."), "go", GET_GO)?;
    let files =
        run(go().args(["list", "-buildvcs=false", "-deps", "-f", LOCAL_FILES, "."]), "go", GET_GO)?;
    Ok(files.lines().filter(|line| !line.is_empty()).map(PathBuf::from).collect())
}

fn c(folder: &Path, module: &Path) -> Result<Vec<PathBuf>, BuildError> {
    // Distributions package the runtime, the C library and the linker apart from the compiler.
    let parts = ["-print-libgcc-file-name", "-print-file-name=crt1-reactor.o"];
    let is_whole = |clang: &PathBuf| {
        parts.iter().all(|part| has_part(command(clang, folder).args([C_TARGET, part])))
    };
    let sdk = env::var_os("WASI_SDK_PATH").map(|sdk| Path::new(&sdk).join("bin/clang"));
    let numbered = (14..40).rev().map(|version| format!("clang-{version}").into());
    let missing = BuildError::Missing { what: "clang for WebAssembly", remedy: GET_CLANG };
    let found = sdk.or_else(|| std::iter::once("clang".into()).chain(numbered).find(is_whole));
    let Some(clang) = found else { return Err(missing) };

    let (own, sdk) = (entries(folder)?, entries(&folder.join("stuntdb")).unwrap_or_default());
    let clang = |sources: &[PathBuf]| {
        let mut clang = command(&clang, folder);
        clang.args([C_TARGET, "-std=c17", "-Istuntdb"]);
        for source in sources.iter().filter(|path| is_c(path)) {
            // Relative, for short messages; and `./`, so that no name passes for a flag.
            clang.arg(Path::new(".").join(source.strip_prefix(folder).unwrap_or(source)));
        }
        clang
    };
    let flags = ["-mexec-model=reactor", "-O2", "-Wall", "-o"];
    match run(clang(&[&*own, &sdk].concat()).args(flags).arg(module), "clang", GET_CLANG) {
        Err(BuildError::Compiler { said, .. }) if said.contains("unable to execute") => {
            Err(missing)
        }
        Err(error) => Err(error),
        Ok(_) => Ok(prerequisites(&run(clang(&own).args(["-MM", "-w"]), "clang", GET_CLANG)?)),
    }
}

fn bundle(folder: &Path, entry: &str, name: String) -> Result<Built, BuildError> {
    let old = fs::read(folder.with_file_name(&name));
    if old.is_ok_and(|old| !old.starts_with(BANNER.as_bytes())) {
        return Err(BuildError::Foreign(name));
    }
    let stamp = folder.join("node_modules/.stuntdb-installed");
    let manifest = fs::read(folder.join("package.json"))?;
    if fs::read(&stamp).ok().is_none_or(|installed| installed != manifest) {
        let install = ["install", "--include=dev", "--no-audit", "--no-fund", "--loglevel=error"];
        run(command("npm", folder).args(install), "npm", GET_NODE)?;
        fs::create_dir_all(folder.join("node_modules"))?;
        fs::write(stamp, manifest)?;
    }
    // The source map's paths start from here, so the draft is where the bundle will be.
    let draft = tempfile::NamedTempFile::with_prefix_in(".", folder.parent().unwrap_or(folder))?;
    let mut esbuild = command(folder.join("node_modules/.bin/esbuild"), folder);
    esbuild.args([entry, "--bundle", "--format=esm", "--platform=neutral", "--target=es2022"]);
    esbuild.args(["--main-fields=module,main", "--external:stuntdb", "--log-level=warning"]);
    esbuild.args(["--sourcemap=inline", "--sources-content=false"]);
    let report = tempfile::NamedTempFile::new()?;
    esbuild
        .arg(format!("--banner:js={BANNER}"))
        .arg(format!("--metafile={}", report.path().display()));
    run(esbuild.arg(format!("--outfile={}", draft.path().display())), "esbuild", GET_ESBUILD)?;
    let report: serde_json::Value =
        serde_json::from_slice(&fs::read(report.path())?).unwrap_or_default();
    let inputs =
        report["inputs"].as_object().into_iter().flat_map(|it| it.keys()).map(PathBuf::from);
    Ok(Built { name, content: fs::read(draft.path())?, inputs: inputs.collect() })
}
