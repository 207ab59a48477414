//! The text of dBASE's numeric fields, which each writer pads and spells in its own way.

use std::borrow::Cow;

/// Returns the text of the number in a cell that has no spaces around it, or `None` if it is null.
///
/// The zeros that pad a fraction to the field's width are removed: `2.500` becomes `2.5`, and `2.000`
/// becomes `2`. Other text is changed only if programs would not read it as the number that it is.
pub fn normalise(cell: &[u8]) -> Option<Cow<'_, [u8]>> {
    let is_plain = |byte: &u8| matches!(byte, b'0'..=b'9' | b'.' | b'-' | b'+');
    if cell.iter().all(is_plain) {
        return cell.iter().any(u8::is_ascii_digit).then(|| without_padding(cell).into());
    }
    let contains = |part: &[u8]| cell.windows(part.len()).any(|it| it == part);
    // Stars stand for a number that did not fit, and Microsoft's C library writes `1.#INF` and `1.#QNAN`.
    if contains(b"#INF") {
        return Some(if cell[0] == b'-' { &b"-inf"[..] } else { b"inf" }.into());
    } else if cell[0] == b'*' || contains(b".#") {
        return None;
    }
    // Some writers use their locale's decimal comma, and Fortran marks an exponent with a D.
    let respell = |&byte: &u8| match byte {
        b',' => b'.',
        b'D' | b'd' => b'E',
        other => other,
    };
    let text = Vec::from_iter(cell.iter().map(respell));
    Some(match fast_float2::parse::<f64, _>(&text) {
        Ok(_) if text.iter().all(is_plain) => without_padding(&text).to_vec().into(),
        Ok(_) => text.into(),
        Err(_) => cell.into(),
    })
}

fn without_padding(number: &[u8]) -> &[u8] {
    if !number.contains(&b'.') {
        return number;
    }
    let padding = number.iter().rev().take_while(|&&digit| digit == b'0').count();
    match &number[..number.len() - padding] {
        b"." | b"-." | b"+." => b"0",
        digits => digits.strip_suffix(b".").unwrap_or(digits),
    }
}
