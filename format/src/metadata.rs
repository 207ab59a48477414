//! The `metadata` section: a list of name-value pairs that describe the index as a whole.

use byteorder::{ByteOrder, LittleEndian, ReadBytesExt};

use crate::{FormatError, values};

/// How the tile boundaries were chosen. It is recorded so that a compaction or a copy can choose
/// them in the same way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TilingRule {
    /// The boundaries adapt to the distribution of the data.
    #[default]
    Auto,
    /// Tiles of equal size cover the data's extent.
    Even {
        /// The number of columns that was requested. The file may have fewer.
        columns: u32,
        /// The number of rows that was requested. The file may have fewer.
        rows: u32,
    },
    /// The boundaries were supplied to the builder, for example from another index.
    Fixed,
}

/// The decoded contents of the `metadata` section.
///
/// ```
/// use twolayer_format::Metadata;
///
/// let metadata = Metadata { crs: Some("EPSG:4326".into()), ..Metadata::default() };
/// assert_eq!(Metadata::parse(&metadata.encode()), Ok(metadata));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Metadata {
    /// The coordinate reference system, if it is known.
    pub crs: Option<String>,
    /// How the tile boundaries were chosen.
    pub tiling: TilingRule,
    /// The maximum id that the index contained before this file was written, including the ids of
    /// objects that were since removed. `None` if it never contained any.
    pub greatest_id: Option<u64>,
    /// The names of the fields whose values are in each payload. If this is empty, payloads are
    /// arbitrary bytes.
    pub fields: Vec<String>,
    /// The name-value pairs that this release does not know. A compaction or a copy preserves them.
    pub others: Vec<[Vec<u8>; 2]>,
}

impl Metadata {
    /// Returns the bytes of the section.
    pub fn encode(&self) -> Vec<u8> {
        let tiling = match self.tiling {
            TilingRule::Auto => "auto".to_owned(),
            TilingRule::Even { columns, rows } => format!("even {columns} {rows}"),
            TilingRule::Fixed => "fixed".to_owned(),
        };
        let greatest_id = self.greatest_id.map(|id| id.to_string());
        let known = [
            ("crs", self.crs.as_ref()),
            ("tiling", Some(&tiling)),
            ("greatest-id", greatest_id.as_ref()),
        ];
        let known = known
            .into_iter()
            .filter_map(|(name, value)| Some([name.as_bytes(), value?.as_bytes()]));
        let mut fields = Vec::new();
        self.fields.iter().for_each(|name| values::push(&mut fields, Some(name)));
        let known = known.chain((!fields.is_empty()).then_some([&b"fields"[..], &fields]));
        let mut bytes = Vec::new();
        for text in known.flatten().chain(self.others.iter().flatten().map(Vec::as_slice)) {
            let mut length = [0; 8];
            LittleEndian::write_u64(&mut length, text.len() as u64);
            bytes.extend(length);
            bytes.extend(text);
        }
        bytes
    }

    /// Decodes the section. Pairs with unknown names are collected in [`others`](Self::others).
    ///
    /// # Errors
    /// Returns [`FormatError::Malformed`] if a name or value is truncated, or if the value of a
    /// known name is invalid.
    pub fn parse(mut bytes: &[u8]) -> Result<Self, FormatError> {
        let mut metadata = Self::default();
        while !bytes.is_empty() {
            let (name, value) =
                (take_length_prefixed(&mut bytes)?, take_length_prefixed(&mut bytes)?);
            let text = || str::from_utf8(value).map_err(|_| malformed("is not UTF-8"));
            match name {
                b"crs" => metadata.crs = Some(text()?.to_owned()),
                b"tiling" => metadata.tiling = parse_tiling(text()?),
                b"greatest-id" => {
                    metadata.greatest_id = Some(text()?.parse().map_err(|_| malformed("is no id"))?)
                }
                b"fields" => {
                    let names = values::parse(value).and_then(|names| {
                        names.into_iter().map(|name| name.map(str::to_owned)).collect()
                    });
                    metadata.fields = names.ok_or_else(|| malformed("is no list of names"))?;
                }
                _ => metadata.others.push([name.to_vec(), value.to_vec()]),
            }
        }
        Ok(metadata)
    }
}

/// Parses the `tiling` value. An unknown rule, which a later release may define, is treated as
/// `Fixed`, because the boundaries in the file are then all that we know.
fn parse_tiling(text: &str) -> TilingRule {
    let even = || {
        let (columns, rows) = text.strip_prefix("even ")?.split_once(' ')?;
        Some(TilingRule::Even { columns: columns.parse().ok()?, rows: rows.parse().ok()? })
    };
    if text == "auto" { TilingRule::Auto } else { even().unwrap_or(TilingRule::Fixed) }
}

/// Removes a `u64` length and that many bytes from the front of `bytes`, and returns those bytes.
fn take_length_prefixed<'a>(bytes: &mut &'a [u8]) -> Result<&'a [u8], FormatError> {
    let length = bytes.read_u64::<LittleEndian>().ok().and_then(|n| usize::try_from(n).ok());
    length.and_then(|n| bytes.split_off(..n)).ok_or_else(|| malformed("runs past its section"))
}

fn malformed(problem: &str) -> FormatError {
    FormatError::Malformed(format!("a metadata value {problem}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_and_unknown_values_round_trip() {
        let even = TilingRule::Even { columns: 4, rows: 30 };
        for tiling in [TilingRule::Auto, TilingRule::Fixed, even] {
            let others = vec![[b"?".to_vec(), b"\xff\xfe".to_vec()]];
            let metadata = Metadata {
                crs: Some("EPSG:4326".into()),
                tiling,
                greatest_id: Some(u64::MAX),
                fields: vec!["name".into(), "a,b".into()],
                others,
            };
            assert!(metadata.encode().ends_with(b"\x01\0\0\0\0\0\0\0?\x02\0\0\0\0\0\0\0\xff\xfe"));
            assert_eq!(Metadata::parse(&metadata.encode()), Ok(metadata));
        }
    }

    #[test]
    fn a_truncated_value_is_an_error() {
        let bytes = Metadata::default().encode();
        for length in 1..bytes.len() {
            assert!(Metadata::parse(&bytes[..length]).is_err(), "{length} bytes");
        }
    }
}
