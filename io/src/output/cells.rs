//! Writing the cells of the text formats. Text is escaped so that a spreadsheet or a terminal
//! cannot execute it.

use std::io::Write;

use super::digits::push_integer;
use super::options::{OutputFormat, OutputOptions};
use super::tokens::{push_json, push_number};
use super::{geojson, wkt};
use crate::error::Result;
use crate::table::Value;
use crate::text::printable;

/// How the cells of a row are written: as CSV, or as the members of a JSON object.
#[derive(Clone, Copy, Debug)]
pub(super) struct CellFormat {
    pub(super) format: OutputFormat,
    /// Whether control characters are escaped in CSV, because the output goes to a terminal.
    is_terminal: bool,
    /// Whether CSV text that looks like a formula gets a `'` before it.
    guards_formulas: bool,
}

impl CellFormat {
    pub(super) fn new(options: &OutputOptions, is_terminal: bool) -> Self {
        Self { format: options.format, is_terminal, guards_formulas: !options.allow_formulas }
    }

    fn is_csv(self) -> bool {
        self.format == OutputFormat::Csv
    }

    /// Returns what comes before the first row. Only CSV has the `names`, and only GeoJSON the `crs`.
    pub(super) fn header<'a>(
        self,
        names: impl Iterator<Item = &'a str>,
        crs: Option<&str>,
    ) -> Vec<u8> {
        let mut header = Vec::new();
        if self.is_csv() {
            for (position, name) in names.enumerate() {
                header.extend((position > 0).then_some(b','));
                self.push_text(&mut header, name);
            }
            header.push(b'\n');
        } else if self.format == OutputFormat::GeoJson {
            geojson::push_collection_start(&mut header, crs);
        }
        header
    }

    /// Returns what comes before each cell of a column: a comma in CSV, or a key in JSON.
    pub(super) fn cell_start(self, name: &str, is_first: bool) -> Vec<u8> {
        let mut start = Vec::from_iter((!is_first).then_some(b','));
        if !self.is_csv() {
            start.extend(is_first.then_some(b'{'));
            push_json(&mut start, name);
            start.push(b':');
        }
        start
    }

    pub(super) fn row_end(self) -> &'static [u8] {
        match self.format {
            OutputFormat::JsonLines => b"}\n",
            OutputFormat::GeoJson => b"}}",
            _ => b"\n",
        }
    }

    /// Appends a value or a null. In JSON, numbers and booleans are not quoted.
    #[inline]
    pub(super) fn push_value(self, buffer: &mut Vec<u8>, value: Option<Value<'_>>) {
        let Some(value) = value else { return self.push_null(buffer) };
        match value {
            Value::UInt(number) => push_integer(buffer, number),
            Value::Int(number) => {
                buffer.extend((number < 0).then_some(b'-'));
                push_integer(buffer, number.unsigned_abs());
            }
            // JSON has neither NaN nor infinity.
            Value::Float32(number) if !self.is_csv() && !number.is_finite() => {
                self.push_null(buffer)
            }
            Value::Float64(number) if !self.is_csv() && !number.is_finite() => {
                self.push_null(buffer)
            }
            Value::Text(text) => self.push_text(buffer, &text),
            Value::Json(text) => self.push_text(buffer, text),
            Value::Bytes(_) | Value::Date(_) | Value::Time { .. } | Value::Timestamp { .. }
                if !self.is_csv() =>
            {
                _ = write!(buffer, "\"{value}\"");
            }
            // The text of any other value has nothing to escape.
            _ => _ = write!(buffer, "{value}"),
        }
    }

    pub(super) fn push_distance(self, buffer: &mut Vec<u8>, distance: f64) {
        if distance.is_finite() || self.is_csv() {
            push_number(buffer, distance)
        } else {
            self.push_null(buffer)
        }
    }

    /// Appends a shape as WKT.
    pub(super) fn push_shape(self, buffer: &mut Vec<u8>, wkb: &[u8]) -> Result<()> {
        self.push_text(buffer, &wkt::text_of(wkb)?);
        Ok(())
    }

    fn push_null(self, buffer: &mut Vec<u8>) {
        if !self.is_csv() {
            buffer.extend(b"null");
        }
    }

    /// Appends a JSON string, or a CSV cell in quotes if it needs them.
    fn push_text(self, buffer: &mut Vec<u8>, text: &str) {
        if !self.is_csv() {
            return push_json(buffer, text);
        }
        let guard = if self.guards_formulas && is_formula(text) { "'" } else { "" };
        let escaped = self.is_terminal.then(|| printable(text));
        let text = escaped.as_deref().unwrap_or(text);
        // Some spreadsheets also split cells at semicolons and tabs.
        if text.contains([',', '"', '\n', '\r', ';', '\t']) || text.trim() != text {
            let _ = write!(buffer, "\"{guard}{}\"", text.replace('"', "\"\""));
        } else {
            buffer.extend_from_slice(guard.as_bytes());
            buffer.extend_from_slice(text.as_bytes());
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
