//! Telling the statements that hold passwords, which no file or log may show.

use super::{Kind, Statement, Value, bare_words};

/// What a statement that holds credentials is about, as one of its first words.
const ACCOUNT_WORDS: [&str; 8] =
    ["role", "user", "group", "subscription", "server", "grant", "change", "password"];
/// The words after which such a statement's strings are secret.
pub(crate) const CREDENTIAL_WORDS: [&str; 6] =
    ["password", "identified", "connection", "options", "master_password", "source_password"];

pub(crate) fn has_credentials(statement: &Statement) -> bool {
    let texts = statement.values.iter().filter_map(Value::as_str);
    sets_credentials(statement) || texts.chain([statement.normalized()]).any(holds_password)
}

pub(crate) fn sets_credentials(statement: &Statement) -> bool {
    if !matches!(statement.kind(), Kind::Definition | Kind::Setting | Kind::Other)
        || statement.form.tag.ends_with("TABLE")
    {
        return false;
    }
    let words = bare_words(statement.normalized());
    let names = words.iter().filter(|word| word.starts_with(char::is_alphabetic));
    names.clone().take(4).any(|word| ACCOUNT_WORDS.contains(&&**word))
        && names.into_iter().any(|word| CREDENTIAL_WORDS.contains(&&**word))
}

/// Whether it is, or holds, a connection string or a URL with a password.
pub(crate) fn holds_password(text: &str) -> bool {
    let in_url = |rest: &str| {
        let authority = rest.split(['/', ' ']).next().unwrap_or_default();
        authority.split_once('@').is_some_and(|(user, _)| user.contains(':'))
    };
    text.contains("password=") || text.split("://").skip(1).any(in_url)
}
