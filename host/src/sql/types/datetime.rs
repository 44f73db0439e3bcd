//! Reads dates, times and timestamps in every spelling that PostgreSQL does.

use super::calendar::{self, Civil, DATES, DAY, HOUR, MINUTE, SECOND, TIMESTAMPS, UNIX_EPOCH};
use super::errors::ValueError;
use super::scanner::{Field, FieldKind, Scanner, fields};
use super::zone;
use jiff::tz::TimeZone;

type Reading = Result<(), ValueError>;

const MONTHS: &str =
    "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
const OTHER_WORDS: &str = "ad allballs am at bc d dst epoch h infinity j jd julian m mm now on pm s \
    t thur thurs today tomorrow tues weds y yesterday";

/// The Julian day of 2000-01-01.
const JULIAN_EPOCH: i64 = 2_451_545;

/// Which number comes first in a date such as `01/02/03`, as the setting `DateStyle` says.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum DateOrder {
    #[default]
    Month,
    Day,
    Year,
}

/// The word in lower case and in full, if it means something in a date.
pub(super) fn keyword(word: &str) -> Option<&'static str> {
    let is = |name: &&str| name.eq_ignore_ascii_case(word);
    OTHER_WORDS.split(' ').find(is).or_else(|| {
        let mut names = MONTHS.split(' ').chain(WEEKDAYS.split(' '));
        names.find(|name| is(name) || is(&&name[..3]) || *name == "september" && is(&"sept"))
    })
}

fn month_named(word: &str) -> Option<i64> {
    let word = keyword(word)?;
    (1..).zip(MONTHS.split(' ')).find(|(_, name)| *name == word).map(|(month, _)| month)
}

/// Fills a field that a text may give only once.
fn once<T>(field: &mut Option<T>, value: T) -> Reading {
    if field.replace(value).is_some() { Err(ValueError::Syntax) } else { Ok(()) }
}

/// The fields that a text gave.
#[derive(Default)]
pub(super) struct DateTimeParts {
    order: DateOrder,
    /// A run of digits is a time of day, and not a date.
    time_only: bool,
    /// The year and the number of its digits, since `99` is 1999.
    year: Option<(i64, usize)>,
    month: Option<i64>,
    day: Option<i64>,
    /// The month was a word, which tells what the numbers beside it are.
    is_month_named: bool,
    /// `day` counts from the start of the year.
    is_day_of_year: bool,
    is_julian: bool,
    before_christ: Option<bool>,
    weekday: Option<()>,
    time: Option<i64>,
    /// A packed time had more than 59 minutes or 60 seconds.
    overflows: bool,
    afternoon: Option<bool>,
    zone: Option<TimeZone>,
    /// The word that says what the next number is, such as the `J` of a Julian day.
    label: Option<&'static str>,
    /// This is set for an infinity, and says whether it is the positive one.
    infinite: Option<bool>,
}

impl DateTimeParts {
    pub(super) fn read(
        text: &str,
        time_only: bool,
        order: DateOrder,
        zone: &TimeZone,
    ) -> Result<Self, ValueError> {
        let (mut parts, fields) = (Self { order, time_only, ..Self::default() }, fields(text)?);
        let is_kind = |field: Option<&Field<'_>>, kind| field.is_some_and(|it| it.kind == kind);
        let starts_with_date = fields.len() > 1
            && (is_kind(fields.last(), FieldKind::Compound)
                || is_kind(fields.get(1), FieldKind::Clock) && fields[1].sign == 0);
        for (index, &Field { kind, sign, text }) in fields.iter().enumerate() {
            let may_be_date = !time_only || index == 0 && starts_with_date;
            match kind {
                FieldKind::Word if text.eq_ignore_ascii_case("infinity") && fields.len() == 1 => {
                    return Ok(Self { infinite: Some(sign >= 0), ..parts });
                }
                FieldKind::Word if text.eq_ignore_ascii_case("epoch") && fields.len() == 1 => {
                    return Self::read("1970-01-01 +00", time_only, order, zone);
                }
                FieldKind::Word if sign != 0 => return Err(ValueError::Syntax),
                FieldKind::Word => parts.word(text, zone)?,
                _ if sign != 0 => once(&mut parts.zone, zone::offset(sign, text)?)?,
                FieldKind::Compound => parts.compound(text, may_be_date)?,
                FieldKind::Number => parts.number(text, may_be_date)?,
                FieldKind::Clock => match (parts.label.take(), Scanner(text).clock(false)?) {
                    (_, time) if time > DAY => return Err(ValueError::Field),
                    (None | Some("t"), time) => once(&mut parts.time, time)?,
                    _ => return Err(ValueError::Syntax),
                },
            }
        }
        if let Some(afternoon) = parts.afternoon {
            let time = parts.time.get_or_insert(0);
            if *time >= 13 * HOUR {
                return Err(ValueError::Field);
            }
            *time = *time % (12 * HOUR) + if afternoon { 12 * HOUR } else { 0 };
        }
        // Moscow's clocks showed MSD in summer then.
        let is_msk = fields.iter().any(|field| field.text.eq_ignore_ascii_case("msk"));
        if is_msk && parts.days().is_ok_and(|days| Civil::from_days(days).year < 2011) {
            parts.zone = Some(zone::fixed(3 * 3600)?);
        }
        if parts.label.is_some() { Err(ValueError::Syntax) } else { Ok(parts) }
    }

    fn has_date(&self) -> [bool; 3] {
        [self.year.is_some(), self.month.is_some(), self.day.is_some()]
    }

    fn set_date(&mut self, Civil { year, month, day }: Civil, year_digits: usize) -> Reading {
        once(&mut self.year, (year, year_digits))?;
        once(&mut self.month, month)?;
        once(&mut self.day, day)
    }

    /// Reads a date, the name of a zone, or a packed time with an offset: `040506-08`.
    fn compound(&mut self, text: &str, may_be_date: bool) -> Reading {
        if may_be_date && self.label.is_none() && self.has_date()[1..] != [true; 2] {
            return self.separated_date(text);
        }
        if !text.starts_with(|c: char| c.is_ascii_digit()) {
            return once(&mut self.zone, zone::named(text).ok_or(ValueError::Zone)?);
        }
        let (number, offset) = text.split_once('-').ok_or(ValueError::Syntax)?;
        once(&mut self.zone, zone::offset(-1, offset)?)?;
        if self.label.is_some() { self.number(number, false) } else { self.packed(number) }
    }

    fn separated_date(&mut self, text: &str) -> Reading {
        let parts = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|it| !it.is_empty());
        let is_number = |part: &&str| part.starts_with(|c: char| c.is_ascii_digit());
        let mut is_month_named = false;
        for word in parts.clone().filter(|part| !is_number(part)) {
            once(&mut self.month, month_named(word).ok_or(ValueError::Syntax)?)?;
            is_month_named = true;
        }
        parts.filter(is_number).try_for_each(|part| self.date_field(part, is_month_named))?;
        let is_first =
            self.time.is_none() && self.weekday.is_none() && self.before_christ.is_none();
        if is_first && self.has_date() == [true; 3] { Ok(()) } else { Err(ValueError::Syntax) }
    }

    fn number(&mut self, text: &str, may_be_date: bool) -> Reading {
        let (point, has_date) = (text.find('.'), self.has_date().contains(&true));
        match self.label.take() {
            Some("t") => self.packed_time(text),
            Some(label) => self.labelled(label, text),
            None if point.is_some() && may_be_date && !has_date => self.separated_date(text),
            None if self.time_only => self.packed_time(text),
            None if point.is_some() => self.packed_time(text),
            None if text.len() >= 6 && !(has_date && self.time.is_some()) => self.packed(text),
            None => self.date_field(text, self.is_month_named),
        }
    }

    /// Reads the number after a letter, as in `J2451187.5` or `y2001m02d04h04mm17s34`.
    fn labelled(&mut self, label: &str, text: &str) -> Reading {
        let mut rest = Scanner(text);
        let n = i64::from(i32::try_from(rest.number()?).map_err(|_| ValueError::Field)?);
        match label {
            "y" => once(&mut self.year, (n, 4))?,
            "m" if self.month.is_none() => self.month = Some(n),
            "d" => once(&mut self.day, n)?,
            "h" => once(&mut self.time, n * HOUR)?,
            "m" | "mm" => *self.time.get_or_insert(0) += n * MINUTE,
            "s" => *self.time.get_or_insert(0) += n * SECOND + rest.micros(),
            _ => {
                self.is_julian = true;
                self.set_date(Civil::from_days(n - JULIAN_EPOCH), 4)?;
                if !rest.0.is_empty() {
                    once(&mut self.time, (rest.fraction() * DAY as f64) as i64)?;
                }
            }
        }
        rest.finish()
    }

    /// Takes a number for whichever field of the date comes next.
    fn date_field(&mut self, text: &str, is_month_named: bool) -> Reading {
        let mut rest = Scanner(text);
        let n = i64::from(i32::try_from(rest.number()?).map_err(|_| ValueError::Field)?);
        rest.finish()?;
        let (year, is_long) = (Some((n, text.len())), text.len() > 2);
        let is_year = is_long || self.order == DateOrder::Year;
        match self.has_date() {
            [true, false, false] if text.len() == 3 && (1..=366).contains(&n) => {
                (self.month, self.day, self.is_day_of_year) = (Some(1), Some(n), true);
            }
            [false, false, false] if is_year => self.year = year,
            [false, false, false] if self.order == DateOrder::Day => self.day = Some(n),
            [_, false, false] | [false, false, true] => self.month = Some(n),
            [false, true, false] if is_month_named && is_year => self.year = year,
            [true, true, false] if is_month_named && is_long && self.has_short_year() => {
                self.day = std::mem::replace(&mut self.year, year).map(|(day, _)| day);
            }
            [_, true, false] => self.day = Some(n),
            [false, true, true] => self.year = year,
            [true, true, true] => return self.packed_time(text),
            [true, false, true] => return Err(ValueError::Syntax),
        }
        Ok(())
    }

    fn has_short_year(&self) -> bool {
        self.year.is_some_and(|(_, digits)| digits <= 2)
    }

    /// Reads a date or a time that has no separators.
    fn packed(&mut self, text: &str) -> Reading {
        if self.time_only || text.len() < 6 || self.has_date() == [true; 3] {
            return self.packed_time(text);
        }
        let n = Scanner(text).number()?;
        self.set_date(
            Civil { year: n / 10_000, month: n / 100 % 100, day: n % 100 },
            text.len() - 4,
        )
    }

    fn packed_time(&mut self, text: &str) -> Reading {
        let mut rest = Scanner(text);
        let n = match text.find('.').unwrap_or(text.len()) {
            4 => rest.number()? * 100,
            6 => rest.number()?,
            _ => return Err(ValueError::Syntax),
        };
        let (minutes, seconds) = (n / 100 % 100, n % 100);
        self.overflows = minutes > 59 || seconds > 60;
        once(
            &mut self.time,
            n / 10_000 * HOUR + minutes * MINUTE + seconds * SECOND + rest.micros(),
        )
    }

    fn word(&mut self, word: &str, zone: &TimeZone) -> Reading {
        let Some(keyword) = keyword(word) else {
            let found = zone::abbreviated(word).or_else(|| zone::named(word));
            return once(&mut self.zone, found.ok_or(ValueError::Syntax)?);
        };
        match keyword {
            "at" | "on" => Ok(()),
            "am" | "pm" => once(&mut self.afternoon, keyword == "pm"),
            "ad" | "bc" => once(&mut self.before_christ, keyword == "bc"),
            "dst" => {
                let standard = self.zone.take().and_then(|zone| zone.to_fixed_offset().ok());
                let east = standard.ok_or(ValueError::Syntax)?.seconds();
                once(&mut self.zone, zone::fixed(i64::from(east) + 3600)?)
            }
            "t" if !self.time_only && self.has_date() != [true; 3] => Err(ValueError::Syntax),
            "t" | "j" | "jd" | "julian" | "y" | "m" | "d" | "h" | "mm" | "s" => {
                once(&mut self.label, keyword)
            }
            "allballs" => once(&mut self.time, 0).and(once(&mut self.zone, TimeZone::UTC)),
            "now" => {
                let now = local_now(zone);
                self.set_date(Civil::from_days(now.div_euclid(DAY)), 4)?;
                once(&mut self.time, now.rem_euclid(DAY))
            }
            _ if self.time_only || matches!(keyword, "infinity" | "epoch") => {
                Err(ValueError::Syntax)
            }
            "yesterday" | "today" | "tomorrow" => {
                let shift = i64::from(keyword == "tomorrow") - i64::from(keyword == "yesterday");
                self.set_date(Civil::from_days(local_now(zone).div_euclid(DAY) + shift), 4)
            }
            _ => {
                let Some(month) = month_named(keyword) else { return once(&mut self.weekday, ()) };
                // In `8 January`, the number that was taken for the month is the day.
                if !self.is_month_named && self.day.is_none() {
                    self.day = self.month.take_if(|day| (1..=31).contains(day));
                }
                self.is_month_named = true;
                once(&mut self.month, month)
            }
        }
    }

    fn days(&self) -> Result<i64, ValueError> {
        let (Some((year, _)), Some(month), Some(day)) = (self.year, self.month, self.day) else {
            let is_out_of_range = self.month.is_some_and(|month| !(1..=12).contains(&month))
                || self.day.is_some_and(|day| !(1..=31).contains(&day));
            return Err(if is_out_of_range { ValueError::Field } else { ValueError::Syntax });
        };
        let year = match (year, self.before_christ == Some(true)) {
            _ if self.is_julian => year,
            (_, false) if self.has_short_year() => year + if year < 70 { 2000 } else { 1900 },
            (0 | 0x8000_0000.., _) => return Err(ValueError::Field),
            (_, true) => 1 - year,
            _ => year,
        };
        let later = if self.is_day_of_year { day - 1 } else { 0 };
        Ok(Civil { year, month, day: day - later }.days().ok_or(ValueError::Field)? + later)
    }

    pub(super) fn date(&self) -> Result<i32, ValueError> {
        match self.infinite {
            Some(positive) => Ok(if positive { i32::MAX } else { i32::MIN }),
            None => Some(self.days()?)
                .filter(|d| DATES.contains(d))
                .map(|d| d as i32)
                .ok_or(ValueError::Range),
        }
    }

    pub(super) fn time(&self) -> Result<i64, ValueError> {
        if self.has_date().contains(&true) {
            self.days()?;
        }
        let time = self.time.ok_or(ValueError::Syntax)?;
        if time > DAY || self.overflows { Err(ValueError::Field) } else { Ok(time) }
    }

    /// The seconds east of UTC for a time of day, on its date if it has one and else today.
    pub(super) fn offset(&self, zone: &TimeZone) -> i32 {
        let zone = self.zone.as_ref().unwrap_or(zone);
        let midnight = self.days().ok().and_then(|days| days.checked_mul(DAY));
        let midnight = midnight.unwrap_or_else(|| local_now(zone).div_euclid(DAY) * DAY);
        calendar::offset_for(midnight.saturating_add(self.time.unwrap_or(0)), zone)
    }

    /// An instant if a zone is given, to be used where the text has none; else a wall-clock time.
    pub(super) fn timestamp(
        &self,
        zone: Option<&TimeZone>,
        digits: Option<i32>,
    ) -> Result<i64, ValueError> {
        if let Some(positive) = self.infinite {
            return Ok(if positive { i64::MAX } else { i64::MIN });
        }
        let local = self.days()?.saturating_mul(DAY).saturating_add(self.time.unwrap_or(0));
        let east =
            zone.map_or(0, |zone| calendar::offset_for(local, self.zone.as_ref().unwrap_or(zone)));
        let micros = local.saturating_sub(i64::from(east) * SECOND);
        if TIMESTAMPS.contains(&micros) {
            Ok(calendar::round(micros, digits))
        } else {
            Err(ValueError::Range)
        }
    }
}

fn local_now(zone: &TimeZone) -> i64 {
    let now = jiff::Timestamp::now().as_microsecond() + UNIX_EPOCH;
    now + i64::from(calendar::offset_at(now, zone)) * SECOND
}
