//! From text to tokens and back.

mod brackets;
mod cursor;
mod fold;
mod lexer;
mod lexis;
mod lift;
pub(super) mod literal;
mod operators;
mod render;
mod split;
mod token;
mod type_name;

pub(super) use brackets::{DEEPEST, bracket_depth};
pub(super) use cursor::{Cursor, Run, last_name};
pub(super) use fold::fold;
pub(super) use lexer::{Lexer, SyntaxError};
pub(super) use lift::{Lifted, lift};
pub(super) use render::{quoted, render};
pub(super) use split::statements;
pub(super) use token::{Class, Token, Tokens};
pub(super) use type_name::{read_type, type_end};
