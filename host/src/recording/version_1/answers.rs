//! The recorded answers to one form of statement, indexed by their arguments.

use super::arguments::{ArgumentClass, sort_lists};
use super::casts;
use crate::engine::Declared;
use crate::recording::request::canonical;
use crate::sql::types::Base;
use crate::sql::{Shape, SqlError, SqlType, Statement, Value, spell};
use crate::stubs::{Condition, Stub, StubAnswer, StubPattern, With, digest};
use foldhash::HashMap;
use foldhash::fast::FixedState;
use jiff::tz::TimeZone;
use smallvec::SmallVec;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

/// One spelling of a form, with its casts and its shape.
pub(super) struct Variant {
    pub subject: Arc<StubPattern>,
    pub shape: Option<Arc<Shape>>,
    pub line: usize,
}

/// One answer of the real database.
pub(super) struct RecordedAnswer {
    pub line: usize,
    pub variant: usize,
    pub values: Box<[Value]>,
    /// How many times running it was given.
    pub times: u64,
    pub answer: StubAnswer,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Mask {
    #[default]
    Clear,
    Digest,
    Hidden,
}

/// Hashes of a statement's arguments, each blind to more of them than the one before: to none, to
/// the volatile, to the assigned too, and to identifiers too.
pub(super) type Keys = [u64; 4];

#[derive(Default)]
pub(super) struct RecordedAnswers {
    pub variants: Vec<Variant>,
    /// The answers in the order of the file.
    pub all: Vec<RecordedAnswer>,
    /// Errors that came before any argument was bound.
    pub refusals: Vec<u32>,
    /// A definition changed the columns while it was recorded.
    pub varies: bool,
    /// The type and the mask of each argument, with lists folded.
    arguments: Vec<(SqlType, Mask)>,
    by_key: HashMap<u64, SmallVec<[u32; 2]>>,
    /// Finds the variant of a stub by the addresses of its subject and shape.
    variant_of: HashMap<(usize, usize), usize>,
}

impl RecordedAnswers {
    /// Whether a stub is such as `record` writes, as opposed to one with matchers.
    pub(super) fn accepts(stub: &Stub) -> bool {
        let Some(pattern) = stub.subject.matcher.statement() else { return false };
        if !stub.schedule.has_only_times() || !stub.answer.as_ref().is_none_or(StubAnswer::is_plain)
        {
            return false;
        }
        let exact = |condition: &Condition| {
            matches!(condition, Condition::Equal(_) | Condition::Redacted(_))
        };
        match &stub.with {
            With::Positions(conditions) => {
                conditions.len() == pattern.values.len() && conditions.iter().all(exact)
            }
            With::Anything => {
                pattern.form.parameters == 0
                    || stub.answer.as_ref().is_none_or(StubAnswer::is_error)
            }
            With::Columns(_) => false,
        }
    }

    pub(super) fn add(&mut self, stub: Stub) {
        let Stub { line, subject, shape, with, schedule, answer } = stub;
        let times = schedule.times;
        let Some(pattern) = subject.matcher.statement() else { return };
        let address = (
            Arc::as_ptr(&subject).addr(),
            shape.as_ref().map_or(0, |shape| Arc::as_ptr(shape).addr()),
        );
        let variant = *self.variant_of.entry(address).or_insert(self.variants.len());
        if variant == self.variants.len() {
            for slot in &pattern.form.slots {
                if self.arguments.len() <= slot.folded {
                    self.arguments.resize(slot.folded + 1, Default::default());
                }
                let declared = shape.as_ref().and_then(|shape| shape.arguments.get(slot.folded));
                let known = &mut self.arguments[slot.folded].0;
                // Where types come from literals, `1` may be followed by `1.50` or `1e9`.
                let is_better = |declared: &SqlType| {
                    let is_integer = matches!(known.base, Base::Int4 | Base::Int8);
                    known.is_unknown() || (is_integer && declared.base == Base::Numeric)
                };
                if let Some(declared) =
                    declared.filter(|declared| is_better(declared) && !slot.stands_alone())
                {
                    *known = declared.clone();
                }
            }
            self.variants.push(Variant { subject: subject.clone(), shape, line });
        }
        let Some(answer) = answer else { return };
        let values = match with {
            With::Positions(conditions) => {
                let each =
                    conditions.into_iter().zip(&pattern.form.slots).map(|(condition, slot)| {
                        let (value, mask) = match condition {
                            Condition::Equal(value) => (value, Mask::Clear),
                            Condition::Redacted(Some(digest)) => {
                                (String::from(digest).into(), Mask::Digest)
                            }
                            _ => (Value::Null, Mask::Hidden),
                        };
                        let known = &mut self.arguments[slot.folded].1;
                        *known = mask.max(*known);
                        value
                    });
                each.collect()
            }
            _ if pattern.form.parameters == 0 => pattern.values.as_slice().into(),
            _ => {
                self.refusals.push(self.all.len() as u32);
                Box::default()
            }
        };
        self.all.push(RecordedAnswer { line, variant, values, times: times.unwrap_or(1), answer });
    }

    /// Builds the index, once every answer has told what it knows of types and masks.
    pub(super) fn index(&mut self) {
        self.variant_of = HashMap::default();
        self.varies = self.shape_varies();
        let mut all = std::mem::take(&mut self.all);
        for (number, recorded) in (0..).zip(&mut all) {
            let variant = &self.variants[recorded.variant];
            let Some(pattern) = variant.subject.matcher.statement() else { continue };
            if recorded.values.len() != pattern.values.len() {
                continue;
            }
            self.prepare(pattern, &mut recorded.values, variant.shape.as_deref(), &TimeZone::UTC);
            let mut keys = keys(pattern, &recorded.values).to_vec();
            keys.dedup();
            for key in keys {
                self.by_key.entry(key).or_default().push(number);
            }
        }
        all.shrink_to_fit();
        self.all = all;
    }

    /// Puts arguments in the form in which they are compared. `shape` types those that stand alone.
    pub(super) fn prepare(
        &self,
        statement: &Statement,
        values: &mut [Value],
        shape: Option<&Shape>,
        zone: &TimeZone,
    ) {
        for (slot, value) in statement.form.slots.iter().zip(&mut *values) {
            let Some((sql_type, mask)) = self.arguments.get(slot.folded) else { continue };
            let own = shape.and_then(|shape| shape.arguments.get(slot.folded));
            let own = own.filter(|own| sql_type.is_unknown() && own.base != Base::Numeric);
            // What its type refuses is compared as it is spelled.
            let _ = canonical(value, own.unwrap_or(sql_type), zone);
            match mask {
                Mask::Clear => {}
                Mask::Digest => *value = spell(value.cell()).map(|text| digest(&text)).into(),
                Mask::Hidden => *value = Value::Null,
            }
        }
        sort_lists(&statement.form.slots, values);
    }

    pub(super) fn under(&self, key: u64) -> &[u32] {
        self.by_key.get(&key).map_or(&[], |numbers| numbers)
    }

    /// The variant that best stands for a statement.
    pub(super) fn variant_for(&self, live: &Statement) -> Option<&Variant> {
        // Thousands of variants differ only in the length of a list.
        let mut agreeing = self.variants.iter().filter(|variant| variant.agrees(live, false));
        let first = agreeing.next()?;
        let complete = |variant: &&Variant| variant.is_described() && variant.agrees(live, true);
        Some(first).filter(complete).or_else(|| {
            let others: Vec<_> = agreeing.take(64).filter(|it| it.is_described()).collect();
            let described = Some(first).filter(|it| it.is_described()).or(others.first().copied());
            others.into_iter().find(complete).or(described).or(Some(first))
        })
    }

    /// Lists each variant that the real database accepted, with the values of its first answer.
    pub(super) fn declared(&self) -> Vec<Declared> {
        let mut firsts: Vec<Option<&RecordedAnswer>> = vec![None; self.variants.len()];
        for recorded in &self.all {
            let first = &mut firsts[recorded.variant];
            if first.is_none_or(|first| {
                first.answer.is_error() && recorded.answer.rejection().is_none()
            }) {
                *first = Some(recorded);
            }
        }
        let each = self.variants.iter().zip(firsts).filter_map(|(variant, recorded)| {
            let mut statement = variant.subject.matcher.statement()?.clone();
            match recorded {
                Some(recorded) if recorded.answer.rejection().is_some() => return None,
                Some(recorded) if recorded.values.len() == statement.values.len() => {
                    statement.values = recorded.values.to_vec();
                }
                _ => {}
            }
            let shape = Some(variant.shape.as_deref().cloned().unwrap_or_default());
            Some(Declared { statement, shape, line: Some(variant.line), file: None })
        });
        each.collect()
    }

    /// The error that the real database gave for the statement's text, if it never accepted it.
    pub(super) fn rejection(&self) -> Option<&SqlError> {
        let first = self.all.first()?.answer.rejection()?;
        self.all.iter().all(|recorded| recorded.answer.rejection().is_some()).then_some(first)
    }

    fn shape_varies(&self) -> bool {
        let mut columns = self.variants.iter().filter_map(|variant| {
            let shape = variant.shape.as_ref().filter(|shape| !shape.columns.is_empty())?;
            Some((variant.subject.matcher.statement()?, &shape.columns))
        });
        let Some((first, own)) = columns.next() else { return false };
        columns.any(|(other, theirs)| own != theirs && other.sql == first.sql)
    }
}

impl Variant {
    /// An error may have been recorded without the columns.
    pub(super) fn is_described(&self) -> bool {
        let returns_rows = self.subject.matcher.statement().is_some_and(|it| it.form.returns_rows);
        self.shape.as_ref().is_some_and(|shape| !returns_rows || !shape.columns.is_empty())
    }

    pub(super) fn agrees(&self, live: &Statement, identically: bool) -> bool {
        self.subject.matcher.statement().is_some_and(|recorded| {
            casts::agree(live, recorded, self.shape.as_deref())
                && (!identically || casts::identical(live, recorded, self.shape.as_deref()))
        })
    }
}

pub(super) fn keys(statement: &Statement, values: &[Value]) -> Keys {
    let mut hashers: [_; 4] = std::array::from_fn(|_| FixedState::default().build_hasher());
    for (slot, value) in statement.form.slots.iter().zip(values) {
        let (role, text) = (ArgumentClass::of(slot, value), spell(value.cell()));
        let least = [
            ArgumentClass::Volatile,
            ArgumentClass::Assigned,
            ArgumentClass::Identifier,
            ArgumentClass::Picks,
        ];
        for (hasher, least) in hashers.iter_mut().zip(least) {
            if role >= least {
                text.hash(hasher);
            } else {
                (2 + usize::from(role == ArgumentClass::Identifier)).hash(hasher);
            }
        }
    }
    hashers.map(|hasher| hasher.finish())
}

/// The places at which two lists of arguments differ.
pub(super) fn differences<'v>(a: &'v [Value], b: &'v [Value]) -> impl Iterator<Item = usize> + 'v {
    let differ = |a: &Value, b: &Value| a != b && spell(a.cell()) != spell(b.cell());
    a.iter().zip(b).enumerate().filter(move |(_, (a, b))| differ(a, b)).map(|(index, _)| index)
}
