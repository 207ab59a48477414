//! Numbers as people and spreadsheets spell them.

use crate::text::quoted;

/// Reads coordinates, and keeps a file to one decimal mark.
///
/// Were both allowed, a mark between thousands would pass for a decimal one.
#[derive(Clone, Copy, PartialEq)]
pub struct Decimals {
    /// The mark, once a number has shown it.
    mark: Option<char>,
    /// Whether `1,234` can be trusted to be a fraction before that.
    comma_expected: bool,
}

impl Decimals {
    pub fn new(delimiter: u8, decimal_comma: bool) -> Self {
        // Spreadsheets part cells with semicolons where the comma is the decimal mark.
        Self { mark: decimal_comma.then_some(','), comma_expected: delimiter == b';' }
    }

    #[inline]
    pub fn parse(&mut self, cell: &[u8]) -> Result<f64, String> {
        match fast_float2::parse(cell) {
            Ok(value) if self.mark == Some('.') => Ok(value),
            _ => self.parse_any(cell),
        }
    }

    fn parse_any(&mut self, cell: &[u8]) -> Result<f64, String> {
        let not_a_number = || format!("expected a number, found {}", quoted(cell));
        let text = str::from_utf8(cell).map_err(|_| not_a_number())?;
        let value = text.parse().ok().or_else(|| respelled(text).parse().ok());
        let value = value.ok_or_else(not_a_number)?;
        let Some(mark) = text.chars().find(|character| matches!(character, '.' | ',')) else {
            return Ok(value);
        };
        match self.mark {
            Some(known) if known != mark => Err(format!(
                "{} has a '{mark}', but the decimal mark here is '{known}'",
                quoted(cell)
            )),
            None if mark == ',' && !self.comma_expected && could_be_thousands(text) => {
                Err(format!(
                    "the comma in {} may mark thousands; if it marks decimals, use --decimal-comma",
                    quoted(cell),
                ))
            }
            _ => {
                self.mark = Some(mark);
                Ok(value)
            }
        }
    }
}

/// With a decimal point, an ASCII minus, and nothing around it.
#[cold]
fn respelled(text: &str) -> String {
    bare(text).replace(',', ".").replace('\u{2212}', "-")
}

/// Without space of any kind around it, or the quotes that the parser leaves after padding.
pub fn bare(text: &str) -> &str {
    let text = text.trim();
    text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text)
}

fn could_be_thousands(text: &str) -> bool {
    let digits = bare(text).trim_start_matches(['-', '+', '\u{2212}']);
    let (before, after) = digits.split_once(',').unwrap_or_default();
    (1..=3).contains(&before.len()) && !before.starts_with('0') && after.len() == 3
}

pub fn is_number(cell: &[u8]) -> bool {
    str::from_utf8(cell).is_ok_and(|text| respelled(text).parse::<f64>().is_ok())
}

/// Whether a cell says that there is no value. NaN is not among these: it is a value, and a bad one.
pub fn is_missing(cell: &[u8]) -> bool {
    const SPELLINGS: [&[u8]; 7] = [b"", b"NA", b"N/A", b"#N/A", b"NULL", b"None", b"\\N"];
    SPELLINGS.iter().any(|spelling| cell.eq_ignore_ascii_case(spelling))
}

/// An id. `7.0` is one too, as a column that has been through floating point spells it.
pub fn whole_number(cell: &[u8]) -> Result<u64, String> {
    let number = str::from_utf8(cell).ok().and_then(|text| {
        let text = bare(text);
        text.strip_suffix(".0").or(text.strip_suffix(",0")).unwrap_or(text).parse().ok()
    });
    number.ok_or_else(|| {
        format!("expected a whole number from 0 to {}, found {}", u64::MAX, quoted(cell))
    })
}
