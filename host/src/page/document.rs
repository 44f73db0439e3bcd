//! Joins the files under `assets` into one HTML document.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value as Json;
use std::sync::LazyLock;

const STYLE: &str = include_str!("assets/page.css");

/// Each module comes after those that it imports.
const MODULES: [&str; 12] = [
    include_str!("assets/dom.js"),
    include_str!("assets/source.js"),
    include_str!("assets/sql.js"),
    include_str!("assets/model.js"),
    include_str!("assets/filters.js"),
    include_str!("assets/details.js"),
    include_str!("assets/statements.js"),
    include_str!("assets/timeline.js"),
    include_str!("assets/scenario.js"),
    include_str!("assets/data.js"),
    include_str!("assets/failures.js"),
    include_str!("assets/main.js"),
];

/// The modules as one, since a report cannot import. So no two may declare the same name.
static SCRIPT: LazyLock<String> = LazyLock::new(|| {
    let links = regex::Regex::new(r"(?m)^import [^;]*;|^export ").expect("the pattern is ours");
    links.replace_all(&MODULES.concat(), "").into_owned()
});

/// The content security policy. It lets the document run its own script and style, and no other.
pub(super) fn policy(is_live: bool) -> String {
    let hash = |text: &str| {
        BASE64_STANDARD.encode(ring::digest::digest(&ring::digest::SHA256, text.as_bytes()))
    };
    format!(
        "default-src 'none'; script-src 'sha256-{}'; style-src 'sha256-{}'; connect-src '{}'; \
         img-src data:; base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'",
        hash(&SCRIPT),
        hash(STYLE),
        if is_live { "self" } else { "none" },
    )
}

/// `report` is the JSON that a live page would ask for.
pub(super) fn html(about: &Json, report: Option<&str>) -> String {
    // Without a `<`, no text in the data can end its element.
    let data = format!(r#"{{"about":{about},"report":{}}}"#, report.unwrap_or("null"));
    let data = data.replace('<', "\\u003c");
    format!(
        include_str!("assets/page.html"),
        policy = policy(report.is_none()),
        style = STYLE,
        data = data,
        script = *SCRIPT,
    )
}
