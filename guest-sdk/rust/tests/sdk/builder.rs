use crate::plugin;
use serde::de::DeserializeOwned;
use stuntdb_sdk::{Filler, RowBuilder};

fn rows<T: DeserializeOwned>(builder: RowBuilder) -> Vec<T> {
    let mut builder = Some(builder);
    plugin("q", move || builder.take().unwrap()).ask("q").run().rows()
}

fn filled<T: DeserializeOwned>(filler: Filler, count: usize) -> Vec<T> {
    rows(RowBuilder::new().column("a", filler).generate(count))
}

#[test]
fn fillers_go_on_where_they_were_when_another_changes() {
    let builder = RowBuilder::new()
        .column("id int8", Filler::sequence(10, -5))
        .column("turn", Filler::cycle([1, 2]))
        .column("row", Filler::constant(9))
        .generate(2)
        .column("row", Filler::from_fn(|row| row))
        .generate(1)
        .column("turn", Filler::null())
        .generate(1);
    let expected = [(10, Some(1), 9), (5, Some(2), 9), (0, Some(1), 2), (-5, None, 3)];
    assert_eq!(rows::<(i64, Option<i32>, u64)>(builder), expected);
}

#[test]
fn a_seed_fixes_random_values_for_good() {
    // SplitMix64's first output for the seed 0, counted from the start of the range.
    let first = i64::MIN.wrapping_add_unsigned(0xe220_a839_7b1d_cdaf);
    assert_eq!(filled::<i64>(Filler::random_integer(i64::MIN..=i64::MAX, 0), 1), [first]);
    let text = |seed| filled::<String>(Filler::random_text(8, seed), 3);
    assert_eq!(text(1), text(1));
    assert_ne!(text(1), text(2));
}

#[test]
fn random_values_fill_their_range_and_stay_in_it() {
    for filler in [Filler::random_integer(-1..=1, 3), Filler::random_choice([1, 0, -1], 3)] {
        let seen = std::collections::BTreeSet::from_iter(filled::<i64>(filler, 100));
        assert_eq!(Vec::from_iter(seen), [-1, 0, 1]);
    }
    let reals = filled::<f64>(Filler::random_real(2.0..3.0, 3), 100);
    assert!(reals.iter().all(|real| (2.0..3.0).contains(real)) && reals[0] != reals[1]);
}

#[test]
#[should_panic(expected = "there is no column `b`")]
fn a_column_cannot_be_added_late() {
    let _ = RowBuilder::new().column("a", Filler::null()).generate(1).column("b", Filler::null());
}
