//! Says why a file is not a plugin, and what to do about it, before any time goes into compiling.

use super::versions::{self, NEWEST};
use crate::text;
use wasmparser::{Encoding, Parser, Payload};

const PACKAGE: &str = "stuntdb:plugin/";
const HANDLER: &str = "stuntdb:plugin/handler";
/// How the names of the interfaces of WASI 0.2 that link begin.
const WASI: [&str; 10] = [
    "wasi:cli/environment",
    "wasi:cli/exit",
    "wasi:cli/std",
    "wasi:cli/terminal-",
    "wasi:clocks/monotonic-clock",
    "wasi:clocks/wall-clock",
    "wasi:filesystem/",
    "wasi:io/",
    "wasi:random/",
    "wasi:sockets/",
];

const REBUILD: &str = "build it again, or wait until it is fully written";
const TEMPLATE: &str = "`stuntdb new` makes a project that builds a plugin";

pub(super) fn script(bytes: &[u8]) -> Result<(), String> {
    std::str::from_utf8(bytes).map(drop).map_err(|error| {
        let line = 1 + memchr::memchr_iter(b'\n', &bytes[..error.valid_up_to()]).count();
        format!("line {line} is not UTF-8; save the script in that encoding")
    })
}

pub(super) fn component(bytes: &[u8]) -> Result<(), String> {
    header(bytes)?;
    let (imports, exports) = names(bytes)?;
    for name in exports.iter().chain(&imports).filter(|name| name.starts_with(PACKAGE)) {
        let version = name.split_once('@').map_or("none", |(_, version)| version);
        if !versions::is_offered(version) {
            return Err(format!(
                "the plugin was built for interface version {}, and this stuntdb offers {NEWEST}; \
                 build it against {NEWEST}, or use the stuntdb that it was built for",
                shown(version)
            ));
        }
    }
    if !exports.iter().any(|name| name.split('@').next() == Some(HANDLER)) {
        let exported =
            if exports.is_empty() { "nothing".into() } else { shown(&exports.join(", ")) };
        return Err(format!(
            "the component is of another world: it exports {exported} and not {HANDLER}; build it \
             as a library for the world `plugin` of stuntdb:plugin@{NEWEST} ({TEMPLATE})"
        ));
    }
    match imports.iter().find(|name| !is_offered(name)) {
        Some(name) => Err(format!(
            "the plugin imports {}, which stuntdb does not offer; build it without the code that \
             needs that (plugins get the interfaces of stuntdb:plugin and the basics of WASI 0.2)",
            shown(name)
        )),
        None => Ok(()),
    }
}

/// The message for a component whose names are right and whose types are not.
pub(super) fn mismatch(error: &wasmtime::Error) -> String {
    format!(
        "the plugin does not fit the interface ({}); build it against an unchanged \
         stuntdb:plugin@{NEWEST}",
        shown(&format!("{error:#}"))
    )
}

/// The message for a file that the compiler refuses.
pub(super) fn invalid(cause: &str) -> String {
    format!("the file is not a valid component ({}); build it again", shown(cause.trim()))
}

fn header(bytes: &[u8]) -> Result<(), String> {
    const MAGIC: &[u8] = b"\0asm";
    Err(if bytes.starts_with(MAGIC) || (!bytes.is_empty() && MAGIC.starts_with(bytes)) {
        return Ok(());
    } else if bytes.is_empty() {
        format!("the file is empty; {REBUILD}")
    } else if bytes.starts_with(b"version https://git-lfs") {
        "the file is a Git LFS pointer; fetch its content with `git lfs pull`".into()
    } else if bytes.starts_with(b"\x7fELF") {
        "the file is native code, which stuntdb never loads; build it for wasm32-wasip2".into()
    } else if matches!(bytes.trim_ascii_start().first(), Some(b'(' | b';')) {
        "the file is WebAssembly text; make it binary with `wasm-tools parse`".into()
    } else {
        format!("the file is not WebAssembly; {TEMPLATE}")
    })
}

/// What the outermost component imports and exports.
fn names(bytes: &[u8]) -> Result<(Vec<&str>, Vec<&str>), String> {
    let broken = |error: wasmparser::BinaryReaderError| {
        let cause = error.message();
        if cause.contains("unexpected end-of-file") || cause.contains("section too large") {
            format!("the file is cut short, at {} bytes; {REBUILD}", bytes.len())
        } else {
            invalid(&error.to_string())
        }
    };
    let (mut imports, mut exports, mut depth) = (Vec::new(), Vec::new(), 0_usize);
    for payload in Parser::new(0).parse_all(bytes) {
        match payload.map_err(broken)? {
            Payload::Version { encoding: Encoding::Module, .. } if depth == 0 => {
                return Err(format!(
                    "the file is a core module and not a component; build it for wasm32-wasip2 \
                     or with `stuntdb build` ({TEMPLATE})"
                ));
            }
            Payload::Version { .. } => depth += 1,
            Payload::End(_) => depth = depth.saturating_sub(1),
            Payload::ComponentImportSection(section) if depth == 1 => {
                for import in section {
                    let import = import.map_err(broken)?;
                    // A type needs nothing from the host.
                    if !matches!(import.ty, wasmparser::ComponentTypeRef::Type(_)) {
                        imports.push(import.name.name);
                    }
                }
            }
            Payload::ComponentExportSection(section) if depth == 1 => {
                for export in section {
                    exports.push(export.map_err(broken)?.name.name);
                }
            }
            _ => {}
        }
    }
    Ok((imports, exports))
}

fn is_offered(import: &str) -> bool {
    import.starts_with(PACKAGE)
        || (import.contains("@0.2.") && WASI.iter().any(|start| import.starts_with(start)))
}

fn shown(from_file: &str) -> String {
    text::printable(&text::clip(from_file, 400)).into_owned()
}
