//! Ways to take too much, or to die.

use crate::stuntdb::plugin::{host, store};
use crate::{NIL, answers, from_hex, number};
use std::hint::black_box;
use wasip2::cli::{exit, stderr, stdout};
use wasip2::clocks::monotonic_clock;
use wasip2::io::streams::OutputStream;

pub fn commit(name: &str, argument: &str) {
    match name {
        "spin" => {
            host::log("spinning");
            spin();
        }
        "sleep" => sleep(number(argument)),
        "recurse" => _ = black_box(descend(number(argument))),
        "grow" => grow_to(number(argument)),
        "grow-and-stay" => {
            grow_to(number(argument));
            host::log("staying");
            sleep(3_600_000);
        }
        "handles" => {
            let handles = (0..number(argument)).map(|_| monotonic_clock::subscribe_duration(0));
            drop(handles.collect::<Vec<_>>());
        }
        "random-bytes" => drop(wasip2::random::random::get_random_bytes(number(argument) as u64)),
        "print" => write(&stdout::get_stdout(), &vec![b'x'; number(argument)]),
        "log" => host::log(&"x".repeat(number(argument))),
        "flood-stdout" => flood(&stdout::get_stdout()),
        "flood-stderr" => flood(&stderr::get_stderr()),
        "flood-log" => loop {
            host::log("more and more");
        },
        "say" => {
            host::log(&format!("logged {argument}"));
            write(&stdout::get_stdout(), format!("printed {argument}\n").as_bytes());
            write(&stderr::get_stderr(), format!("complained {argument}").as_bytes());
        }
        "store" => {
            let size = number(argument);
            let value = [&[0xc6], &(size as u32).to_be_bytes()[..], &vec![0; size]].concat();
            store::put("hoard", "key", &value);
        }
        "store-hex" => store::put("hoard", "key", &from_hex(argument)),
        "store-nested" => store::put("hoard", "key", &answers::nested(number(argument))),
        "flood-store" => {
            (0..u64::MAX).for_each(|key| store::put("hoard", &key.to_string(), &[NIL]))
        }
        "flood-one-key" => loop {
            store::put("hoard", "key", &[NIL]);
        },
        "flood-sequences" => {
            for name in 0..u64::MAX {
                store::next_id(&name.to_string());
            }
        }
        "exit" => {
            write(&stderr::get_stderr(), argument.as_bytes());
            exit::exit(Err(()));
        }
        "panic" => give_up(argument),
        "trap" => read_beyond_memory(),
        _ => panic!("no act is called {name}"),
    }
}

// These stay functions of their own, since tests look for their names among a failure's frames.

#[inline(never)]
fn spin() {
    while black_box(true) {}
}

#[inline(never)]
fn descend(depth: usize) -> usize {
    // Through a pointer, which keeps this a call. It uses none of the stack in linear memory, so
    // the host's limit is the one that it meets.
    static NEXT: fn(usize) -> usize = descend;
    // SAFETY: a static is valid for reads.
    let next = unsafe { std::ptr::read_volatile(&raw const NEXT) };
    if depth == 0 { 0 } else { next(depth - 1) + 1 }
}

#[inline(never)]
fn give_up(words: &str) {
    if black_box(true) {
        panic!("{words}");
    }
}

#[inline(never)]
fn read_beyond_memory() {
    // SAFETY: WebAssembly defines this read to trap, which is what it is for.
    black_box(unsafe { std::ptr::read_volatile(black_box(0xffff_fff0_usize) as *const u8) });
}

/// Allocates until linear memory reaches past this address.
#[inline(never)]
fn grow_to(address: usize) {
    while (black_box(Vec::<u8>::with_capacity(16 << 10).leak().as_ptr()) as usize) < address {}
}

fn sleep(milliseconds: usize) {
    monotonic_clock::subscribe_duration(milliseconds as u64 * 1_000_000).block();
}

fn flood(stream: &OutputStream) {
    loop {
        write(stream, b"more and more\n");
    }
}

fn write(stream: &OutputStream, bytes: &[u8]) {
    // The most that WASI takes in one blocking write.
    for part in bytes.chunks(4096) {
        stream.blocking_write_and_flush(part).expect("an open stream");
    }
}
