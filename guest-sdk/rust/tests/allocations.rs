//! In a binary of its own, as it counts every allocation of the process.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use stuntdb_sdk::Response;

struct Counting;

static COUNT: AtomicUsize = AtomicUsize::new(0);

// SAFETY: it passes every call on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        COUNT.fetch_add(1, Relaxed);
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
    let before = COUNT.load(Relaxed);
    let _ =
        Response::rows((0..10_000).map(|id| Row { id, title: "A", price: id.into(), published }));
    let made = COUNT.load(Relaxed) - before;
    assert!(made < 50, "{made} allocations");
}
