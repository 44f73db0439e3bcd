//! Keeps a few freed small blocks at hand. Each statement allocates and frees some thirty, which
//! in the system's allocator is a quarter of a short handler's time.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr::null_mut;

/// Blocks are multiples of this.
const STEP: usize = 16;
/// What the system gives without extra work.
const ALIGN: usize = 8;
const CLASSES: usize = 16;
/// Blocks kept of each size, so that at most 70 KB are held back.
const KEPT: usize = 32;

/// Freed blocks of one size. Each holds the address of the next.
struct Shelf {
    first: Cell<*mut u8>,
    count: Cell<usize>,
}

thread_local! {
    static SHELVES: [Shelf; CLASSES] =
        const { [const { Shelf { first: Cell::new(null_mut()), count: Cell::new(0) } }; CLASSES] };
}

struct Recycler;

#[cfg_attr(not(test), global_allocator)]
static RECYCLER: Recycler = Recycler;

/// The shelf of a small layout, and the layout of its blocks.
#[inline]
fn class(layout: Layout) -> Option<(usize, Layout)> {
    let index = layout.size().wrapping_sub(1) / STEP;
    let block = || Layout::from_size_align((index + 1) * STEP, ALIGN).ok();
    (index < CLASSES && layout.align() <= ALIGN).then(block)?.map(|block| (index, block))
}

// SAFETY: every block comes from `System`, with a layout that follows from the caller's and covers
// it. A shelved block is unused, and large and aligned enough to hold an address.
unsafe impl GlobalAlloc for Recycler {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Some((index, block)) = class(layout) else { return unsafe { System.alloc(layout) } };
        SHELVES.with(|shelves| {
            let Shelf { first, count } = &shelves[index];
            if first.get().is_null() {
                return unsafe { System.alloc(block) };
            }
            count.set(count.get() - 1);
            first.replace(unsafe { first.get().cast::<*mut u8>().read() })
        })
    }

    #[inline]
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        let Some((index, block)) = class(layout) else {
            return unsafe { System.dealloc(pointer, layout) };
        };
        SHELVES.with(|shelves| {
            let Shelf { first, count } = &shelves[index];
            if count.get() == KEPT {
                return unsafe { System.dealloc(pointer, block) };
            }
            count.set(count.get() + 1);
            unsafe { pointer.cast::<*mut u8>().write(first.replace(pointer)) };
        });
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let new = unsafe { Layout::from_size_align_unchecked(size, layout.align()) };
        match (class(layout), class(new)) {
            (None, None) => unsafe { System.realloc(pointer, layout, size) },
            (old, new) if old == new => pointer,
            _ => unsafe {
                let moved = self.alloc(new);
                if !moved.is_null() {
                    moved.copy_from_nonoverlapping(pointer, layout.size().min(size));
                    self.dealloc(pointer, layout);
                }
                moved
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_keep_their_bytes_and_alignment_through_any_mix_of_calls() {
        let mut seed = 7u64;
        let mut below = |bound: usize| {
            seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1);
            (seed >> 33) as usize % bound
        };
        let mut live: Vec<(*mut u8, Layout, u8)> = Vec::new();
        for step in 0..50_000 {
            let (size, mark) = (1 + below(300), step as u8);
            // Growing and shrinking by turns fills the shelves and empties them.
            let grows = live.is_empty() || below(10) < [8, 2][step / 2500 % 2];
            let (pointer, layout) = if grows {
                let layout = Layout::from_size_align(size, 1 << below(7)).unwrap();
                (unsafe { RECYCLER.alloc(layout) }, layout)
            } else {
                let (old, layout, mark) = live.swap_remove(below(live.len()));
                let holds = |at: *mut u8, size| {
                    unsafe { std::slice::from_raw_parts(at, size) }.iter().all(|it| *it == mark)
                };
                assert!(holds(old, layout.size()));
                if below(4) > 0 {
                    unsafe { RECYCLER.dealloc(old, layout) };
                    continue;
                }
                let new = unsafe { RECYCLER.realloc(old, layout, size) };
                assert!(holds(new, size.min(layout.size())));
                (new, Layout::from_size_align(size, layout.align()).unwrap())
            };
            assert_eq!(pointer.addr() % layout.align(), 0);
            unsafe { pointer.write_bytes(mark, size) };
            live.push((pointer, layout, mark));
        }
    }
}
