//! The text of a decimal number, and which types can hold that number exactly.

use std::cmp::Ordering;

use crate::rules::numbers::normalised;

/// Every decimal number of up to this many digits survives a conversion to `f64` and back.
const SAFE_DIGITS: usize = f64::DIGITS as usize;

/// A number such as `-12.50` or `1,5e3`, in its parts.
pub(crate) struct Numeral<'a> {
    text: &'a str,
    is_negative: bool,
    /// The digits before the decimal mark, and those after it.
    whole: &'a str,
    fraction: &'a str,
    /// The decimal mark, which is a point or a comma.
    pub mark: Option<char>,
    exponent: Option<i16>,
}

impl<'a> Numeral<'a> {
    /// Returns `None` unless the whole text is a number. NaN and infinity are not numerals.
    pub fn parse(text: &'a str) -> Option<Self> {
        let digits =
            |text: &'a str| text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
        let negative = text.strip_prefix(['-', '\u{2212}']);
        let (whole, rest) = digits(negative.or(text.strip_prefix('+')).unwrap_or(text));
        let mark = rest.chars().next().filter(|it| matches!(it, '.' | ','));
        let (fraction, rest) = if mark.is_some() { digits(&rest[1..]) } else { ("", rest) };
        let exponent = match rest {
            "" => None,
            _ => Some(rest.strip_prefix(['e', 'E'])?.parse().ok()?),
        };
        let is_negative = negative.is_some();
        (whole.len() + fraction.len() > 0).then_some(Self {
            text,
            is_negative,
            whole,
            fraction,
            mark,
            exponent,
        })
    }

    /// Returns whether the text says more than its number, as `06037` and `+4930` do.
    pub fn is_code(&self) -> bool {
        self.text.starts_with('+')
            || (self.whole.len() > 1 && self.whole.starts_with('0'))
            || (self.mark.is_some() && self.fraction.is_empty())
    }

    /// Returns whether the number is written with neither a decimal mark nor an exponent.
    pub fn is_integer(&self) -> bool {
        self.mark.is_none() && self.exponent.is_none()
    }

    /// Returns how many digits a decimal type needs before its point, and how many after it.
    pub fn width(&self) -> [u32; 2] {
        let count = self.digits().skip_while(|&digit| digit == b'0').count() as i64;
        let scale = self.scale();
        [count - scale, scale].map(|it| it.clamp(0, u32::MAX.into()) as u32)
    }

    /// Returns the number times 10^`scale`, unless that has a fraction or overflows.
    pub fn scaled(&self, scale: u8) -> Option<i128> {
        let (number, remainder) = self.truncated(scale);
        (remainder.is_eq() && number.abs() < i128::MAX).then_some(number)
    }

    /// Returns the number times 10^`scale`, rounded towards zero and saturated, and the sign of the
    /// fraction that was cut off.
    pub fn truncated(&self, scale: u8) -> (i128, Ordering) {
        let shift = i64::from(scale) - self.scale();
        let kept = (self.whole.len() + self.fraction.len()) as i64 + shift.min(0);
        let mut digits = self.digits();
        let append =
            |sum: i128, digit: u8| sum.saturating_mul(10).saturating_add((digit - b'0').into());
        let mut number = digits.by_ref().take(kept.max(0) as usize).fold(0, append);
        if shift > 0 {
            number = number.saturating_mul(10_i128.saturating_pow(shift as u32));
        }
        let remainder = digits.any(|digit| digit != b'0').cmp(&false);
        if self.is_negative { (-number, remainder.reverse()) } else { (number, remainder) }
    }

    /// Returns the nearest float, unless the number is too large for any.
    pub fn to_float(&self) -> Option<f64> {
        let parsed =
            fast_float2::parse(self.text).ok().or_else(|| normalised(self.text).parse().ok());
        parsed.filter(|number: &f64| number.is_finite())
    }

    /// Returns whether the nearest float has all the digits of the number. That is true of any
    /// float that a program has printed, with however many digits.
    pub fn is_float(&self) -> bool {
        let is_short = self.whole.len() + self.fraction.len() <= SAFE_DIGITS;
        if is_short && self.exponent.is_none() {
            return true;
        }
        let Some(float) = self.to_float() else { return false };
        let count = self.significant_digits().count();
        let has_same_digits = |printed: &str| {
            Numeral::parse(printed)
                .is_some_and(|it| it.significant_digits().eq(self.significant_digits()))
        };
        // The two ways to print the fewest digits break a tie differently.
        has_same_digits(ryu::Buffer::new().format_finite(float))
            || has_same_digits(&format!("{float:e}"))
            || (count <= u8::MAX.into()
                && has_same_digits(&format!("{float:.*e}", count.saturating_sub(1))))
    }

    /// Returns the power of ten by which the digits are divided.
    fn scale(&self) -> i64 {
        self.fraction.len() as i64 - i64::from(self.exponent.unwrap_or(0))
    }

    fn digits(&self) -> impl DoubleEndedIterator<Item = u8> {
        self.whole.bytes().chain(self.fraction.bytes())
    }

    /// Returns the digits without the zeros at either end.
    fn significant_digits(&self) -> impl Iterator<Item = u8> {
        let trailing = self.digits().rev().take_while(|&digit| digit == b'0').count();
        let end = self.whole.len() + self.fraction.len() - trailing;
        self.digits().take(end).skip_while(|&digit| digit == b'0')
    }
}

/// Parses the words that programs write for the floats that are not finite.
pub(crate) fn non_finite(text: &str) -> Option<f64> {
    match text {
        "NaN" | "nan" => Some(f64::NAN),
        "inf" | "Inf" | "Infinity" => Some(f64::INFINITY),
        "-inf" | "-Inf" | "-Infinity" => Some(f64::NEG_INFINITY),
        _ => None,
    }
}
