//! Replays files of format version 1, which keep one queue of answers for each statement. Their
//! behaviour is released, so it must not change.

mod answers;
mod arguments;
mod casts;
mod cursors;
mod database_name;
mod explain;
mod next_answer;
mod replay;
mod uuids;

pub(super) use replay::Replay;
