//! The manual's table of limits is the command line's.

use crate::support::{output_of, root, stuntdb};
use regex::Regex;
use std::collections::BTreeMap;

fn defaults(pattern: &str, text: &str) -> BTreeMap<String, String> {
    let pattern = Regex::new(pattern).unwrap();
    pattern.captures_iter(text).map(|found| (found[1].to_owned(), found[2].to_owned())).collect()
}

#[test]
fn the_manual_has_every_limit_with_its_default() {
    let help = output_of(stuntdb().args(["serve", "--help"]));
    let page = std::fs::read_to_string(root().join("docs/sandbox.md")).unwrap();
    let flags = defaults(r"(?ms)^ +(--max-[a-z-]+) <.*?\[default:\s+([^\]]+)\]", &help);
    assert_eq!(flags["--max-call-time"], "2s");
    assert_eq!(defaults(r"(?m)^\| `(--max-[a-z-]+)` \| `([^`]+)` \|", &page), flags);
}
