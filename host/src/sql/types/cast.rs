//! What a cast, or an assignment from another type, does to a value.

use super::array::Array;
use super::datetime::DateOrder;
use super::{Base, Datum, MysqlType, SqlType, numeric};
use crate::sql::{Cell, Dialect, SqlError, Value, spell};
use jiff::tz::TimeZone;
use std::borrow::Cow;

impl SqlType {
    /// Parses the type of a cast. To MySQL, CHAR and BINARY are there strings of any length.
    pub(crate) fn of_cast(name: &str, dialect: Dialect) -> Result<Self, SqlError> {
        let parsed = Self::parse(name, dialect)?;
        Ok(match parsed.base {
            _ if dialect == Dialect::Postgres => parsed,
            Base::Bpchar if name.contains('(') => Self { base: Base::Varchar, ..parsed },
            Base::Bpchar => Base::Text.into(),
            Base::Bytea if !name.contains('(') => Base::Bytea.into(),
            Base::Int4 => Base::Int8.into(),
            _ => parsed,
        })
    }

    pub(crate) fn is_integer(&self) -> bool {
        matches!(self.base, Base::Int2 | Base::Int4 | Base::Int8)
            || matches!(self.mysql, Some(MysqlType::Integer { .. } | MysqlType::Flag))
    }

    pub(super) fn is_number(&self) -> bool {
        self.is_integer() || matches!(self.base, Base::Numeric | Base::Float4 | Base::Float8)
    }

    pub(crate) fn is_string(&self) -> bool {
        matches!(self.base, Base::Text | Base::Varchar | Base::Bpchar | Base::Name)
    }

    pub(crate) fn is_named(&self, name: &str) -> bool {
        matches!(&self.base, Base::Named(named) if named.name == name)
    }

    /// Casts a value of type `from` to this type, so that patterns see what the database would.
    /// Returns false, and leaves the value alone, if the result is not exactly known.
    ///
    /// PostgreSQL's text is read later, when the connection's settings and the schema are at hand.
    pub(crate) fn cast(&self, value: &mut Value, from: &Self, dialect: Dialect) -> bool {
        if dialect == Dialect::Mysql {
            return self.cast_in_mysql(value.clone(), from).map(|cast| *value = cast).is_some();
        }
        // A pattern that cuts a text to CHAR is surely written for MySQL, which keeps all of it.
        let is_doubtful = (&self.base, self.modifiers[0]) == (&Base::Bpchar, Some(1))
            && spell(value.cell()).is_some_and(|text| text.chars().nth(1).is_some());
        if is_doubtful || !self.has_known_cast(from) {
            return false;
        }
        self.coerce(value, from, dialect);
        self.cut(value);
        if matches!(self.base, Base::Numeric | Base::Interval)
            && *self != self.bare()
            && !self.array
        {
            let read = |as_type: &Self| {
                as_type.read(value.cell(), &TimeZone::UTC).ok().map(Datum::into_value)
            };
            if let Some(fitted) = read(self).filter(|it| Some(it) != read(&self.bare()).as_ref()) {
                *value = fitted;
            }
        }
        true
    }

    /// Whether PostgreSQL's cast does no more than `coerce`, and then reading the value as this type.
    fn has_known_cast(&self, from: &Self) -> bool {
        let is_bits = self.is_named("bit") || self.is_named("varbit");
        let is_domain = matches!(self.base, Base::Named(_)) && !is_bits;
        match from.base {
            Base::Unknown | Base::Text | Base::Varchar => true,
            _ if from.array != self.array && !is_domain => false,
            _ if from.base == self.base => true,
            Base::Named(_) => is_bits,
            _ if is_domain => true,
            Base::Int2 | Base::Int4 | Base::Int8 => {
                self.is_number()
                    || self.is_string()
                    || self.base == Base::Oid
                    || self.base == Base::Bool && !self.array
            }
            Base::Numeric if self.array => self.is_number() && !self.is_integer(),
            Base::Numeric => self.is_number() || self.is_string(),
            Base::Bool if !self.array => {
                matches!(self.base, Base::Int4 | Base::Text | Base::Varchar | Base::Bpchar)
            }
            _ => false,
        }
    }

    fn cast_in_mysql(&self, mut value: Value, from: &Self) -> Option<Value> {
        self.coerce(&mut value, from, Dialect::Mysql);
        if let Value::Boolean(flag) = value {
            value = i64::from(flag).into();
        }
        let is_temporal = matches!(self.base, Base::Date | Base::Time | Base::Timestamp);
        match &value {
            Value::Null => return Some(value),
            // MySQL prints a double in its own way, and drops the fraction of a string.
            Value::Real(_) if !self.is_number() => return None,
            Value::Text(text) if self.is_integer() && text.contains(['.', 'e', 'E']) => {
                return None;
            }
            Value::Text(_) if self.base == Base::Json && from.base != Base::Numeric => {}
            _ if self.mysql == Some(MysqlType::Year) => {
                value.as_i64().filter(|n| *n > 1900).map(drop)?
            }
            _ if self.is_number()
                || self.is_string()
                || is_temporal
                || self.base == Base::Bytea => {}
            _ => return None,
        }
        let length = self.modifiers[0].map(|length| length as usize);
        if self.base == Base::Bytea || self.is_string() {
            self.conform_argument(&mut value, &TimeZone::UTC, Dialect::Mysql, false).ok()?;
            match &mut value {
                Value::Binary(bytes) if self.base == Base::Bytea => match length {
                    // Padding must not let a short text ask for much memory.
                    Some(256..) => return None,
                    length => bytes.resize(length.unwrap_or(bytes.len()), 0),
                },
                Value::Text(_) => self.cut(&mut value),
                _ => return None,
            }
            return Some(value);
        }
        // What a zero date or an offset gives depends on the connection.
        let text = spell(value.cell())?;
        if is_temporal && super::mysql::respell(&text, &self.base).is_none() {
            return None;
        }
        self.conform_argument(&mut value, &TimeZone::UTC, Dialect::Mysql, true).ok()?;
        let is_zero = value.as_str().is_some_and(super::conform::is_zero_date);
        (!is_zero).then_some(value)
    }

    /// Changes a value of type `from` where reading its text as this type would give another result.
    pub(crate) fn coerce(&self, value: &mut Value, from: &Self, dialect: Dialect) {
        if self.array || from.array || self.is_unknown() {
            return;
        }
        let (is_mysql, is_bits) = (dialect == Dialect::Mysql, from.mysql == Some(MysqlType::Bits));
        if is_mysql && let Some(double) = super::mysql::double(value, from) {
            *value = if self.base == Base::Numeric && !self.is_integer() { return } else { double };
        }
        *value = match &*value {
            Value::Text(text)
                if from.base == Base::Numeric
                    && (self.is_integer() || self.is_string() || self.base == Base::Bytea) =>
            {
                let Ok(digits) = numeric::canonical(text, self.is_integer().then_some(0)) else {
                    return;
                };
                digits.into_owned().into()
            }
            Value::Real(real) if self.is_integer() => real.round_ties_even().into(),
            Value::Integer(n)
                if !is_mysql && self.base == Base::Bool && from.base == Base::Int4 =>
            {
                (*n != 0).into()
            }
            Value::Binary(_) if !is_mysql && self.is_string() => {
                spell(value.cell()).as_deref().into()
            }
            // MySQL's `0x41` and `b'1000001'` are a number or a string, as their place asks.
            Value::Binary(bytes) if is_bits && self.is_number() && bytes.len() <= 8 => {
                bytes.iter().fold(0_u64, |n, byte| n << 8 | u64::from(*byte)).to_string().into()
            }
            Value::Integer(n) if is_bits && (self.is_string() || self.base == Base::Bytea) => {
                let length = from.modifiers[0].map_or(8, |bits| (bits as usize).div_ceil(8).min(8));
                n.to_be_bytes()[8 - length..].into()
            }
            _ => return,
        };
    }

    /// An explicit cast cuts a string that is too long, where an assignment would refuse it.
    pub(crate) fn cut(&self, value: &mut Value) {
        let Some(length) = self.modifiers[0].and_then(|it| usize::try_from(it).ok()) else {
            return;
        };
        if self.is_string() || self.is_named("varbit") || self.is_named("bit") {
            self.rewrite_texts(value, |text| match text.char_indices().nth(length) {
                Some((end, _)) => Some(text[..end].to_owned()),
                None if self.is_named("bit") && length < 4096 => Some(format!("{text:0<length$}")),
                None => None,
            });
        }
    }

    /// Reads the dates in a value in this order, and spells them year first.
    pub(crate) fn order_dates(
        &self,
        value: &mut Value,
        order: DateOrder,
        zone: &TimeZone,
    ) -> Result<(), SqlError> {
        let mut result = Ok(());
        if order != DateOrder::default()
            && matches!(self.base, Base::Date | Base::Timestamp | Base::Timestamptz)
        {
            self.rewrite_texts(value, |text| {
                let read = self.bare().read_moment(text, order, zone);
                read.map_err(|error| result = Err(error.explain(self, Cell::Text(text))))
                    .ok()
                    .map(|it| it.text())
            });
        }
        result
    }

    /// Replaces the text of a value, or of each element of an array, where `with` gives another.
    fn rewrite_texts(&self, value: &mut Value, mut with: impl FnMut(&str) -> Option<String>) {
        if !self.array {
            if let Some(text) = spell(value.cell()).and_then(|text| with(&text)) {
                *value = text.into();
            }
            return;
        }
        let Ok(mut array) = Array::parse(value.cell(), self) else { return };
        for element in array.elements.iter_mut().flatten() {
            if let Some(text) = with(element) {
                *element = Cow::Owned(text);
            }
        }
        let mut text = Vec::new();
        if array.write(&Base::Text.into(), &TimeZone::UTC, &TimeZone::UTC, &mut text).is_ok() {
            *value = String::from_utf8(text).unwrap_or_default().into();
        }
    }
}
