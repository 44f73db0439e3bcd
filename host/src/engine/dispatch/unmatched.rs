//! The error for a statement that nothing answers.

use super::chain::Chain;
use crate::engine::journal::brief;
use crate::engine::routes::Candidate;
use crate::engine::trace::Lack;
use crate::engine::{Call, ChainEnd};
use crate::sql::{Command, SqlError, SqlState, Statement};
use crate::text::clip;

/// What the page needs to mark the difference and to suggest a stub.
#[cold]
pub(super) fn lack(chain: &Chain, statement: &Statement) -> Lack {
    let near = chain.routes().filter_map(|routes| routes.nearest(statement));
    let nearest = near.min_by_key(|(_, nearest)| nearest.distance);
    let nearest = nearest.and_then(|(route, _)| route.route().matcher.statement().cloned());
    Lack { shape: chain.base.shape.clone(), nearest }
}

/// `passed` are the routes that matched and passed the statement on. `problems` are the files of
/// the scenario that do not load, since one of them may hold the missing route.
#[cold]
pub(super) fn error(
    call: &Call<'_>,
    chain: &Chain,
    (passed, end): (&[Candidate<'_>], &dyn ChainEnd),
    problems: &[String],
) -> SqlError {
    let mut detail = Vec::new();
    for candidate in passed.iter().take(5) {
        let why = candidate.handler.explain_pass(candidate.index, call);
        let why = why.map(|why| format!(": {why}")).unwrap_or_default();
        let verdict = if candidate.route().is_verbatim {
            "has no answer"
        } else {
            "matched, and passed it on"
        };
        detail.push(format!("{} {verdict}{why}", candidate.place()));
    }
    if passed.iter().all(|it| it.route().is_verbatim) {
        let nearest = chain.routes().filter_map(|routes| routes.nearest(call.statement));
        match nearest.min_by_key(|(_, nearest)| nearest.distance) {
            Some((route, nearest)) => {
                detail.push(format!("nearest route: {}\n{}", route.place(), nearest.difference))
            }
            None if detail.is_empty() => detail.push("No route is near it.".to_owned()),
            None => {}
        }
    }
    detail.extend(end.explain_pass(call));
    let problems = problems.iter().take(3);
    detail.extend(problems.map(|problem| format!("does not load: {}", clip(problem, 300))));
    let shown = brief(call.statement);
    let message = match call.statement.form.command {
        Some(Command::Unsupported(feature)) => {
            format!("{feature} is not supported unless a handler answers it: {shown}")
        }
        _ => format!("no handler answers: {shown}"),
    };
    SqlError::new(SqlState::FEATURE_NOT_SUPPORTED, message)
        .with("detail", detail.join("\n"))
        .hint("Add a stub or a route for it, capture the real answer with `stuntdb record`, or let a real database answer with `--upstream local`.")
}
