//! Text encodings, and the many ways in which people and programs spell their names.
//!
//! The encoding_rs crate has the encodings of the web, and the oem_cp crate has the DOS code pages.

use std::borrow::Cow;
use std::str::FromStr;

use oem_cp::code_table::DECODING_TABLE_CP_MAP as DOS_TABLES;

use crate::error::{Error, Result};

/// A text encoding.
///
/// It parses from a name such as `utf-8`, `latin_1` or `Shift JIS`, or from the number of a Windows
/// or DOS code page, such as `1251`, `CP-850` or `ANSI 1252`. Case and punctuation are ignored.
/// `ANSI` alone is Windows-1252, and a dBASE language driver such as `LDID/201` is its code page.
///
/// ```
/// use twolayer_io::Encoding;
///
/// assert_eq!("ISO 8859-2".parse::<Encoding>()?, "28592".parse()?);
/// assert!("utf-7".parse::<Encoding>().is_err());
/// # Ok::<(), twolayer_io::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(Kind);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Web(&'static encoding_rs::Encoding),
    /// The number of a DOS code page. Each has one byte for a character, and extends ASCII.
    Dos(u16),
}

/// Labels that encoding_rs knows, each with its other names: Python's, and its Windows code page.
const ALIASES: &[(&str, &[&str])] = &[
    ("utf-8", &["65001", "u8", "utf", "utf8sig", "utf8bom", "utf8mb4"]),
    ("utf-16le", &["1200", "u16"]),
    ("utf-16be", &["1201"]),
    ("windows-1252", &["ansi", "mbcs"]),
    ("ascii", &["367", "646", "20127"]),
    ("latin1", &["819", "8859", "latin"]),
    ("iso-8859-13", &["l7", "latin7"]),
    ("iso-8859-14", &["l8", "latin8"]),
    ("iso-8859-15", &["latin9"]),
    ("iso-8859-16", &["l10", "latin10"]),
    ("ibm866", &["866"]),
    ("koi8-r", &["20866"]),
    ("koi8-u", &["21866"]),
    ("macintosh", &["10000", "macroman"]),
    ("x-mac-cyrillic", &["10007", "maccyrillic"]),
    ("tis-620", &["thai"]),
    ("shift_jis", &["932"]),
    ("euc-jp", &["20932", "51932", "ujis"]),
    ("iso-2022-jp", &["50220"]),
    ("gbk", &["936", "euccn"]),
    ("gb18030", &["54936"]),
    ("big5", &["950", "big5tw", "hkscs"]),
    ("euc-kr", &["51949", "uhc", "ksx1001"]),
];

/// The language driver ids of dBASE, apart from those below, and the code page of each.
const LANGUAGES: [(&[u8], &str); 20] = [
    (&[0x13, 0x7B], "932"),
    (&[0x4D, 0x7A], "936"),
    (&[0x4E, 0x79], "949"),
    (&[0x4F, 0x78], "950"),
    (&[0x26, 0x65], "866"),
    (&[0x1F, 0x22, 0x23, 0x40, 0x64, 0x87], "852"),
    (&[0x6A, 0x86], "737"),
    (&[0x6B, 0x88], "857"),
    (&[0x24], "860"),
    (&[0x67], "861"),
    (&[0x1C, 0x6C], "863"),
    (&[0x08, 0x17, 0x66], "865"),
    (&[0x50, 0x7C], "874"),
    (&[0x7D], "1255"),
    (&[0x7E], "1256"),
    (&[0xC8], "1250"),
    (&[0xC9], "1251"),
    (&[0xCA], "1254"),
    (&[0xCB], "1253"),
    (&[0xCC], "1257"),
];

/// The Western ids, and those of the Macintosh. Many programs write a Western id in a header
/// whatever the encoding is.
const WESTERN_LANGUAGES: [(&[u8], &str); 5] = [
    (&[0x03, 0x57, 0x58, 0x59], "1252"),
    (&[0x01, 0x09, 0x0B, 0x0D, 0x0F, 0x11, 0x15, 0x18, 0x19, 0x1B], "437"),
    (&[0x02, 0x0A, 0x0E, 0x10, 0x12, 0x14, 0x16, 0x1A, 0x1D, 0x25, 0x37], "850"),
    (&[0x04], "10000"),
    (&[0x96], "10007"),
];

impl Encoding {
    /// Returns the encoding of the language driver id in a dBASE header, if that id can be trusted.
    pub(crate) fn from_dbase_header(id: u8) -> Option<Self> {
        Self::from_language(id, &LANGUAGES)
    }

    /// Returns whether a label only stands for the code page of the computer that wrote it.
    pub(crate) fn is_system_default(label: &str) -> bool {
        matches!(&*plain_name(label), "ansi" | "system" | "ldid0" | "ldid87")
    }

    fn from_language(id: u8, table: &[(&[u8], &str)]) -> Option<Self> {
        Self::from_number(table.iter().find(|(ids, _)| ids.contains(&id))?.1)
    }

    /// Finds an encoding by a language driver id, in decimal or as `0xC9`.
    fn from_language_number(number: &str) -> Option<Self> {
        let id = number
            .strip_prefix("0x")
            .map_or_else(|| number.parse(), |it| u8::from_str_radix(it, 16))
            .ok()?;
        Self::from_dbase_header(id).or_else(|| Self::from_language(id, &WESTERN_LANGUAGES))
    }

    /// Decodes text. Bytes that are invalid in this encoding become U+FFFD.
    pub(crate) fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        match self.0 {
            Kind::Web(encoding) => encoding.decode_without_bom_handling(bytes).0,
            Kind::Dos(page) => DOS_TABLES[&page].decode_string_lossy(bytes).into(),
        }
    }

    /// Returns the encoding as encoding_rs has it, or `None` for a DOS code page that it lacks.
    pub(crate) fn as_web(self) -> Option<&'static encoding_rs::Encoding> {
        match self.0 {
            Kind::Web(encoding) => Some(encoding),
            Kind::Dos(_) => None,
        }
    }

    fn from_web_label(label: &str) -> Option<Self> {
        encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).map(Kind::Web).map(Self)
    }

    /// Finds an encoding by a name that is in lower case and has no punctuation.
    fn from_name(name: &str) -> Option<Self> {
        let alias = ALIASES.iter().find(|(_, aliases)| aliases.contains(&name));
        Self::from_web_label(alias.map_or(name, |(label, _)| label)).or_else(|| {
            // Most labels have one hyphen, as `utf-8` and `koi8-r` do.
            let hyphenated = |at| format!("{}-{}", &name[..at], &name[at..]);
            (1..name.len()).find_map(|at| Self::from_web_label(&hyphenated(at)))
        })
    }

    /// Finds an encoding by the number of a code page, or by a number such as 88591 for ISO 8859-1.
    fn from_number(digits: &str) -> Option<Self> {
        /// Windows numbers the parts of ISO 8859 from here.
        const ISO_8859: u16 = 28590;
        if let Some(part) = digits.strip_prefix("8859").filter(|part| !part.is_empty()) {
            return Self::from_web_label(&format!("iso-8859-{part}"));
        }
        let page: u16 = digits.parse().ok()?;
        Self::from_name(&page.to_string())
            .or_else(|| Self::from_web_label(&format!("windows-{page}")))
            .or_else(|| Self::from_web_label(&format!("iso-8859-{}", page.checked_sub(ISO_8859)?)))
            .or_else(|| DOS_TABLES.contains_key(&page).then_some(Self(Kind::Dos(page))))
    }
}

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(label: &str) -> Result<Self> {
        let name = plain_name(label);
        let found = match name.strip_prefix("ldid") {
            Some(number) => Self::from_language_number(number),
            None => Self::from_web_label(label)
                .or_else(|| Self::from_name(&name))
                .or_else(|| Self::from_number(name.trim_start_matches(char::is_alphabetic))),
        };
        found.ok_or_else(|| {
            Error::invalid_option("expected a name such as utf-8, windows-1251 or shift_jis")
        })
    }
}

/// Returns a label in lower case, without its punctuation.
fn plain_name(label: &str) -> String {
    /// No name is longer than this. A `.cpg` file may contain anything.
    const MAX_NAME_BYTES: usize = 64;
    let name = label.chars().filter(char::is_ascii_alphanumeric).take(MAX_NAME_BYTES);
    String::from_iter(name).to_ascii_lowercase()
}
