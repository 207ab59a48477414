//! Parsing a point from one cell that has a latitude and a longitude, such as `(40.71, -74.01)`.

use std::borrow::Cow;

use super::numbers::{is_null, unquoted};
use crate::text::quoted;

/// Returns the x (longitude) and y (latitude) of a cell that has the latitude first, or `None` if
/// the cell is empty or stands for null.
///
/// A comma, a semicolon or a space separates the two numbers, and brackets may enclose them. Text
/// on the lines above the brackets, such as an address, is ignored. A number may have a decimal
/// comma, and may end with `°` or with the letter of its hemisphere.
///
/// # Errors
/// Returns the cause if the cell is not two numbers, or if they are out of range for degrees.
pub(crate) fn parse_lat_lon(cell: &[u8]) -> Result<Option<[f64; 2]>, String> {
    // Latin-1 is enough for any other text, because only its degree sign matters.
    let text = str::from_utf8(cell)
        .map_or_else(|_| cell.iter().map(|&byte| char::from(byte)).collect(), Cow::from);
    let text = without_brackets(unquoted(&text));
    let is_missing = |part: &str| is_null(part.as_bytes()) || part.eq_ignore_ascii_case("nan");
    if text.split([',', ';']).map(str::trim).all(is_missing) {
        return Ok(None);
    }
    let Some([latitude, longitude]) = split(text) else {
        return Err(format!("expected a latitude and a longitude, found {}", quoted(cell)));
    };
    if latitude.abs() > 90.0 {
        return Err(format!("the latitude must come first, but {latitude} is beyond ±90"));
    }
    if longitude.abs() > 360.0 {
        return Err(format!("the longitude {longitude} is beyond ±360"));
    }
    Ok(Some([longitude, latitude]))
}

/// Returns whether a cell is a latitude and a longitude, and could not be one number such as `4,5`.
pub(crate) fn is_lat_lon(cell: &[u8]) -> bool {
    const MAX_BYTES: usize = 1000;
    cell.len() <= MAX_BYTES && cell.contains(&b'.') && matches!(parse_lat_lon(cell), Ok(Some(_)))
}

/// Returns the text inside the brackets on the last line, or all of the text if there are none.
fn without_brackets(text: &str) -> &str {
    let last_line = text.rsplit(['\n', '\r']).next().unwrap_or(text).trim_start();
    let inside = |(open, close)| last_line.strip_prefix(open)?.strip_suffix(close);
    [('(', ')'), ('[', ']'), ('{', '}')].into_iter().find_map(inside).unwrap_or(text).trim()
}

/// Returns the latitude and the longitude. The separators are tried from the least ambiguous,
/// because a comma may also be a decimal mark and a space may also precede a hemisphere.
fn split(text: &str) -> Option<[f64; 2]> {
    [";", ", ", ",", " ", "\t"].into_iter().find_map(|separator| {
        // With more than one bare comma, it is unknown which of them are decimal marks.
        if separator == "," && text.matches(',').count() > 1 {
            return None;
        }
        text.match_indices(separator).take(3).find_map(|(at, _)| {
            Some([degrees(&text[..at], ['N', 'S'])?, degrees(&text[at + 1..], ['E', 'W'])?])
        })
    })
}

/// Parses a finite angle. `positive` and `negative` are the letters of its two hemispheres.
fn degrees(text: &str, [positive, negative]: [char; 2]) -> Option<f64> {
    let text = text.trim();
    let (text, sign) = match (text.strip_suffix(positive), text.strip_suffix(negative)) {
        (None, None) => (text, 1.0),
        _ if text.starts_with(['-', '\u{2212}']) => return None,
        (Some(rest), _) => (rest, 1.0),
        (_, Some(rest)) => (rest, -1.0),
    };
    let number = text.trim_end_matches(['°', ' ']);
    let value: f64 = fast_float2::parse(number)
        .or_else(|_| fast_float2::parse(number.replace(',', ".").replace('\u{2212}', "-")))
        .ok()?;
    value.is_finite().then_some(sign * value)
}

#[cfg(test)]
mod tests {
    use super::parse_lat_lon;

    #[test]
    fn a_latitude_and_a_longitude_may_be_written_in_many_ways() {
        for cell in [
            "40.71, -74.01",
            "(40.71,-74.01)",
            "[ 40.71 -74.01 ]",
            "40,71; -74,01",
            "40,71, -74,01",
            "40,71 \u{2212}74,01",
            "(40.71°, -74.01°)",
            "40.71° N 74.01° W",
            "1 Main St (rear)\r\nNew York, NY\r\n(40.71, -74.01)",
        ] {
            assert_eq!(parse_lat_lon(cell.as_bytes()), Ok(Some([-74.01, 40.71])), "{cell}");
        }
        for cell in ["", "NULL", "(, )", "nan, nan"] {
            assert_eq!(parse_lat_lon(cell.as_bytes()), Ok(None), "{cell}");
        }
        for cell in
            ["40.71", "40.71,", "1, 2, 3", "40,71,-74,01", "91, 0", "0, 361", "inf, 0", "(1, 2"]
        {
            assert!(parse_lat_lon(cell.as_bytes()).is_err(), "{cell}");
        }
    }
}
