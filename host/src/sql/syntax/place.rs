//! What the tokens around a lifted literal make of its value.

use super::{Lifted, Token, Tokens, read_type, type_end};
use crate::sql::types::{Base, MysqlType, mysql};
use crate::sql::{Dialect, Origin, Slot, SqlType, Value};

/// Marks each literal whose value a cast that stays in the text may change.
pub(super) fn mark_raw(tokens: &[Token<'_>], lifted: &mut [Lifted], dialect: Dialect) {
    for (index, token) in tokens.iter().enumerate() {
        let Some(found) = token.argument().and_then(|at| lifted.get_mut(at)) else { continue };
        let (Origin::Literal(own), None) = (&found.origin, &found.cast) else { continue };
        let (mut start, mut next) = (index, index + 1);
        while tokens.before(start, 1).is("(")
            && tokens.at(next).is(")")
            && !tokens.before(start, 2).is_name()
        {
            (start, next) = (start - 1, next + 1);
        }
        found.is_raw =
            if tokens.at(next).is("::") || is_cast_operand(tokens, start, tokens.at(next)) {
                let to = read_type(tokens.span(next + 1, type_end(tokens, next + 1)), dialect);
                let mut value = found.value.clone();
                !to.is_some_and(|to| to.cast(&mut value, own, dialect)) || value != found.value
            } else if tokens.before(index, 1).is_any(&["date", "time", "timestamp"]) {
                true
            } else {
                continue;
            };
        // Another value might give another form.
        found.source = 0..0;
    }
}

/// Whether `cast(` comes before `start`, and `next` is the AS.
pub(super) fn is_cast_operand(tokens: &[Token<'_>], start: usize, next: &Token<'_>) -> bool {
    tokens.before(start, 2).is("cast") && tokens.before(start, 1).is("(") && next.is("as")
}

pub(super) fn is_arithmetic(token: &Token<'_>) -> bool {
    token.is_any(&["+", "-", "*", "/", "%", "div", "mod", "&", "|", "^", "~", "<<", ">>"])
}

/// Gives a MySQL literal that meets no column the type that it has on its own. `1e3` is then a
/// double, and `b'1000001'` is a string unless an operator makes a number of it.
pub(crate) fn settle_mysql_literals(
    tokens: &[Token<'_>],
    lifted: &mut [Lifted],
    slots: &mut [Slot],
) {
    for (index, token) in tokens.iter().enumerate() {
        let Some(at) = token.argument() else { continue };
        let (Some(found), Some(slot)) = (lifted.get_mut(at), slots.get_mut(at)) else { continue };
        let is_alone = slot.stands_alone() && slot.cast.is_none();
        let (Origin::Literal(own), true) = (&mut slot.origin, is_alone) else { continue };
        if mysql::double(&found.value, own).is_some() {
            *own = Base::Float8.into();
        } else if own.mysql == Some(MysqlType::Bits) {
            let is_operator =
                |it: &Token<'_>| is_arithmetic(it) || it.is_any(&["=", "<>", "<", ">", "<=", ">="]);
            if !is_operator(tokens.before(index, 1)) && !is_operator(tokens.at(index + 1)) {
                SqlType::from(Base::Bytea).coerce(&mut found.value, own, Dialect::Mysql);
            }
            let is_bytes = matches!(found.value, Value::Binary(_));
            *own = if is_bytes { Base::Bytea } else { own.base.clone() }.into();
        }
    }
}
