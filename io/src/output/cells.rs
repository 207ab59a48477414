//! Writing single cells. Text is escaped so that a spreadsheet or a terminal cannot execute it.

use std::io::Write;

use crate::text::{is_unprintable, printable};

/// How text is escaped in CSV, in addition to the usual quoting.
#[derive(Clone, Copy, Debug)]
pub(super) struct CsvEscaping {
    /// Whether control characters are escaped, because the output goes to a terminal.
    pub(super) is_terminal: bool,
    /// Whether text that looks like a formula gets a `'` before it.
    pub(super) guards_formulas: bool,
}

impl CsvEscaping {
    /// Appends one cell, in quotes if it needs them.
    pub(super) fn push(self, buffer: &mut Vec<u8>, text: &str) {
        let guard = if self.guards_formulas && is_formula(text) { "'" } else { "" };
        let escaped = self.is_terminal.then(|| printable(text));
        let text = escaped.as_deref().unwrap_or(text);
        // Some spreadsheets also split cells at semicolons and tabs.
        if text.contains([',', '"', '\n', '\r', ';', '\t']) || text.trim() != text {
            let _ = write!(buffer, "\"{guard}{}\"", text.replace('"', "\"\""));
        } else {
            buffer.extend([guard, text].iter().flat_map(|part| part.bytes()));
        }
    }
}

/// Returns whether a spreadsheet might run a cell as a formula. A number with a sign is harmless.
fn is_formula(text: &str) -> bool {
    let is_number = || {
        let text = text.trim().replacen(',', ".", 1);
        text.parse::<f64>().is_ok() && text.contains(|it: char| it.is_ascii_digit())
    };
    text.starts_with(['\t', '\r'])
        || (text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
            && !is_number())
}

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
