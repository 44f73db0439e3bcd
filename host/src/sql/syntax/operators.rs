//! Where one operator ends in a run of operator characters.

use crate::sql::Dialect;

pub(super) fn is_operator(c: char) -> bool {
    "+-*/<>=~!@#%^&|?".contains(c)
}

/// The length of the first operator of `run`, which is not empty.
pub(super) fn first_length(run: &str, dialect: Dialect) -> usize {
    if dialect == Dialect::Mysql {
        let long = ["<=>", "->>", "<=", ">=", "<>", "!=", "<<", ">>", "&&", "||", "->", "@@"];
        return long.iter().find(|known| run.starts_with(**known)).map_or(1, |known| known.len());
    }
    if run.starts_with("@?") {
        return 2;
    }
    // PostgreSQL's operators are names, of at most 63 bytes.
    let run = run.get(..63).unwrap_or(run);
    // A later question mark is a placeholder, as in `id=?`.
    let end = run.bytes().skip(1).position(|byte| byte == b'?').map_or(run.len(), |at| at + 1);
    let run = run.get(..end).unwrap_or(run);
    // PostgreSQL would take `!=-` for one operator, but nobody means that.
    if run.contains(|c| "~!@#%^&|?".contains(c)) && !run.starts_with("!=") {
        run.len()
    } else {
        run.trim_end_matches(['+', '-']).len().max(1)
    }
}
