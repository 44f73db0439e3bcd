//! Turns text into tokens, and tokens back into text.

mod brackets;
mod cursor;
mod dialect;
mod escapes;
mod fold;
mod lexer;
mod lift;
pub(super) mod literal;
mod operators;
mod pieces;
mod place;
mod render;
mod split;
mod token;
mod type_name;

pub(super) use brackets::{DEEPEST, bracket_depth};
pub(super) use cursor::{Cursor, TokenRun, last_name};
pub(super) use fold::fold;
pub(super) use lexer::{Lexer, SyntaxError};
pub(super) use lift::{Lifted, lift};
pub(crate) use pieces::{bare_words, fill_placeholders, pieces, placeholder_index, words};
pub(super) use place::settle_mysql_literals;
pub(crate) use render::quoted;
pub(super) use render::{render, render_caseless};
pub(super) use split::statements;
pub(super) use token::{Class, Token, Tokens};
pub(super) use type_name::{read_type, type_end};
