//! The order of the host's folders, as `docs/architecture.md` gives it.

use crate::support::root;
use crate::support::tools::files_under;

#[test]
fn each_folder_imports_only_from_those_above_it_in_the_table() {
    let page = std::fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let row = regex::Regex::new(r"(?m)^\| `([a-z]+)` \|").unwrap();
    let order: Vec<_> = row.captures_iter(&page).map(|row| row[1].to_owned()).collect();
    let source = root().join("host/src");
    for folder in std::fs::read_dir(&source).unwrap().map(|entry| entry.unwrap().path()) {
        let name = folder.file_name().unwrap().to_str().unwrap().to_owned();
        assert!(!folder.is_dir() || order.contains(&name), "the table lacks `{name}`");
    }
    for (place, folder) in order.iter().enumerate() {
        // The last folder has none after it, and an empty choice would match anything.
        let later = [&order[place + 1..], &["none".to_owned()]].concat().join("|");
        let import =
            regex::Regex::new(&format!(r"crate::(\{{[^;]*\b)?({later})\b[:,;}}]")).unwrap();
        for file in files_under(&source.join(folder), "rs") {
            let text = std::fs::read_to_string(&file).unwrap();
            assert_eq!(import.find(&text).map(|found| found.as_str()), None, "in {file:?}");
            assert!(folder == "plugin" || !text.contains("wasmtime::"), "wasmtime is in {file:?}");
        }
    }
}
