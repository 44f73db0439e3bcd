//! Turns text into tokens, and tokens back into text.

mod brackets;
mod cursor;
mod dialect;
mod escapes;
mod fold_lists;
mod lexer;
mod lift;
pub(super) mod literal;
mod operators;
mod place;
mod raw_tokens;
mod render;
mod split;
mod token;
mod type_name;

pub(super) use brackets::{DEEPEST, bracket_depth};
pub(super) use cursor::{Cursor, TokenRun, last_name};
pub(super) use fold_lists::fold;
pub(super) use lexer::{Lexer, SyntaxError};
pub(super) use lift::{Lifted, lift};
pub(super) use place::settle_mysql_literals;
pub(crate) use raw_tokens::{bare_words, fill_placeholders, pieces, placeholder_index, words};
pub(crate) use render::quoted;
pub(super) use render::{render, render_caseless};
pub(super) use split::statements;
pub(super) use token::{Class, Token, Tokens};
pub(super) use type_name::{read_type, type_end};
