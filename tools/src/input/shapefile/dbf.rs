//! The attributes of a Shapefile: a dBASE table, with a row for each shape.

use std::fs::File;
use std::io::{BufReader, Read};
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use encoding_rs::Encoding;

use crate::input::decode::{self, Guesses};

const BLOCK: usize = 32;
const END_OF_FIELDS: u8 = 0x0D;

/// The code pages that a header can name. Writers put the Western ones whatever they write, so those
/// are left to a guess.
const LANGUAGES: [(&[u8], &str); 13] = [
    (&[0x13, 0x7B], "932"),
    (&[0x4D, 0x7A], "936"),
    (&[0x4E, 0x79], "949"),
    (&[0x4F, 0x78], "950"),
    (&[0x26, 0x65], "866"),
    (&[0x50, 0x7C], "874"),
    (&[0x7D], "1255"),
    (&[0x7E], "1256"),
    (&[0xC8], "1250"),
    (&[0xC9], "1251"),
    (&[0xCA], "1254"),
    (&[0xCB], "1253"),
    (&[0xCC], "1257"),
];

pub struct Dbf {
    file: BufReader<File>,
    pub rows: u64,
    /// The name, the type and the bytes in a row of each.
    fields: Vec<(String, u8, Range<usize>)>,
    encoding: Option<&'static Encoding>,
    row: Vec<u8>,
    /// How many rows have been read.
    read: u64,
    pub guesses: Guesses,
}

impl Dbf {
    pub fn open(path: &Path, encoding: Option<&'static Encoding>) -> Result<Self> {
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
        let language = LANGUAGES.iter().find(|(ids, _)| ids.contains(&header[29]));
        let encoding = encoding.or(language.and_then(|(_, page)| decode::encoding(page).ok()));
        header.resize(header_size, 0);
        file.read_exact(&mut header[BLOCK..]).context("cannot read")?;

        let (mut fields, mut start) = (Vec::new(), 1);
        for field in
            header[BLOCK..].as_chunks::<BLOCK>().0.iter().take_while(|it| it[0] != END_OF_FIELDS)
        {
            let name = field[..11].split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii();
            let name = encoding
                .map_or_else(|| decode::guessed(name), |it| it.decode_without_bom_handling(name).0);
            let end = start + usize::from(field[16]);
            ensure!(end <= row_size, "the header is damaged: its fields are longer than its rows");
            fields.push((name.into_owned(), field[11], std::mem::replace(&mut start, end)..end));
        }
        Ok(Self {
            file,
            rows,
            fields,
            encoding,
            row: vec![0; row_size],
            read: 0,
            guesses: Guesses::default(),
        })
    }

    pub fn names(&self) -> Vec<String> {
        self.fields.iter().map(|field| field.0.clone()).collect()
    }

    /// Moves to the next row. Returns whether it has been deleted.
    pub fn advance(&mut self) -> Result<bool> {
        ensure!(
            self.read < self.rows,
            "there are more shapes than rows; the files do not belong together"
        );
        self.file.read_exact(&mut self.row).context("cannot read")?;
        self.read += 1;
        Ok(self.row[0] == b'*')
    }

    /// A cell of the current row, unless it is null.
    pub fn value(&mut self, column: usize) -> Option<String> {
        let (_, kind, bytes) = &self.fields[column];
        let whole = &self.row[bytes.clone()];
        let cell = whole.split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii_end();
        let text = match (kind, cell.trim_ascii_start()) {
            (b'I', _) if whole.len() == 4 => {
                return Some(i32::from_le_bytes(*whole.first_chunk()?).to_string());
            }
            (_, []) | (b'N' | b'F', [b'*', ..]) | (b'D', b"00000000") | (b'L', b"?") => {
                return None;
            }
            (b'L', [letter]) => return Some(b"TtYy".contains(letter).to_string()),
            (b'D', date @ [_, _, _, _, _, _, _, _]) => {
                &[&date[..4], &date[4..6], &date[6..]].join(&b'-')
            }
            // A number is padded with zeros after its point too.
            (b'N' | b'F', number)
                if number.contains(&b'.') && number.iter().all(|it| !it.is_ascii_alphabetic()) =>
            {
                let digits = &number[..=number.iter().rposition(|&digit| digit != b'0')?];
                digits.strip_suffix(b".").filter(|it| !it.is_empty()).unwrap_or(digits)
            }
            (b'N' | b'F', number) => number,
            _ => cell,
        };
        Some(match self.encoding {
            Some(encoding) => encoding.decode_without_bom_handling(text).0.into_owned(),
            None => self.guesses.text(text, self.read - 1).into_owned(),
        })
    }
}
