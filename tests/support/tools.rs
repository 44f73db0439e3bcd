use std::process::Command;

/// Python with the packages of `tests/drivers/python/requirements.txt`, installed on first use.
pub fn python() -> Command {
    todo!()
}
