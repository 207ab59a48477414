//! Parsing numbers as people and spreadsheets write them.

use crate::message::{Message, OptionName, message};
use crate::text::quoted;

/// Parses coordinates, and requires all the numbers of a file to use the same decimal mark.
///
/// If both marks were accepted, a thousands separator would be misread as a decimal mark.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct NumberParser {
    /// The file's decimal mark, once the caller or a number has shown which it is.
    mark: Option<char>,
    /// Whether `1,234` is read as a fraction while the mark is still unknown.
    comma_expected: bool,
}

impl NumberParser {
    pub fn new(delimiter: u8, decimal_comma: bool) -> Self {
        // Spreadsheets separate cells with semicolons in locales whose decimal mark is a comma.
        Self { mark: decimal_comma.then_some(','), comma_expected: delimiter == b';' }
    }

    /// Returns whether the decimal mark is a comma, or is likely to be one while it is unknown.
    #[inline]
    pub fn expects_comma(&self) -> bool {
        self.mark.map_or(self.comma_expected, |mark| mark == ',')
    }

    /// Returns the number in a cell, or the reason why the cell is invalid.
    #[inline]
    pub fn parse(&mut self, cell: &[u8]) -> Result<f64, Message> {
        match fast_float2::parse(cell) {
            Ok(value) if self.mark == Some('.') => Ok(value),
            _ => self.parse_slowly(cell),
        }
    }

    /// Handles every case except a plain number in a file that is known to use a decimal point.
    fn parse_slowly(&mut self, cell: &[u8]) -> Result<f64, Message> {
        let not_a_number = || format!("expected a number, found {}", quoted(cell));
        let text = str::from_utf8(cell).map_err(|_| not_a_number())?;
        let value = text.parse().ok().or_else(|| normalised(text).parse().ok());
        let value = value.ok_or_else(not_a_number)?;
        let Some(mark) = text.chars().find(|character| matches!(character, '.' | ',')) else {
            return Ok(value);
        };
        match self.mark {
            Some(known) if known != mark => Err(message![
                quoted(cell),
                format!(" has a '{mark}', but the decimal mark here is '{known}'"),
            ]),
            None if mark == ',' && !self.comma_expected && could_be_thousands(text) => {
                Err(message![
                    format!("the comma in {} may mark thousands; ", quoted(cell)),
                    "if it marks decimals, use ",
                    OptionName::DecimalComma,
                ])
            }
            _ => {
                self.mark = Some(mark);
                Ok(value)
            }
        }
    }
}

/// Rewrites a number with a decimal point and an ASCII minus sign, and without spaces or quotes.
#[cold]
pub(crate) fn normalised(text: &str) -> String {
    unquoted(text).replace(',', ".").replace('\u{2212}', "-")
}

/// Removes Unicode white space and one pair of quotes from around a cell. The CSV parser leaves the
/// quotes in place if a space comes before them.
pub(crate) fn unquoted(text: &str) -> &str {
    let text = text.trim();
    text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text)
}

/// Returns whether the mark in a number could be a thousands separator, as in `12,345`.
pub(crate) fn could_be_thousands(text: &str) -> bool {
    let digits = unquoted(text).trim_start_matches(['-', '+', '\u{2212}']);
    let (before, after) = digits.split_once([',', '.']).unwrap_or_default();
    (1..=3).contains(&before.len()) && !before.starts_with('0') && after.len() == 3
}

/// Returns whether a cell is a number with either decimal mark.
pub(crate) fn is_number(cell: &[u8]) -> bool {
    str::from_utf8(cell).is_ok_and(|text| normalised(text).parse::<f64>().is_ok())
}

/// Returns whether a cell is empty or is a usual way to write null. NaN is not null: it is a
/// number, and an invalid coordinate.
pub(crate) fn is_null(cell: &[u8]) -> bool {
    const SPELLINGS: [&[u8]; 7] = [b"", b"NA", b"N/A", b"#N/A", b"NULL", b"None", b"\\N"];
    SPELLINGS.iter().any(|spelling| cell.eq_ignore_ascii_case(spelling))
}
