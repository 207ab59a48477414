//! Dates and timestamps, in a form that does not depend on a unit, and their text in ISO 8601.

use std::cmp::Ordering;

use chrono::{NaiveDate, NaiveTime};
use twolayer::TimeUnit;

const SECONDS_PER_DAY: i128 = 86_400;
const NANOSECONDS_PER_SECOND: i128 = 1_000_000_000;
pub(crate) const NANOSECONDS_PER_DAY: i128 = SECONDS_PER_DAY * NANOSECONDS_PER_SECOND;

/// A date, or a date with a time of day.
#[derive(Clone, Copy)]
pub(crate) struct Instant {
    /// The time since 1970. It is in UTC if there is an offset.
    nanoseconds: i128,
    /// Whether there is a time of day, even if it is midnight.
    pub has_time: bool,
    /// How many minutes the time zone is ahead of UTC, or `None` for a local time.
    pub offset: Option<i16>,
}

impl Instant {
    pub fn of_days(days: i64) -> Self {
        Self { nanoseconds: i128::from(days) * NANOSECONDS_PER_DAY, has_time: false, offset: None }
    }

    pub fn of_ticks(ticks: i64, unit: TimeUnit, is_utc: bool) -> Self {
        let nanoseconds = i128::from(ticks) * tick_length(unit);
        Self { nanoseconds, has_time: true, offset: is_utc.then_some(0) }
    }

    /// Parses a date such as `2024-03-01`. A `T` or a space and a time may follow, with or without
    /// its seconds and up to nine decimals. `Z`, `UTC` or an offset may follow the time. The date
    /// may have slashes, as GDAL writes it in CSV.
    pub fn parse(text: &str) -> Option<Self> {
        let text = &mut text.as_bytes();
        let mark = if text.get(4) == Some(&b'/') { b'/' } else { b'-' };
        let (year, month, day) = (number(text, 4)?, after(mark, text)?, after(mark, text)?);
        let date =
            Self::of_days(NaiveDate::from_ymd_opt(year as i32, month, day)?.to_epoch_days().into());
        *text = match *text {
            [] => return Some(date),
            [b'T' | b't' | b' ', time @ ..] => time,
            _ => return None,
        };
        let (hour, minute, second) = (number(text, 2)?, after(b':', text)?, after(b':', text));
        let time = NaiveTime::from_hms_opt(hour, minute, second.unwrap_or(0))? - NaiveTime::MIN;
        let mut fraction = 0;
        if let (Some(_), [b'.', rest @ ..]) = (second, *text) {
            let count = rest.iter().take(9).take_while(|it| it.is_ascii_digit()).count();
            *text = rest;
            fraction = number(text, count.max(1))? * 10_u32.pow(9 - count as u32);
        }
        let offset =
            if text.is_empty() { None } else { Some(parse_offset(text.trim_ascii_start())?) };
        let seconds = time.num_seconds() - 60 * i64::from(offset.unwrap_or(0));
        let nanoseconds =
            date.nanoseconds + i128::from(seconds * 1_000_000_000 + i64::from(fraction));
        Some(Self { nanoseconds, has_time: true, offset })
    }

    /// Returns the time since 1970 in `unit`, unless that would round or overflow.
    pub fn ticks(self, unit: TimeUnit) -> Option<i64> {
        self.count(tick_length(unit))
    }

    /// Returns the days since 1970, if this is a date or a local midnight.
    pub fn days(self) -> Option<i32> {
        self.count(NANOSECONDS_PER_DAY).filter(|_| self.offset.is_none())
    }

    fn count<T: TryFrom<i128>>(self, length: i128) -> Option<T> {
        let (count, remainder) = self.rounded_down(length);
        count.try_into().ok().filter(|_| remainder.is_eq())
    }

    /// Returns the number of whole ticks of `length` nanoseconds since 1970, and the sign of the
    /// time that is left over.
    pub fn rounded_down(self, length: i128) -> (i128, Ordering) {
        let count = self.nanoseconds.div_euclid(length);
        (count, self.nanoseconds.cmp(&(count * length)))
    }
}

/// Returns the length of a unit in nanoseconds.
pub(crate) fn tick_length(unit: TimeUnit) -> i128 {
    (1_000_000_000 / unit.per_second()).into()
}

/// Returns the minutes of `Z`, `UTC`, `+02`, `+0200` or `+02:00`.
pub(crate) fn parse_offset(text: &[u8]) -> Option<i16> {
    let (sign, mut rest) = match text {
        b"Z" | b"z" | b"UTC" => return Some(0),
        [b'+', rest @ ..] => (1, rest),
        [b'-', rest @ ..] => (-1, rest),
        _ => return None,
    };
    let hours = number(&mut rest, 2)?;
    let minutes = after(b':', &mut rest).or_else(|| number(&mut rest, 2)).unwrap_or(0);
    (rest.is_empty() && hours < 24 && minutes < 60).then(|| sign * (60 * hours + minutes) as i16)
}

/// Returns the name that Arrow gives the time zone with this offset in minutes.
pub(crate) fn zone_name(offset: i16) -> String {
    let (sign, minutes) = (if offset < 0 { '-' } else { '+' }, offset.abs());
    match offset {
        0 => "UTC".to_owned(),
        _ => format!("{sign}{:02}:{:02}", minutes / 60, minutes % 60),
    }
}

/// Consumes a number of exactly `count` digits, if the text starts with one.
fn number(text: &mut &[u8], count: usize) -> Option<u32> {
    let (digits, rest) = text.split_at_checked(count)?;
    let append = |sum: u32, &digit: &u8| Some(10 * sum + char::from(digit).to_digit(10)?);
    digits.iter().try_fold(0, append).inspect(|_| *text = rest)
}

/// Consumes a separator and two digits, if the text starts with them.
fn after(separator: u8, text: &mut &[u8]) -> Option<u32> {
    let mut rest = text.strip_prefix(&[separator])?;
    number(&mut rest, 2).inspect(|_| *text = rest)
}
