//! Writing JSON strings and floating-point numbers.

use std::io::Write;

use crate::text::is_unprintable;

/// Appends a JSON string, escaping every character that could control a terminal.
pub(super) fn push_json(buffer: &mut Vec<u8>, text: &str) {
    buffer.push(b'"');
    for character in text.chars() {
        match character {
            '"' | '\\' => buffer.extend([b'\\', character as u8]),
            '\n' => buffer.extend(b"\\n"),
            _ if is_unprintable(character) => drop(write!(buffer, "\\u{:04x}", character as u32)),
            _ => buffer.extend(character.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
    buffer.push(b'"');
}

/// Appends the shortest text that parses back to the same number.
pub(super) fn push_number(buffer: &mut Vec<u8>, number: f64) {
    let mut digits = ryu::Buffer::new();
    let digits = digits.format(number);
    buffer.extend(digits.strip_suffix(".0").unwrap_or(digits).as_bytes());
}
