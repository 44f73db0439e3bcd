//! In a binary of its own, as it replaces the allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use stuntdb_sdk::__private::exports::stuntdb::plugin::handler::Guest;
use stuntdb_sdk::__private::{Exported, Plugin, types as wit};
use stuntdb_sdk::{Response, Routes, Statement};

struct Counting;

thread_local! {
    static COUNT: Cell<usize> = const { Cell::new(0) };
}

// SAFETY: it passes every call on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        COUNT.set(COUNT.get() + 1);
        // SAFETY: as the caller promised.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as the caller promised.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[derive(serde::Serialize)]
struct Row {
    id: i64,
    title: &'static str,
    price: rust_decimal::Decimal,
    published: Option<chrono::NaiveDate>,
}

#[test]
fn a_large_result_allocates_only_to_grow_its_buffer() {
    let published = chrono::NaiveDate::from_ymd_opt(1965, 8, 1);
    let before = COUNT.get();
    let _ =
        Response::rows((0..10_000).map(|id| Row { id, title: "A", price: id.into(), published }));
    let made = COUNT.get() - before;
    assert!(made < 50, "{made} allocations");
}

#[test]
fn a_repeated_call_allocates_only_its_rows() {
    struct Lengths;
    impl Plugin for Lengths {
        const DECLARE: fn(&mut Routes) = |routes| {
            routes.any(|it: &Statement, id: i64, _: char| (id, it.sql.len()));
        };
    }
    let argument = |place| wit::Argument {
        column: Some("id".into()),
        usage: wit::Usage::Equal,
        sql_type: String::new(),
        place,
    };
    let form = wit::Form {
        route: 0,
        normalized: "select id, length from t where id = $1 or id = $2".into(),
        kind: wit::StatementKind::Query,
        tables: vec!["t".into()],
        selected: vec!["id".into(), "length".into()],
        arguments: vec![argument(0), argument(1)],
        columns: Vec::new(),
        fields: vec![vec!["id".into()], vec!["length".into()]],
    };
    Exported::<Lengths>::routes();
    Exported::<Lengths>::prepare(0, form);
    // MessagePack for 7, "x" and the text "sql".
    let values = b"\x07\xa1x\xa3sql".to_vec();
    let statement = wit::Statement { form: 0, connection: 1, in_transaction: false, values };
    Exported::<Lengths>::handle(statement.clone());
    let before = COUNT.get();
    assert!(Exported::<Lengths>::handle(statement).is_some());
    assert_eq!(COUNT.get() - before, 1);
}
