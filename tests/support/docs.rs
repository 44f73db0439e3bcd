//! The examples in the manual, so that tests can run them as printed.

/// The fenced blocks of one language in a page, such as `docs/stubs.md`. Fails if there is none.
#[track_caller]
pub fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = std::fs::read_to_string(super::root().join(page)).unwrap();
    let fenced = text.split("\n```").skip(1).step_by(2);
    let found: Vec<_> = fenced
        .filter_map(|block| block.split_once('\n'))
        .filter(|(tag, _)| *tag == language)
        .map(|(_, body)| format!("{body}\n"))
        .collect();
    assert!(!found.is_empty(), "{page} has no {language} block");
    found
}
