//! The metadata section: a list of named values.

use byteorder::{ByteOrder, LittleEndian, ReadBytesExt};

use crate::{FormatError, values};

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

/// The named values of a file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Metadata {
    /// The coordinate reference system, if it is known.
    pub crs: Option<String>,
    /// How the cuts were chosen.
    pub tiling: TilingRule,
    /// The greatest id of the earlier generations, if they had any.
    pub greatest_id: Option<u64>,
    /// The names of the values that the payloads hold, if they hold any.
    pub fields: Vec<String>,
    /// The names and values that this release does not know. A rewrite of the file keeps them.
    pub others: Vec<[Vec<u8>; 2]>,
}

impl Metadata {
    /// The bytes of the section.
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

    /// Reads the section.
    pub fn parse(mut bytes: &[u8]) -> Result<Self, FormatError> {
        let mut metadata = Self::default();
        while !bytes.is_empty() {
            let (name, value) = (take(&mut bytes)?, take(&mut bytes)?);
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
    fn a_cut_value_is_an_error() {
        let bytes = Metadata::default().encode();
        for length in 1..bytes.len() {
            assert!(Metadata::parse(&bytes[..length]).is_err(), "{length} bytes");
        }
    }
}
