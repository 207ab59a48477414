//! Formatting numbers and users' text for messages, and parsing sizes such as `2GiB`.
//!
//! These are public so that front ends can word their own messages as this crate does.

use std::borrow::Cow;

use twolayer::{AttributeType, Value};

/// Returns the text that CSV output has for the value of an attribute, or `None` for a null.
///
/// ```
/// use twolayer::{AttributeType, Value};
///
/// let text = twolayer_io::text::value_text(Value::Date(365), &AttributeType::Date);
/// assert_eq!(text.unwrap(), "1971-01-01");
/// ```
pub fn value_text<'a>(value: Value<'a>, kind: &AttributeType) -> Option<Cow<'a, str>> {
    crate::table::Value::of_attribute(value, kind).map(|value| value.into_text())
}

/// Escapes control characters, so that text from a file cannot send commands to a terminal.
///
/// ```
/// assert_eq!(twolayer_io::text::printable("a\x1b[2J"), r"a\u{1b}[2J");
/// ```
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        if is_unprintable(character) {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe
}

/// Returns whether a character is a control character, or changes the direction of the text.
pub(crate) fn is_unprintable(character: char) -> bool {
    character.is_control() || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Puts a value from a file in quotes, and cuts it to a length that suits a message.
pub(crate) fn quoted(value: &[u8]) -> String {
    const MAX_CHARACTERS: usize = 40;
    let text = String::from_utf8_lossy(value);
    match text.char_indices().nth(MAX_CHARACTERS) {
        Some((end, _)) => format!("\"{}…\"", &text[..end]),
        None => format!("\"{text}\""),
    }
}

/// Cuts text to 80 characters and an ellipsis. It suits CRS names, which may be whole definitions.
pub fn shortened(text: &str) -> String {
    text.char_indices().nth(80).map_or(text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

/// Formats a number with thousands separators: `1234567` becomes `1,234,567`.
pub fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// Formats a count with a noun whose plural adds an s, as in `1 row` and `1,000 rows`.
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// Joins coordinates with commas, each with enough digits to parse back exactly.
///
/// ```
/// assert_eq!(twolayer_io::text::coordinates(&[-74.0, 40.71]), "-74,40.71");
/// ```
pub fn coordinates(values: &[f64]) -> String {
    let number = |value: &f64| format!("{value:?}").trim_end_matches(".0").to_owned();
    Vec::from_iter(values.iter().map(number)).join(",")
}

/// Parses a size such as `500M` or `2GiB`, and returns it in bytes.
///
/// As in `sort` and `dd`, `G` and `GiB` are powers of 1,024, and `GB` is a power of 1,000.
///
/// # Errors
/// Returns a sentence that says what was expected if the text is not a size of at least one byte.
/// A number below 100,000 must have a unit, because the user has most likely forgotten it.
///
/// ```
/// assert_eq!(twolayer_io::text::parse_size("1.5 GiB"), Ok(3 << 29));
/// ```
pub fn parse_size(text: &str) -> Result<u64, &'static str> {
    let text = text.trim().to_ascii_lowercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let (prefix, rest) = unit.split_at_checked(1).unwrap_or_default();
    let power = ["k", "m", "g", "t"].iter().zip(1..).find(|it| *it.0 == prefix).map(|it| it.1);
    let factor = match (power, rest) {
        (Some(power), "" | "i" | "ib") => Some(1024_f64.powi(power)),
        (Some(power), "b") => Some(1000_f64.powi(power)),
        _ => matches!(unit, "" | "b").then_some(1.0),
    };
    let bytes =
        number.trim().parse::<f64>().ok().zip(factor).map(|(number, factor)| number * factor);
    match bytes {
        Some(1.0..1e5) if unit.is_empty() => Err("give a unit, as in 500M or 2GiB"),
        Some(bytes @ 1.0..) => Ok(bytes as u64),
        _ => Err("expected a size, such as 500M or 2GiB"),
    }
}

#[cfg(test)]
mod tests {
    use super::parse_size;

    #[test]
    fn sizes_are_parsed_as_sort_and_dd_parse_them() {
        for text in ["1.5G", "1.5 GiB", "1536m", "1536Mi", "1610612736", "1610612736B"] {
            assert_eq!(parse_size(text), Ok(3 << 29), "{text}");
        }
        assert_eq!(parse_size("64MB"), Ok(64_000_000));
        for text in ["", "G", "0", "0G", "-1G", "512", "1X", "1GBB", "1,5G", "nan", "1é", "50%"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
