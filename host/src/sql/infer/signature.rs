//! The built-in functions whose types are known, and which overload a call means.
//!
//! A line of the tables is `names: parameters -> result`, with `|` between overloads, the preferred
//! one first. `T` is any one type, `any` gives an argument no type, `?` marks a parameter that may
//! be left out and `...` one that repeats.

use super::coerce::{Typed, array_of, converts, element_of};
use crate::sql::SqlType;
use crate::sql::types::Base;
use foldhash::HashMap;
use std::sync::LazyLock;

type Functions = HashMap<&'static str, Vec<FunctionSignature>>;

static POSTGRES: LazyLock<Functions> = LazyLock::new(|| read(include_str!("postgres.txt")));
static MYSQL: LazyLock<Functions> = LazyLock::new(|| read(include_str!("mysql.txt")));

#[derive(Clone, Debug, PartialEq)]
enum FunctionParameter {
    Exactly(SqlType),
    Element,
    Array,
    Any,
}

#[derive(Clone, Debug)]
pub(crate) struct FunctionSignature {
    parameters: Vec<FunctionParameter>,
    required: usize,
    repeats: bool,
    result: FunctionParameter,
}

/// The types of one call.
pub(super) struct Resolved {
    pub parameters: Vec<SqlType>,
    pub result: SqlType,
}

fn read(table: &'static str) -> Functions {
    let parameter = |word: &str| match word.trim().trim_end_matches(['?', '.']) {
        "T" => FunctionParameter::Element,
        "T[]" => FunctionParameter::Array,
        "any" => FunctionParameter::Any,
        name => FunctionParameter::Exactly(name.parse().unwrap_or_default()),
    };
    let mut functions = Functions::default();
    for (names, overloads) in table.lines().filter_map(|line| line.split_once(':')) {
        for (parameters, result) in overloads.split('|').filter_map(|one| one.split_once("->")) {
            let words = parameters.split_whitespace();
            let signature = FunctionSignature {
                required: words.clone().filter(|word| !word.ends_with(['?', '.'])).count(),
                parameters: words.map(parameter).collect(),
                repeats: parameters.contains("..."),
                result: parameter(result),
            };
            for name in names.split_whitespace() {
                functions.entry(name).or_default().push(signature.clone());
            }
        }
    }
    functions
}

pub(super) fn overloads(name: &str, mysql: bool) -> &'static [FunctionSignature] {
    let functions = if mysql { &MYSQL } else { &POSTGRES };
    functions.get(name).map_or(&[], Vec::as_slice)
}

/// The overload that most arguments fit exactly. None if that hangs on a type that is not known.
pub(super) fn resolve<'a>(
    overloads: impl IntoIterator<Item = &'a FunctionSignature>,
    values: &[Typed],
) -> Option<Resolved> {
    let mut fitting: Vec<_> = overloads.into_iter().filter_map(|one| one.fit(values)).collect();
    fitting.sort_by_key(|(exact, _)| std::cmp::Reverse(*exact));
    let mut fitting = fitting.into_iter().map(|(_, resolved)| resolved);
    let mut best = fitting.next()?;
    if values.iter().any(Typed::is_unsure) {
        for other in fitting {
            (other.result == best.result).then_some(())?;
            let disputed = best
                .parameters
                .iter_mut()
                .zip(other.parameters)
                .filter(|(ours, theirs)| **ours != *theirs);
            disputed.for_each(|(ours, _)| *ours = SqlType::default());
        }
    }
    Some(best)
}

/// What one of PostgreSQL's own functions gives for one argument of this type.
pub(crate) fn result_of(name: &str, argument: &SqlType) -> SqlType {
    let resolved = resolve(overloads(name, false), &[argument.clone().into()]);
    resolved.map(|it| it.result).unwrap_or_default()
}

impl FunctionSignature {
    /// The signature of one of the schema's aggregates, whose types may be such as `anyelement`.
    pub(crate) fn of(parameters: &[SqlType], result: &SqlType) -> Self {
        let parameter = |sql_type: &SqlType| match &sql_type.base {
            Base::Named(named) => match &*named.name {
                "anyelement" | "anycompatible" | "anynonarray" | "anyenum" => {
                    FunctionParameter::Element
                }
                "anyarray" | "anycompatiblearray" => FunctionParameter::Array,
                "any" | "internal" | "record" | "anyrange" => FunctionParameter::Any,
                _ => FunctionParameter::Exactly(sql_type.clone()),
            },
            Base::Unknown => FunctionParameter::Any,
            _ => FunctionParameter::Exactly(sql_type.clone()),
        };
        Self {
            parameters: parameters.iter().map(parameter).collect(),
            required: parameters.len(),
            repeats: false,
            result: parameter(result),
        }
    }

    /// Joins the overloads, in place of one with the same parameters.
    pub(crate) fn replace_in(self, overloads: &mut Vec<Self>) {
        overloads.retain(|other| other.parameters != self.parameters);
        overloads.push(self);
    }

    /// Fits the signature to these arguments, and also counts those that need no conversion.
    fn fit(&self, values: &[Typed]) -> Option<(usize, Resolved)> {
        if values.len() < self.required || values.len() > self.parameters.len() && !self.repeats {
            return None;
        }
        let parameters =
            || self.parameters.iter().chain(self.parameters.last().into_iter().cycle());
        let (mut element, mut exact) = (SqlType::default(), 0);
        for (parameter, value) in
            parameters().zip(values).filter(|(_, value)| !value.sql_type.is_unknown())
        {
            let own = value.sql_type.bare();
            match parameter {
                FunctionParameter::Exactly(wanted) if !converts(&own, wanted) => return None,
                FunctionParameter::Exactly(wanted) => exact += usize::from(own.base == wanted.base),
                FunctionParameter::Array if !own.array => return None,
                FunctionParameter::Array if element.is_unknown() => element = element_of(&own),
                FunctionParameter::Element if element.is_unknown() => element = own,
                _ => {}
            }
        }
        let concrete = |parameter: &FunctionParameter| match parameter {
            FunctionParameter::Exactly(known) => known.clone(),
            FunctionParameter::Element => element.clone(),
            FunctionParameter::Array => array_of(&element),
            FunctionParameter::Any => SqlType::default(),
        };
        let parameters = parameters().take(values.len()).map(concrete).collect();
        Some((exact, Resolved { parameters, result: concrete(&self.result) }))
    }
}
