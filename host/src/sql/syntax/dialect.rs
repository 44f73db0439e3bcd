//! What sqlparser's tokenizer is told about each dialect.
//!
//! Its stock dialects take the lines after `COPY … FROM STDIN;` for data, lose the positions inside
//! executable comments, and know `?` either as an operator or as a placeholder, never both.

use crate::sql::Dialect;
use sqlparser::dialect::{self, PostgreSqlDialect};
use std::any::TypeId;

#[derive(Debug)]
pub(super) struct TokenizerDialect(pub Dialect);

impl TokenizerDialect {
    fn mysql(&self) -> bool {
        self.0 == Dialect::Mysql
    }
}

impl dialect::Dialect for TokenizerDialect {
    fn dialect(&self) -> TypeId {
        if self.mysql() {
            TypeId::of::<dialect::MySqlDialect>()
        } else {
            TypeId::of::<PostgreSqlDialect>()
        }
    }

    fn is_identifier_start(&self, c: char) -> bool {
        c.is_ascii_alphabetic() || c == '_' || !c.is_ascii() && !c.is_whitespace()
    }

    fn is_identifier_part(&self, c: char) -> bool {
        self.is_identifier_start(c) || c.is_ascii_digit() || c == '$'
    }

    fn is_delimited_identifier_start(&self, c: char) -> bool {
        c == if self.mysql() { '`' } else { '"' }
    }

    fn supports_string_literal_backslash_escape(&self) -> bool {
        self.mysql()
    }

    fn supports_hash_comment(&self) -> bool {
        self.mysql()
    }

    fn requires_single_line_comment_whitespace(&self) -> bool {
        self.mysql()
    }

    fn supports_numeric_prefix(&self) -> bool {
        self.mysql()
    }

    fn supports_dollar_placeholder(&self) -> bool {
        self.mysql()
    }

    fn supports_nested_comments(&self) -> bool {
        !self.mysql()
    }

    fn supports_string_escape_constant(&self) -> bool {
        !self.mysql()
    }

    fn supports_unicode_string_literal(&self) -> bool {
        !self.mysql()
    }

    fn supports_numeric_literal_underscores(&self) -> bool {
        !self.mysql()
    }

    fn supports_non_decimal_integer_literals(&self) -> bool {
        !self.mysql()
    }

    fn supports_national_string_literal(&self) -> bool {
        true
    }
}
