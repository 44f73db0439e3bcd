//! The store against a model in which every snapshot is a full copy.

use super::*;
use std::collections::BTreeMap;

type Entries = BTreeMap<String, u8>;

#[derive(Default)]
struct ModelConnection {
    writes: BTreeMap<String, Option<u8>>,
    /// The committed entries at the statement's first read, and the keys committed since.
    snapshot: Option<(Entries, HashSet<String>)>,
    /// The writes at the start of the statement, and the store's mark there.
    start: (BTreeMap<String, Option<u8>>, usize),
}

impl ModelConnection {
    fn sees(&mut self, committed: &Entries) -> Entries {
        let mut seen =
            self.snapshot.get_or_insert_with(|| (committed.clone(), HashSet::default())).0.clone();
        apply(&mut seen, &self.writes);
        seen
    }

    fn end_statement(&mut self, store: &Store, is_undone: bool) {
        if is_undone {
            store.undo_to(self.start.1);
            self.writes = self.start.0.clone();
        }
        store.end_statement();
        (self.snapshot, self.start) = (None, (self.writes.clone(), store.mark()));
    }
}

fn apply(entries: &mut Entries, writes: &BTreeMap<String, Option<u8>>) {
    for (key, value) in writes {
        match value {
            Some(value) => entries.insert(key.clone(), *value),
            None => entries.remove(key),
        };
    }
}

#[test]
fn interleaved_connections_see_and_block_as_the_model_says() {
    let mut conflicts = 0;
    for seed in 0..300 {
        let (mut random, shared) = (
            fastrand::Rng::with_seed(seed),
            SharedStore::new(Arc::default(), 1 << 20, Default::default()),
        );
        let stores = [1, 2, 3].map(|id| Store::new(shared.clone(), id));
        let (mut models, mut committed) = (<[ModelConnection; 3]>::default(), Entries::new());
        for step in 0..150 {
            let (at, key, value) = (random.usize(..3), random.u8(..5).to_string(), random.u8(..4));
            let is_held =
                (0..3).any(|other| other != at && models[other].writes.contains_key(&key));
            let (store, model, context) =
                (&stores[at], &mut models[at], format!("seed {seed}, step {step}"));
            match random.u8(..12) {
                0 | 1 => assert_eq!(
                    store.get("t", &key).map(|it| it[0]),
                    model.sees(&committed).get(&key).copied(),
                    "{context}"
                ),
                2 => {
                    let scanned = Vec::from_iter(
                        store.scan("t").iter().map(|(key, value)| (key.to_string(), value[0])),
                    );
                    let seen = model.sees(&committed);
                    assert_eq!(
                        (scanned.len(), Entries::from_iter(scanned)),
                        (seen.len(), seen),
                        "{context}"
                    );
                }
                3 => {
                    let found = store.access(|store| {
                        store.look(Sight::Statement);
                        let keys = store.candidates(
                            &"t".into(),
                            0,
                            || Box::new(|it| Some(it[0].into())),
                            &[value.into()],
                        );
                        store.list(Sight::Statement, "t", Some(&keys))
                    });
                    let found = found
                        .iter()
                        .filter(|it| it.1[0] == value)
                        .map(|it| (it.0.to_string(), value));
                    let expected = model.sees(&committed).into_iter().filter(|it| it.1 == value);
                    assert_eq!(
                        Entries::from_iter(found),
                        Entries::from_iter(expected),
                        "{context}"
                    );
                }
                action @ 4..=7 => {
                    if action == 7 {
                        let is_there = model.sees(&committed).contains_key(&key);
                        assert_eq!(store.delete("t", &key), is_there, "{context}");
                        if !is_there {
                            continue;
                        }
                    } else {
                        store.put("t", &key, &[value]).unwrap();
                    }
                    let is_stale = model.snapshot.as_ref().is_some_and(|(then, since)| {
                        since.contains(&key)
                            && (then.contains_key(&key) || committed.contains_key(&key))
                    });
                    assert_eq!(store.conflict().is_some(), is_held || is_stale, "{context}");
                    model.writes.insert(key, (action != 7).then_some(value));
                    if is_held || is_stale {
                        conflicts += 1;
                        model.end_statement(store, true);
                    }
                }
                action @ (8 | 9) => model.end_statement(store, action == 9),
                action => {
                    let mut writes = std::mem::take(model).writes;
                    if action == 11 && value == 0 {
                        store.leave();
                        writes.clear();
                    }
                    store.commit();
                    apply(&mut committed, &writes);
                    models
                        .iter_mut()
                        .flat_map(|it| &mut it.snapshot)
                        .for_each(|it| it.1.extend(writes.keys().cloned()));
                }
            }
        }
        stores.iter().for_each(Store::leave);
        let state = shared.state.lock();
        assert_eq!(
            (state.locks.count(), state.readers.len(), state.uncommitted.len(), state.pending_size),
            (0, 0, 0, 0)
        );
    }
    assert!(conflicts > 1000, "only {conflicts} conflicts were tried");
}
