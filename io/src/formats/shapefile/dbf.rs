//! The attributes of a Shapefile: a dBASE table with one fixed-width row for each shape.

use std::borrow::Cow;
use std::cell::Cell;
use std::fs::File;
use std::io::{BufReader, Read};
use std::ops::Range;
use std::path::Path;

use arrow_schema::DataType;

use super::{numbers, table_sample};
use crate::error::{IoContext, Result, ensure};
use crate::formats::decode::{self, EncodingGuesses};
use crate::options::Encoding;
use crate::table::Value;

/// The size in bytes of the fixed part of the header, and of each field descriptor after it.
const BLOCK: usize = 32;
const END_OF_FIELDS: u8 = 0x0D;
/// An amount of money is an integer that has this many digits after the decimal point.
const MONEY_SCALE: u8 = 4;

/// An open table, positioned at one row.
pub struct Dbf {
    file: BufReader<File>,
    /// The number of rows that the header declares.
    pub rows: u64,
    fields: Vec<Field>,
    /// The encoding of the text, or `None` if it must be guessed for each value.
    encoding: Option<Encoding>,
    /// The bytes of the current row. The first is `*` if the row has been deleted.
    row: Vec<u8>,
    rows_read: u64,
    pub guesses: Cell<EncodingGuesses>,
}

struct Field {
    name: String,
    /// The dBASE type: `C` for text, `N` or `F` for a number as text, `D` for a date or `L` for a
    /// boolean. FoxPro adds `I`, `B` and `Y` for a binary integer, double and amount of money.
    /// Any other type is read as text.
    kind: u8,
    /// The number of digits after the decimal point.
    decimals: u8,
    /// The field's bytes within a row.
    range: Range<usize>,
}

impl Dbf {
    /// Opens the table and reads its header. `encoding` overrides any that the header names.
    pub fn open(path: &Path, encoding: Option<Encoding>) -> Result<Self> {
        let file = File::open(path).context("cannot open")?;
        let (length, mut file, mut header) =
            (file.metadata()?.len(), BufReader::with_capacity(1 << 16, file), vec![0; BLOCK]);
        file.read_exact(&mut header).context("the header is truncated")?;
        let rows = u64::from(u32::from_le_bytes(header.as_chunks().0[1]));
        let [header_size, row_size] =
            [4, 5].map(|at| usize::from(u16::from_le_bytes(header.as_chunks().0[at])));
        ensure!(header_size >= BLOCK && (row_size > 0 || rows == 0), "the header is damaged");
        ensure!(
            header_size as u64 + rows * row_size as u64 <= length,
            "it is too short for the {rows} rows that it declares; it is truncated"
        );
        let encoding = encoding.or_else(|| {
            let declared = Encoding::from_dbase_header(header[29])?;
            (!decode::contradicts_dos_page(&table_sample(path), declared)).then_some(declared)
        });
        header.resize(header_size, 0);
        file.read_exact(&mut header[BLOCK..]).context("cannot read")?;

        // The first field starts after the row's deletion flag.
        let (mut fields, mut start) = (Vec::new(), 1);
        let descriptors = header[BLOCK..].as_chunks::<BLOCK>().0;
        for descriptor in descriptors.iter().take_while(|it| it[0] != END_OF_FIELDS) {
            let name = until_nul(&descriptor[..11]).trim_ascii();
            let name = encoding.map_or_else(|| decode::guess(name), |it| it.decode(name));
            let end = start + usize::from(descriptor[16]);
            ensure!(end <= row_size, "the header is damaged: its fields are longer than its rows");
            let range = std::mem::replace(&mut start, end)..end;
            fields.push(Field {
                name: name.into(),
                kind: descriptor[11],
                decimals: descriptor[17],
                range,
            });
        }
        let (row, guesses) = (vec![0; row_size], Cell::default());
        Ok(Self { file, rows, fields, encoding, row, rows_read: 0, guesses })
    }

    /// Returns the name and the type of each column.
    pub fn columns(&self) -> impl Iterator<Item = (String, DataType)> {
        self.fields.iter().map(|field| {
            let data_type = match (field.kind, field.decimals) {
                (b'I', _) | (b'N', 0) => DataType::Int64,
                (b'N' | b'F', _) => DataType::Float64,
                (b'B', _) if field.range.len() == 8 => DataType::Float64,
                (b'Y', _) => DataType::Decimal128(19, MONEY_SCALE as i8),
                (b'D', _) => DataType::Date32,
                (b'L', _) => DataType::Boolean,
                _ => DataType::Utf8,
            };
            (field.name.clone(), data_type)
        })
    }

    /// Moves to the next row. Returns whether that row has been deleted.
    pub fn advance(&mut self) -> Result<bool> {
        ensure!(
            self.rows_read < self.rows,
            "there are more shapes than rows; the files do not belong together"
        );
        self.file.read_exact(&mut self.row).context("cannot read")?;
        self.rows_read += 1;
        Ok(self.row[0] == b'*')
    }

    /// Returns a value of the current row, or `None` if it is null.
    pub fn value(&self, column: usize) -> Option<Value<'_>> {
        let Field { kind, range, .. } = &self.fields[column];
        let bytes = &self.row[range.clone()];
        let cell = until_nul(bytes).trim_ascii_end();
        Some(match (kind, cell.trim_ascii_start()) {
            (b'I', _) if bytes.len() == 4 => {
                Value::Int(i32::from_le_bytes(*bytes.first_chunk()?).into())
            }
            (b'B', _) if bytes.len() == 8 => {
                Value::Float64(f64::from_le_bytes(*bytes.first_chunk()?))
            }
            (b'Y', _) if bytes.len() == 8 => {
                let digits = i64::from_le_bytes(*bytes.first_chunk()?).into();
                Value::Decimal { digits, scale: MONEY_SCALE }
            }
            // Each type has its own way to write null.
            (_, []) | (b'D', b"00000000") | (b'L', b"?") => {
                return None;
            }
            (b'L', [letter]) => Value::Bool(b"TtYy".contains(letter)),
            (b'D', date @ [_, _, _, _, _, _, _, _]) => {
                let iso_8601 = [&date[..4], &date[4..6], &date[6..]].join(&b'-');
                Value::Text(self.decode(&iso_8601).into_owned().into())
            }
            (b'N' | b'F', number) => Value::Numeral(match numbers::normalise(number)? {
                Cow::Borrowed(text) => self.decode(text),
                Cow::Owned(text) => self.decode(&text).into_owned().into(),
            }),
            _ => Value::Text(self.decode(cell)),
        })
    }

    fn decode<'a>(&self, bytes: &'a [u8]) -> Cow<'a, str> {
        if let Some(encoding) = self.encoding {
            return encoding.decode(bytes);
        }
        let mut guesses = self.guesses.get();
        let text = guesses.decode(bytes, self.rows_read - 1);
        self.guesses.set(guesses);
        text
    }
}

fn until_nul(bytes: &[u8]) -> &[u8] {
    bytes.split(|&byte| byte == 0).next().unwrap_or_default()
}
