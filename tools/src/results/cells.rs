//! Users' text, written so that it stays text.

use std::io::Write;

use crate::text::{is_unprintable, printable};

/// How text goes into CSV.
#[derive(Clone, Copy)]
pub(super) struct CsvText {
    pub(super) is_terminal: bool,
    pub(super) guards_formulas: bool,
}

impl CsvText {
    pub(super) fn push(self, buffer: &mut Vec<u8>, text: &str) {
        let guard = if self.guards_formulas && is_formula(text) { "'" } else { "" };
        let spelled = self.is_terminal.then(|| printable(text));
        let text = spelled.as_deref().unwrap_or(text);
        // Some spreadsheets part cells at semicolons and tabs too.
        if text.contains([',', '"', '\n', '\r', ';', '\t']) || text.trim() != text {
            let _ = write!(buffer, "\"{guard}{}\"", text.replace('"', "\"\""));
        } else {
            buffer.extend([guard, text].iter().flat_map(|part| part.bytes()));
        }
    }
}

/// Whether a spreadsheet might run a cell. A signed number is only a number.
fn is_formula(text: &str) -> bool {
    let is_number = || {
        let text = text.trim().replacen(',', ".", 1);
        text.parse::<f64>().is_ok() && text.contains(|it: char| it.is_ascii_digit())
    };
    text.starts_with(['\t', '\r'])
        || (text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
            && !is_number())
}

/// Appends a JSON string with no raw character that could steer a terminal.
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

/// Appends the fewest digits that read back as the same number.
pub(super) fn push_number(buffer: &mut Vec<u8>, number: f64) {
    let mut digits = ryu::Buffer::new();
    let digits = digits.format(number);
    buffer.extend(digits.strip_suffix(".0").unwrap_or(digits).as_bytes());
}
