//! Finding the type that holds every value of a column without loss.

use twolayer::{AttributeType, TimeUnit};

use super::convert::{Syntax, exact_float, instant_of};
use super::declared::time_unit;
use super::instant::{Instant, zone_name};
use super::numeral::{Numeral, non_finite};
use crate::rules::numbers::is_null;
use crate::table::Value;

const MAX_DIGITS: u32 = AttributeType::MAX_PRECISION as u32;

/// What a column's text may turn out to be.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reading {
    /// The format has types for numbers and booleans, so text can only be a date or a timestamp.
    Typed,
    /// The format has only text, which can be anything.
    Cells,
    /// The user has asked for a decimal or a timestamp, and only its details are being sought.
    Chosen,
}

/// What the values of a column have been so far. The evidence of several batches can be merged.
#[derive(Clone, Default)]
pub(crate) struct Evidence {
    has_bools: bool,
    has_bytes: bool,
    /// Whether some value can only be text.
    pub(super) has_text: bool,
    /// Whether some value is an array or an object of JSON.
    pub(super) has_nested: bool,
    /// The first cell such as `NA`, which may be text or may stand for null.
    pub(super) null_word: Option<String>,
    numbers: Option<Numbers>,
    times: Option<Times>,
}

/// Which types can hold all of some numbers.
#[derive(Clone, Copy)]
struct Numbers {
    /// Whether all are written as integers.
    are_whole: bool,
    fit_int: bool,
    fit_float: bool,
    /// The digits that a decimal needs before its point and after it.
    width: [u32; 2],
}

/// What some dates and timestamps have in common.
#[derive(Clone, Copy)]
struct Times {
    /// The unit that they need, or `None` if all are dates.
    unit: Option<TimeUnit>,
    fit_nanoseconds: bool,
    has_local: bool,
    /// The least and the greatest offset from UTC, of those that have one.
    offsets: Option<[i16; 2]>,
}

impl Evidence {
    #[inline]
    pub fn add(&mut self, value: &Value<'_>, reading: Reading, syntax: Syntax) {
        match *value {
            Value::Json(_) => self.has_nested = true,
            Value::Date(_) => self.add_time(instant_of(value), TimeUnit::Second),
            Value::Timestamp { unit, .. } => self.add_time(instant_of(value), time_unit(unit)),
            _ if reading == Reading::Chosen => {
                let text = value.to_text();
                match syntax.numeral(text.trim()) {
                    Some(numeral) => self.add_numeral(&numeral),
                    None => self.add_time_or_text(text.trim()),
                }
            }
            _ if self.has_text => {}
            Value::Bool(_) => self.has_bools = true,
            Value::Bytes(_) => self.has_bytes = true,
            Value::Int(number) => self.add_integer(number.into()),
            Value::UInt(number) => self.add_integer(number.into()),
            Value::Float32(_) | Value::Float64(_) => self.add_numbers(Numbers::FLOAT),
            Value::Decimal { digits, scale } => {
                let width = [digit_count(digits).saturating_sub(scale.into()), scale.into()];
                self.add_numbers(Numbers { fit_float: false, width, ..Numbers::FLOAT });
            }
            Value::Numeral(ref text) => match Numeral::parse(text) {
                Some(numeral) => self.add_numeral(&numeral),
                None => self.has_text = true,
            },
            Value::Text(ref text) if reading == Reading::Cells => self.add_cell(text, syntax),
            Value::Text(ref text) => self.add_time_or_text(text),
            Value::Time { .. } => self.has_text = true,
        }
    }

    fn add_cell(&mut self, cell: &str, syntax: Syntax) {
        let cell = cell.trim();
        // Where a point is expected, `1,2` is more often a list than a number.
        let is_number =
            |it: &Numeral<'_>| !it.is_code() && (it.mark != Some(',') || syntax.expects_comma);
        if let Some(numeral) = syntax.numeral(cell).filter(is_number) {
            self.add_numeral(&numeral);
        } else if cell.eq_ignore_ascii_case("true") || cell.eq_ignore_ascii_case("false") {
            self.has_bools = true;
        } else if non_finite(cell).is_some() {
            self.add_numbers(Numbers::FLOAT);
        } else if !is_null(cell.as_bytes()) {
            self.add_time_or_text(cell);
        } else if !cell.is_empty() {
            self.null_word.get_or_insert_with(|| cell.to_owned());
        }
    }

    fn add_time_or_text(&mut self, text: &str) {
        let instant = Instant::parse(text);
        let is_finer = instant.is_some_and(|it| it.ticks(TimeUnit::Microsecond).is_none());
        self.add_time(instant, if is_finer { TimeUnit::Nanosecond } else { TimeUnit::Microsecond });
    }

    /// Adds a date or a timestamp in `unit`. `None` stands for other text.
    fn add_time(&mut self, instant: Option<Instant>, unit: TimeUnit) {
        let Some(instant) = instant else { return self.has_text = true };
        let times = Times {
            unit: instant.has_time.then_some(unit),
            fit_nanoseconds: instant.ticks(TimeUnit::Nanosecond).is_some(),
            has_local: instant.offset.is_none(),
            offsets: instant.offset.map(|offset| [offset; 2]),
        };
        self.times = either(self.times, Some(times), Times::with);
    }

    fn add_integer(&mut self, number: i128) {
        self.add_numbers(Numbers {
            are_whole: true,
            fit_int: i64::try_from(number).is_ok(),
            fit_float: exact_float(number).is_some(),
            width: [digit_count(number), 0],
        });
    }

    fn add_numeral(&mut self, numeral: &Numeral<'_>) {
        let (are_whole, width) = (numeral.is_integer(), numeral.width());
        let is_in_range = || numeral.scaled(0).is_some_and(|it| i64::try_from(it).is_ok());
        let fit_int = are_whole && (width[0] <= i64::MAX.ilog10() || is_in_range());
        let fit_float = self.numbers.is_none_or(|it| it.fit_float) && numeral.is_float();
        self.add_numbers(Numbers { are_whole, fit_int, fit_float, width });
    }

    fn add_numbers(&mut self, numbers: Numbers) {
        self.numbers = either(self.numbers, Some(numbers), Numbers::with);
    }

    /// Adds the evidence of later rows.
    pub fn merge(&mut self, later: Self) {
        self.has_bools |= later.has_bools;
        self.has_bytes |= later.has_bytes;
        self.has_text |= later.has_text;
        self.has_nested |= later.has_nested;
        self.null_word = self.null_word.take().or(later.null_word);
        self.numbers = either(self.numbers, later.numbers, Numbers::with);
        self.times = either(self.times, later.times, Times::with);
    }

    /// Returns the type that holds every value, or `None` if there was no value. Cells such as `NA`
    /// are left out of account. `declared` is the type that all the inputs declare, if they agree.
    pub(super) fn lossless_type(&self, declared: Option<&AttributeType>) -> Option<AttributeType> {
        let is_text = self.has_text || self.has_nested;
        let kind = match (is_text, self.has_bools, self.has_bytes, self.numbers, self.times) {
            (false, false, false, None, None) => return None,
            (false, true, false, None, None) => Some(AttributeType::Bool),
            (false, false, true, None, None) => Some(AttributeType::Bytes),
            (false, false, false, Some(numbers), None) => match declared {
                Some(kind @ (AttributeType::Float | AttributeType::Decimal { .. })) => {
                    Some(kind.clone())
                }
                _ => numbers.lossless_type(),
            },
            (false, false, false, None, Some(times)) => times.lossless_type(declared),
            _ => None,
        };
        Some(kind.unwrap_or(AttributeType::Text))
    }

    /// Returns the decimal type that holds as many of the numbers as any, unless there were none.
    pub(super) fn decimal(&self) -> Option<AttributeType> {
        self.numbers.map(Numbers::decimal)
    }

    /// Returns the timestamp type that suits the times, unless there were none.
    pub(super) fn timestamp(&self, declared: Option<&AttributeType>) -> Option<AttributeType> {
        self.times.map(|times| times.timestamp(declared))
    }
}

impl Numbers {
    const FLOAT: Self =
        Self { are_whole: false, fit_int: false, fit_float: true, width: [u32::MAX, 0] };

    fn with(self, other: Self) -> Self {
        Self {
            are_whole: self.are_whole && other.are_whole,
            fit_int: self.fit_int && other.fit_int,
            fit_float: self.fit_float && other.fit_float,
            width: [0, 1].map(|side| self.width[side].max(other.width[side])),
        }
    }

    fn lossless_type(self) -> Option<AttributeType> {
        if self.fit_int {
            Some(AttributeType::Int)
        } else if self.fit_float && !self.are_whole {
            Some(AttributeType::Float)
        } else {
            (self.width[0].saturating_add(self.width[1]) <= MAX_DIGITS).then(|| self.decimal())
        }
    }

    /// The precision is the greatest, which leaves room for the values of later inserts.
    fn decimal(self) -> AttributeType {
        let scale = self.width[1].min(MAX_DIGITS.saturating_sub(self.width[0])) as u8;
        AttributeType::Decimal { precision: AttributeType::MAX_PRECISION, scale }
    }
}

impl Times {
    fn with(self, other: Self) -> Self {
        Self {
            unit: self.unit.max(other.unit),
            fit_nanoseconds: self.fit_nanoseconds && other.fit_nanoseconds,
            has_local: self.has_local || other.has_local,
            offsets: either(self.offsets, other.offsets, |a, b| [a[0].min(b[0]), a[1].max(b[1])]),
        }
    }

    /// A timestamp has one zone, so it would lose offsets that vary. They are given up only if the
    /// file itself declares a timestamp.
    fn lossless_type(self, declared: Option<&AttributeType>) -> Option<AttributeType> {
        let is_declared = matches!(declared, Some(AttributeType::Timestamp { .. }));
        let has_one_zone = self
            .offsets
            .is_none_or(|[least, greatest]| !self.has_local && (least == greatest || is_declared));
        match self.unit {
            None => Some(AttributeType::Date),
            Some(TimeUnit::Nanosecond) if !self.fit_nanoseconds => None,
            Some(_) => has_one_zone.then(|| self.timestamp(declared)),
        }
    }

    fn timestamp(self, declared: Option<&AttributeType>) -> AttributeType {
        let zone =
            self.offsets.filter(|_| !self.has_local).map(|offsets| match (offsets, declared) {
                ([0, 0], Some(AttributeType::Timestamp { zone: Some(zone), .. })) => zone.clone(),
                ([least, greatest], _) => {
                    zone_name(if least == greatest { least } else { 0 }).into()
                }
            });
        AttributeType::Timestamp { unit: self.unit.unwrap_or(TimeUnit::Microsecond), zone }
    }
}

/// Returns whichever of two values exists, or their combination if both do.
fn either<T: Copy>(a: Option<T>, b: Option<T>, combine: impl Fn(T, T) -> T) -> Option<T> {
    a.zip(b).map(|(a, b)| combine(a, b)).or(a).or(b)
}

fn digit_count(number: i128) -> u32 {
    number.unsigned_abs().checked_ilog10().map_or(0, |log| log + 1)
}
