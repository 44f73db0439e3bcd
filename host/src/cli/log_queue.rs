//! Keeps a standard error that nobody reads from holding up the server.
//!
//! While clients are served, lines wait in a bounded queue for a thread that writes them. At other
//! times they are written at once, so that they keep their place among the command's other output.

use parking_lot::{Condvar, Mutex, MutexGuard};
use std::io::{self, Write};
use std::sync::Once;
use std::time::Duration;

/// The most bytes that wait to be written. Later lines are dropped and counted.
const ROOM: usize = 4 << 20;

struct Queue {
    is_used: bool,
    waiting: Vec<u8>,
    dropped: u64,
    is_writing: bool,
}

static QUEUE: Mutex<Queue> =
    Mutex::new(Queue { is_used: false, waiting: Vec::new(), dropped: 0, is_writing: false });
static CHANGED: Condvar = Condvar::new();

/// Each call of `write` brings one whole entry of the log.
pub(super) struct LogWriter;

impl Write for LogWriter {
    fn write(&mut self, entry: &[u8]) -> io::Result<usize> {
        let mut queue = QUEUE.lock();
        if !queue.is_used {
            drop(queue);
            io::stderr().write_all(entry)?;
        } else if queue.waiting.len() < ROOM {
            queue.waiting.extend_from_slice(entry);
            CHANGED.notify_all();
        } else {
            queue.dropped += 1;
        }
        Ok(entry.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// From now on, logging never waits.
pub(super) fn start() {
    static WRITER: Once = Once::new();
    WRITER.call_once(|| drop(std::thread::spawn(write_forever)));
    QUEUE.lock().is_used = true;
}

fn write_forever() {
    let mut queue = QUEUE.lock();
    loop {
        CHANGED.wait_while(&mut queue, |queue| queue.waiting.is_empty());
        let mut lines = std::mem::take(&mut queue.waiting);
        if let dropped @ 1.. = std::mem::take(&mut queue.dropped) {
            let dropped = crate::text::plural(dropped, "line");
            let _ = writeln!(
                lines,
                "warning: dropped {dropped} of the log, which was not read in time"
            );
        }
        queue.is_writing = true;
        MutexGuard::unlocked(&mut queue, || drop(io::stderr().write_all(&lines)));
        queue.is_writing = false;
        CHANGED.notify_all();
    }
}

/// Waits until all is written, and has later lines written at once. If that takes longer than
/// `patience`, later lines go on being queued.
pub(super) fn finish(patience: Duration) {
    let mut queue = QUEUE.lock();
    let is_busy = |queue: &mut Queue| queue.is_writing || !queue.waiting.is_empty();
    queue.is_used &= CHANGED.wait_while_for(&mut queue, is_busy, patience).timed_out();
}
