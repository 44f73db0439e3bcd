//! Compiled code on disk.

use super::assembled::{self, Assembly};
use super::{assert_does_not_load, assert_loads, check, checked, scenario};
use crate::support::{Served, assert_contains};
use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::process::Stdio;

/// Too little for any compile, so a plugin that loads within it came from the cache.
const NO_COMPILING: [&str; 2] = ["--max-compile-memory", "1"];

struct Cache(tempfile::TempDir);

impl Cache {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn flags<'a>(&'a self, more: &[&'a str]) -> Vec<&'a str> {
        [&["--cache", self.0.path().to_str().unwrap()], more].concat()
    }

    fn folder(&self) -> PathBuf {
        self.0.path().join("compiled")
    }

    fn files(&self) -> Vec<PathBuf> {
        fs::read_dir(self.folder()).unwrap().map(|file| file.unwrap().path()).collect()
    }

    #[track_caller]
    fn only_file(&self) -> PathBuf {
        let [file] = self.files().try_into().unwrap();
        file
    }

    fn has(&self, plugin: &[u8]) -> bool {
        let output = check(&scenario(plugin), &self.flags(&NO_COMPILING)).output().unwrap();
        output.status.success()
    }
}

fn mode(path: &Path) -> u32 {
    fs::metadata(path).unwrap().mode() & 0o777
}

/// By a new file, since an entry is read-only.
fn replace(path: &Path, content: &[u8]) {
    fs::remove_file(path).unwrap();
    fs::write(path, content).unwrap();
}

#[tokio::test]
async fn a_warm_start_maps_the_entry_for_that_content_whatever_the_file_is_called() {
    let (cache, plugin) = (Cache::new(), Assembly::counting(3).build());
    assert_loads(&plugin, &cache.flags(&[]));
    assert!(!cache.has(&Assembly::counting(4).build()));

    let renamed = crate::support::Scenario::of(&[]);
    renamed.write("renamed.wasm", &plugin);
    let served = Served::start(renamed.path(), &cache.flags(&NO_COMPILING));
    assert_eq!(assembled::count(&served.url("warm")).await, 3);
    let mappings = fs::read_to_string(format!("/proc/{}/maps", served.pid())).unwrap();
    assert_contains(&mappings, &[cache.only_file().file_name().unwrap().to_str().unwrap()]);
}

#[test]
fn only_its_owner_can_enter_the_cache_and_what_others_could_have_written_is_not_used() {
    let (cache, plugin) = (Cache::new(), Assembly::default().build());
    assert_loads(&plugin, &cache.flags(&[]));
    assert_eq!((mode(&cache.folder()), mode(&cache.only_file())), (0o700, 0o400));

    fs::set_permissions(cache.folder(), Permissions::from_mode(0o777)).unwrap();
    assert!(!cache.has(&plugin));
    assert_eq!((mode(&cache.folder()), cache.files().len()), (0o700, 0));

    fs::set_permissions(cache.0.path(), Permissions::from_mode(0o777)).unwrap();
    assert_does_not_load(&plugin, &cache.flags(&[]), &["other users could write", "--cache"]);
}

#[test]
fn compiled_code_in_a_scenario_is_never_loaded() {
    let (cache, plugin) = (Cache::new(), Assembly::default().build());
    assert_loads(&plugin, &cache.flags(&[]));
    let entry = cache.only_file();
    let code = fs::read(&entry).unwrap();
    assert_does_not_load(&code, &cache.flags(&[]), &["native code"]);

    let (planted, name) = (scenario(&plugin), entry.file_name().unwrap().to_str().unwrap());
    for name in ["plugin.cwasm", name, &format!("compiled/{name}")] {
        planted.write(name, &code);
    }
    let empty = Cache::new();
    let output = check(&planted, &empty.flags(&NO_COMPILING)).current_dir(planted.path()).output();
    assert_eq!(output.unwrap().status.code(), Some(1));
}

#[tokio::test]
async fn a_damaged_entry_is_rebuilt() {
    let (other, cache) = (Cache::new(), Cache::new());
    assert_loads(&Assembly::counting(9).build(), &other.flags(&[]));
    let plugin = Assembly::counting(5).build();
    assert_loads(&plugin, &cache.flags(&[]));
    let entry = cache.only_file();
    let sound = fs::read(&entry).unwrap();
    let mut flipped = sound.clone();
    flipped[sound.len() / 2] ^= 1;
    let misplaced = fs::read(other.only_file()).unwrap();

    let scenario = scenario(&plugin);
    for damaged in [&[][..], &sound[..sound.len() / 2], &flipped, &misplaced] {
        replace(&entry, damaged);
        let served = Served::start(scenario.path(), &cache.flags(&[]));
        assert_eq!(assembled::count(&served.url("damaged")).await, 5);
        served.wait_for_log("loaded plugin.wasm", 1);
        assert_eq!(served.log().matches("is damaged").count(), 1);
        assert!(fs::read(&entry).unwrap() == sound);
    }
}

#[test]
fn the_entry_used_longest_ago_makes_room() {
    let cache = Cache::new();
    let [first, second, third] = [1, 2, 3].map(|count| Assembly::counting(count).build());
    assert_loads(&first, &cache.flags(&[]));
    let size = fs::metadata(cache.only_file()).unwrap().len();
    let room_for_two = (2 * size).to_string();
    let bounded = cache.flags(&["--max-cache-size", &room_for_two]);
    assert_loads(&second, &bounded);
    assert!(cache.has(&second) && cache.has(&first));
    assert_loads(&third, &bounded);
    assert_eq!([&first, &second, &third].map(|plugin| cache.has(plugin)), [true, false, true]);

    let (small, too_little) = (Cache::new(), (size - 1).to_string());
    let said = checked(&first, &small.flags(&["--max-cache-size", &too_little]), 0);
    assert_contains(&said, &["--max-cache-size"]);
    assert_eq!(small.files().len(), 0);
}

#[test]
fn many_processes_fill_and_trim_one_cache_at_once() {
    let scenario = scenario(&Assembly::counting(1).build());
    scenario.write("second.wasm", Assembly::counting(2).build());
    for (size, entries) in [("1GiB", 2), ("1", 0)] {
        let cache = Cache::new();
        let mut command = check(&scenario, &cache.flags(&["--max-cache-size", size]));
        command.stdout(Stdio::null()).stderr(Stdio::piped());
        let children: Vec<_> = (0..8).map(|_| command.spawn().unwrap()).collect();
        for child in children {
            let output = child.wait_with_output().unwrap();
            let said = String::from_utf8_lossy(&output.stderr);
            assert!(output.status.success() && !said.contains("damaged"), "{said}");
        }
        assert_eq!(cache.files().len(), entries, "{:?}", cache.files());
    }
}

#[tokio::test]
async fn a_server_outlives_the_deletion_of_its_cache() {
    let (cache, scenario) = (Cache::new(), scenario(&Assembly::counting(1).build()));
    let served = Served::start(scenario.path(), &cache.flags(&[]));
    fs::remove_dir_all(cache.0.path()).unwrap();
    for database in ["first", "second"] {
        assert_eq!(assembled::count(&served.url(database)).await, 1);
    }
    scenario.write("plugin.wasm", Assembly::counting(2).build());
    served.wait_for_log("loaded plugin.wasm", 2);
    assert_eq!(assembled::count(&served.url("first")).await, 2);
}
