//! Stands in for stuntdb in native builds. Each thread, and so each test, has its own.

use crate::Response;
use std::cell::RefCell;
use std::collections::HashMap;

type Entries = Vec<(String, Vec<u8>)>;

#[derive(Default)]
pub(super) struct Host {
    collections: HashMap<String, Entries>,
    sequences: HashMap<String, u64>,
    pub settings: HashMap<String, String>,
    pub log: Vec<String>,
    /// What the rest of the chain answers to the present statement.
    pub chain: Option<Response>,
    pub chain_was_asked: bool,
}

thread_local! {
    pub(super) static HOST: RefCell<Host> = RefCell::default();
}

fn with<T>(collection: &str, work: impl FnOnce(&mut Entries) -> T) -> T {
    HOST.with_borrow_mut(|host| work(host.collections.entry(collection.to_owned()).or_default()))
}

pub(crate) fn get(collection: &str, key: &str) -> Option<Vec<u8>> {
    with(collection, |entries| entries.iter().find(|it| it.0 == key).map(|it| it.1.clone()))
}

pub(crate) fn put(collection: &str, key: &str, value: &[u8]) {
    with(collection, |entries| match entries.iter_mut().find(|it| it.0 == key) {
        Some(entry) => entry.1 = value.to_vec(),
        None => entries.push((key.to_owned(), value.to_vec())),
    });
}

pub(crate) fn delete(collection: &str, key: &str) -> bool {
    with(collection, |entries| entries.extract_if(.., |it| it.0 == key).count() > 0)
}

pub(crate) fn scan(collection: &str) -> Entries {
    with(collection, |entries| entries.clone())
}

pub(crate) fn next_id(sequence: &str) -> u64 {
    HOST.with_borrow_mut(|host| {
        let last = host.sequences.entry(sequence.to_owned()).or_default();
        *last += 1;
        *last
    })
}

pub(crate) fn setting(name: &str) -> Option<String> {
    HOST.with_borrow(|host| host.settings.get(name).cloned())
}

pub(crate) fn log(message: &str) {
    HOST.with_borrow_mut(|host| host.log.push(message.to_owned()));
}

pub(crate) fn forward() -> Response {
    let answer = HOST.with_borrow_mut(|host| {
        host.chain_was_asked = true;
        host.chain.clone()
    });
    answer.expect("the handler forwards, so give the question an answer with `.forward_gives(…)`")
}
