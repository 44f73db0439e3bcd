//! A stub's `with`: what the arguments must be for it to answer.

use super::compare::{compare, numbers};
use super::shape::StubPattern;
use crate::Limits;
use crate::engine::Call;
use crate::files::{Content, LineError, Node, untyped};
use crate::sql::types::Base;
use crate::sql::{
    Kind, Origin, Shape, Slot, SqlType, Statement, Usage, Value, batch_rows, compile_regex, spell,
};
use crate::text::clip;
use jiff::tz::TimeZone;
use smallvec::SmallVec;
use std::cmp::Ordering;
use std::fmt;

pub(super) const MATCHER_KEYS: [&str; 6] = ["any", "regex", "min", "max", "redacted", "json"];

#[derive(Clone)]
pub(crate) enum Condition {
    Equal(Value),
    Any,
    /// A document as `jsonb` prints it, so that neither spaces nor the order of keys matter.
    Json(Value),
    /// The compiled expression, and its text.
    Regex(Box<(regex_automata::meta::Regex, String)>),
    /// Both ends are included. NULL leaves an end open.
    Range(Box<[Value; 2]>),
    /// The `digest` of the value, or none where any value will do.
    Redacted(Option<Box<str>>),
    /// The several arguments of one column in order; or one argument, which is this array.
    List(Box<(Vec<Condition>, Value)>),
}

pub(crate) enum With {
    Anything,
    /// There is one condition for each argument of the statement.
    Positions(Vec<Condition>),
    Columns(Vec<(String, Condition)>),
}

/// What stands for a redacted value. A digest stands for itself, as an application may send back
/// what it read from a redacted result.
pub(crate) fn digest(text: &str) -> String {
    const PREFIX: &str = "redacted-";
    if text.strip_prefix(PREFIX).is_some_and(|rest| rest.len() == 12 && hex::decode(rest).is_ok()) {
        return text.to_owned();
    }
    format!("{PREFIX}{}", hex::encode(&blake3::hash(text.as_bytes()).as_bytes()[..6]))
}

impl Condition {
    fn read(node: &Node<'_>, sql_type: &SqlType, limits: &Limits) -> Result<Self, LineError> {
        let value = |node: &Node<'_>, sql_type: &SqlType| {
            untyped(node, sql_type).map_err(|cause| node.fault(cause))
        };
        // A value that its type refuses could never match.
        let typed = |node: &Node<'_>| {
            let mut value = value(node, sql_type)?;
            let conformed = sql_type.bare().conform(&mut value, &TimeZone::UTC);
            conformed
                .map(|()| value)
                .map_err(|error| node.fault(format!("in `with`: {}", error.message)))
        };
        let json = |node: &Node<'_>| {
            let document = canonical_json(value(node, &Base::Jsonb.into())?);
            document.map(Self::Json).ok_or_else(|| node.fault("in `with`: this is not valid JSON"))
        };
        let is_json = !sql_type.array && matches!(sql_type.base, Base::Json | Base::Jsonb);
        match &node.content {
            Content::Map(entries)
                if is_json
                    && (entries.is_empty()
                        || entries.iter().any(|it| !MATCHER_KEYS.contains(&&*it.key))) =>
            {
                json(node)
            }
            Content::Scalar(..) => typed(node).map(Self::Equal),
            Content::List(_)
                if sql_type.array || matches!(sql_type.base, Base::Json | Base::Jsonb) =>
            {
                typed(node).map(Self::Equal)
            }
            Content::List(items) => {
                let each = items.iter().map(|item| Self::read(item, sql_type, limits));
                let array = SqlType { array: true, ..SqlType::default() };
                Ok(Self::List(Box::new((each.collect::<Result<_, _>>()?, value(node, &array)?))))
            }
            Content::Map(_) => match node.fields("a matcher", MATCHER_KEYS)? {
                [None, None, None, None, None, Some(document)] => json(document),
                [Some(any), None, None, None, None, None] if any.flag("`any`")? => Ok(Self::Any),
                [None, Some(regex), None, None, None, None] => {
                    let text = regex.text("`regex`")?;
                    let built = compile_regex(text, limits.regex_size).map_err(|error| {
                        regex.fault(match error.field("hint") {
                            Some(_) => "the regex is too large; raise --max-regex-size",
                            None => &error.message,
                        })
                    });
                    Ok(Self::Regex(Box::new((built?, text.to_owned()))))
                }
                [None, None, min, max, None, None] if min.or(max).is_some() => {
                    let end = |end: Option<&Node<'_>>| end.map_or(Ok(Value::Null), typed);
                    Ok(Self::Range(Box::new([end(min)?, end(max)?])))
                }
                [None, None, None, None, Some(mask), None] => Ok(Self::Redacted(
                    Some(mask.text("`redacted`")?).filter(|mask| *mask != "true").map(Into::into),
                )),
                _ => Err(node.fault(
                    "a matcher is {any: true}, {regex: ...}, {json: ...} or {min: ..., max: ...}",
                )),
            },
        }
    }

    fn holds(&self, actual: &Value, sql_type: &SqlType) -> bool {
        let text = || spell(actual.cell());
        match self {
            Self::Any | Self::Redacted(None) => true,
            Self::Equal(expected) => compare(actual, expected, sql_type) == Some(Ordering::Equal),
            Self::Json(expected) => canonical_json(actual.clone()).as_ref() == Some(expected),
            Self::Regex(regex) => text().is_some_and(|text| regex.0.is_match(&*text)),
            Self::Redacted(Some(mask)) => text().is_some_and(|text| digest(&text) == **mask),
            Self::Range(ends) => {
                let within = |end: &Value, beyond: Ordering| {
                    // A driver may send a number as text of no type.
                    let untyped = text().zip(spell(end.cell())).filter(|_| sql_type.is_unknown());
                    let order = untyped.and_then(|(actual, end)| numbers(&actual, &end));
                    end.is_null()
                        || order
                            .or_else(|| compare(actual, end, sql_type))
                            .is_some_and(|order| order != beyond)
                };
                within(&ends[0], Ordering::Less) && within(&ends[1], Ordering::Greater)
            }
            Self::List(list) => match list.0.as_slice() {
                [only] if !sql_type.array && only.holds(actual, sql_type) => true,
                _ => {
                    let array = SqlType { array: true, ..Base::Text.into() };
                    let array = if sql_type.array { sql_type } else { &array };
                    actual.as_str().is_some()
                        && compare(actual, &list.1, array) == Some(Ordering::Equal)
                }
            },
        }
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Equal(value) | Self::Json(value) => f.write_str(&clip(&value.to_string(), 80)),
            Self::Any | Self::Redacted(None) => f.write_str("any value"),
            Self::Regex(regex) => write!(f, "a match of /{}/", regex.1),
            Self::Redacted(Some(mask)) => f.write_str(mask),
            Self::Range(ends) => match &**ends {
                [min, Value::Null] => write!(f, "at least {min}"),
                [Value::Null, max] => write!(f, "at most {max}"),
                [min, max] => write!(f, "{min} to {max}"),
            },
            Self::List(list) => write!(f, "[{}]", joined(&list.0)),
        }
    }
}

fn canonical_json(mut value: Value) -> Option<Value> {
    SqlType::from(Base::Jsonb).conform(&mut value, &TimeZone::UTC).ok().map(|()| value)
}

fn joined(items: impl IntoIterator<Item = impl ToString>) -> String {
    clip(&items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", "), 300)
        .into_owned()
}

/// The name by which `with` knows an argument.
pub(super) fn name_of(slot: &Slot) -> Option<&str> {
    match slot.usage {
        Usage::Limit => Some("limit"),
        Usage::Offset => Some("offset"),
        _ => slot.column.as_deref(),
    }
}

fn is_named(slot: &Slot, name: &str) -> bool {
    name_of(slot).is_some_and(|own| own.eq_ignore_ascii_case(name))
}

impl With {
    pub(super) fn read(
        node: Option<&Node<'_>>,
        subject: &StubPattern,
        shape: Option<&Shape>,
        limits: &Limits,
    ) -> Result<Self, LineError> {
        let Some(node) = node else { return Ok(Self::Anything) };
        let pattern = subject.matcher.statement();
        let slots = pattern.map_or(&[][..], |pattern| &pattern.form.slots);
        let condition = |node: &Node<'_>, index: Option<usize>| {
            let declared = index.and_then(|index| shape?.arguments.get(slots.get(index)?.folded));
            let declared = declared.filter(|sql_type| !sql_type.is_unknown());
            let sql_type = declared.or_else(|| subject.known.arguments.get(index?));
            Condition::read(node, sql_type.unwrap_or(&SqlType::default()), limits)
        };
        let items = match &node.content {
            Content::List(items) => items,
            Content::Scalar(..) => {
                return Err(node.fault("`with` must be a map by column, {id: 1}, or a list, [1]"));
            }
            Content::Map(entries) => {
                let each = entries.iter().map(|entry| {
                    let index = slots.iter().position(|slot| is_named(slot, &entry.key));
                    if pattern.is_some() && index.is_none() {
                        let names: Vec<_> = slots.iter().filter_map(name_of).collect();
                        return Err(LineError::unknown(entry.line, "argument", &entry.key, &names));
                    }
                    // A route for a whole table has no arguments yet, but the schema tells which columns hold JSON.
                    let json = subject
                        .known
                        .column(&entry.key)
                        .map(|it| &it.sql_type)
                        .filter(|it| matches!(it.base, Base::Json | Base::Jsonb));
                    let condition = match (json, index, &entry.value.content) {
                        (Some(json), None, Content::Map(_)) => {
                            Condition::read(&entry.value, json, limits)
                        }
                        _ => condition(&entry.value, index),
                    };
                    Ok((entry.key.to_string(), condition?))
                });
                return each.collect::<Result<_, _>>().map(Self::Columns);
            }
        };
        let each: Result<_, _> = match pattern {
            Some(pattern) if pattern.form.parameters == items.len() => {
                let of = |(index, (slot, literal)): (usize, (&Slot, &Value))| match slot.origin {
                    Origin::Parameter(number) if number < items.len() => {
                        condition(&items[number], Some(index))
                    }
                    _ => Ok(Condition::Equal(literal.clone())),
                };
                slots.iter().zip(&pattern.values).enumerate().map(of).collect()
            }
            Some(pattern) if items.len() != slots.len() && !may_vary(pattern) => {
                return Err(node.fault(format!(
                    "`with` has {} values, and the statement has {} arguments: {}",
                    items.len(),
                    slots.len(),
                    pattern.normalized()
                )));
            }
            _ => {
                let placed = |index| Some(index).filter(|_| items.len() == slots.len());
                items
                    .iter()
                    .enumerate()
                    .map(|(index, item)| condition(item, placed(index)))
                    .collect()
            }
        };
        each.map(Self::Positions)
    }

    /// Whether it holds for the whole statement, or for any one row of an INSERT.
    pub(crate) fn holds(&self, call: &Call<'_>) -> bool {
        let (form, all) = (&call.statement.form, 0..call.statement.values.len());
        if self.holds_among(all.clone(), call) {
            return true;
        }
        let rows = if form.kind == Kind::Insert { batch_rows(form) } else { Vec::new() };
        let (Some(first), Some(last)) =
            (rows.iter().flatten().next(), rows.iter().flatten().next_back())
        else {
            return false;
        };
        let with_rest = |row: &Vec<usize>| {
            self.holds_among((0..*first).chain(row.iter().copied()).chain(last + 1..all.end), call)
        };
        rows.len() > 1 && rows.iter().any(with_rest)
    }

    /// Whether it would hold if the statement had only these arguments.
    fn holds_among(&self, indexes: impl Iterator<Item = usize> + Clone, call: &Call<'_>) -> bool {
        let slots = &call.statement.form.slots;
        match self {
            Self::Anything => true,
            Self::Positions(conditions) => {
                conditions.len() == indexes.clone().count()
                    && indexes
                        .zip(conditions)
                        .all(|(index, condition)| holds_at(condition, index, call))
            }
            Self::Columns(conditions) => conditions.iter().all(|(name, condition)| {
                let named: SmallVec<[usize; 4]> =
                    indexes.clone().filter(|at| is_named(&slots[*at], name)).collect();
                match (condition, named.as_slice()) {
                    (_, []) => false,
                    (Condition::List(list), several @ [_, _, ..]) => {
                        list.0.len() == several.len()
                            && list
                                .0
                                .iter()
                                .zip(several)
                                .all(|(each, index)| holds_at(each, *index, call))
                    }
                    (_, indexes) => indexes.iter().all(|index| holds_at(condition, *index, call)),
                }
            }),
        }
    }

    /// What it wants beside what the statement has.
    pub(crate) fn contrast(&self, statement: &Statement) -> String {
        match self {
            Self::Anything => String::new(),
            Self::Positions(conditions) => {
                format!("wants [{}], and got [{}]", joined(conditions), joined(&statement.values))
            }
            Self::Columns(conditions) => {
                let wanted =
                    conditions.iter().map(|(name, condition)| format!("{name}: {condition}"));
                let got =
                    conditions.iter().map(|(name, _)| match named(statement, name).as_slice() {
                        [] => format!("no {name}"),
                        [index] => format!("{name}: {}", statement.values[*index]),
                        several => format!(
                            "{name}: [{}]",
                            joined(several.iter().map(|i| &statement.values[*i]))
                        ),
                    });
                format!("wants {{{}}}, and got {{{}}}", joined(wanted), joined(got))
            }
        }
    }
}

/// Whether statements with more arguments than the pattern's can match it.
fn may_vary(pattern: &Statement) -> bool {
    let mut words = pattern.form.key.split(|c: char| !c.is_alphanumeric() && c != '_');
    words.any(|word| ["in", "values"].iter().any(|list| word.eq_ignore_ascii_case(list)))
}

pub(super) fn named(statement: &Statement, name: &str) -> SmallVec<[usize; 4]> {
    let slots = statement.form.slots.iter().enumerate();
    slots.filter(|(_, slot)| is_named(slot, name)).map(|(index, _)| index).collect()
}

fn holds_at(condition: &Condition, index: usize, call: &Call<'_>) -> bool {
    let (slot, value) = (&call.statement.form.slots[index], &call.statement.values[index]);
    let spelled = match &slot.origin {
        Origin::Literal(sql_type) => Some(sql_type),
        Origin::Parameter(_) => None,
    };
    let sources = [call.shape.arguments.get(index), slot.cast.as_ref(), spelled];
    let sql_type = sources.into_iter().flatten().find(|sql_type| !sql_type.is_unknown());
    condition.holds(value, sql_type.unwrap_or(&SqlType::default()))
}
