//! The metadata section: a list of named values.

use byteorder::{ByteOrder, LittleEndian, ReadBytesExt};

use crate::FormatError;

/// How the cuts were chosen, so that a rewrite of the file can choose them the same way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TilingRule {
    /// From the data.
    #[default]
    Auto,
    /// An even grid over the extent.
    Even {
        /// The columns asked for.
        columns: u32,
        /// The rows asked for.
        rows: u32,
    },
    /// Given from outside.
    Fixed,
}

/// The values that version 1 defines.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Metadata {
    /// The coordinate reference system, if it is known.
    pub crs: Option<String>,
    /// How the cuts were chosen.
    pub tiling: TilingRule,
}

impl Metadata {
    /// The bytes of the section.
    pub fn encode(&self) -> Vec<u8> {
        let tiling = match self.tiling {
            TilingRule::Auto => "auto".to_owned(),
            TilingRule::Even { columns, rows } => format!("even {columns} {rows}"),
            TilingRule::Fixed => "fixed".to_owned(),
        };
        let crs = self.crs.as_deref().map(|crs| ["crs", crs]);
        let mut bytes = Vec::new();
        for text in crs.into_iter().chain([["tiling", &tiling]]).flatten() {
            let mut length = [0; 8];
            LittleEndian::write_u64(&mut length, text.len() as u64);
            bytes.extend(length);
            bytes.extend(text.bytes());
        }
        bytes
    }

    /// Reads the section, passing over names that it does not know.
    pub fn parse(mut bytes: &[u8]) -> Result<Self, FormatError> {
        let mut metadata = Self::default();
        while !bytes.is_empty() {
            let (name, value) = (take(&mut bytes)?, take(&mut bytes)?);
            let text = || str::from_utf8(value).map_err(|_| malformed("is not UTF-8"));
            match name {
                b"crs" => metadata.crs = Some(text()?.to_owned()),
                b"tiling" => metadata.tiling = parse_tiling(text()?),
                _ => {}
            }
        }
        Ok(metadata)
    }
}

/// A rule that a later release defines reads as fixed: the cuts in the file are all that is known.
fn parse_tiling(text: &str) -> TilingRule {
    let even = || {
        let (columns, rows) = text.strip_prefix("even ")?.split_once(' ')?;
        Some(TilingRule::Even { columns: columns.parse().ok()?, rows: rows.parse().ok()? })
    };
    if text == "auto" { TilingRule::Auto } else { even().unwrap_or(TilingRule::Fixed) }
}

fn take<'a>(bytes: &mut &'a [u8]) -> Result<&'a [u8], FormatError> {
    let length = bytes.read_u64::<LittleEndian>().ok().and_then(|n| usize::try_from(n).ok());
    length.and_then(|n| bytes.split_off(..n)).ok_or_else(|| malformed("runs past its section"))
}

fn malformed(fault: &str) -> FormatError {
    FormatError::Malformed(format!("a metadata value {fault}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_survive_beside_unknown_ones() {
        let even = TilingRule::Even { columns: 4, rows: 30 };
        for tiling in [TilingRule::Auto, TilingRule::Fixed, even] {
            let metadata = Metadata { crs: Some("EPSG:4326".into()), tiling };
            let mut bytes = b"\x01\0\0\0\0\0\0\0?\x02\0\0\0\0\0\0\0\xff\xfe".to_vec();
            bytes.extend(metadata.encode());
            assert_eq!(Metadata::parse(&bytes), Ok(metadata));
        }
    }

    #[test]
    fn a_cut_value_is_an_error() {
        let bytes = Metadata::default().encode();
        for length in 1..bytes.len() {
            assert!(Metadata::parse(&bytes[..length]).is_err(), "{length} bytes");
        }
    }
}
