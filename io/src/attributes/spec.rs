//! [`AttributeSpec`], the name of a column with the type that a user has chosen for it.

use std::fmt::{self, Display};
use std::str::FromStr;

use twolayer::{Attribute, AttributeType, TimeUnit};

use super::instant::{parse_offset, zone_name};
use crate::error::{Error, Result};

/// The types that a spec can name, for messages.
pub(super) const TYPE_NAMES: &str = "bool, int, float, text, bytes, date, timestamp and decimal";

/// A column to store as an attribute, written as `NAME` or `NAME:TYPE`.
///
/// `TYPE` is `bool`, `int`, `float`, `text`, `bytes`, `date`, `timestamp` or `decimal`, in any
/// case. The last two take their details from the values, unless those are given as in
/// `timestamp(ms)`, `timestamp(ms, UTC)` and `decimal(10, 2)`.
///
/// A name may contain colons. Only a type's name counts as a type, and even that is part of the
/// name if the input has such a column, as OpenStreetMap has `survey:date`. Any name may be put in
/// double quotes, inside which a quote is written twice.
///
/// ```
/// use twolayer_io::AttributeSpec;
///
/// let specs = AttributeSpec::parse_list(r#"addr:street,price:decimal(10,2),"a,b":int"#)?;
/// assert_eq!(Vec::from_iter(specs.iter().map(|it| it.name())), ["addr:street", "price", "a,b"]);
/// assert!("price:decimal(99)".parse::<AttributeSpec>().is_err());
/// # Ok::<(), twolayer_io::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AttributeSpec {
    /// The spec as it was written.
    text: String,
    name: String,
    wanted: Option<Wanted>,
}

/// The type that a spec asks for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Wanted {
    Exactly(AttributeType),
    /// A decimal with the scale that the values need.
    AnyDecimal,
    /// A timestamp with the unit and the time zone that the values have.
    AnyTimestamp,
}

impl AttributeSpec {
    /// Returns the spec for the column of exactly this name, with the column's own type.
    pub fn named(name: impl Into<String>) -> Self {
        let name = name.into();
        Self { text: name.clone(), name, wanted: None }
    }

    /// Parses specs that are separated by commas. A comma in brackets or quotes separates nothing.
    ///
    /// # Errors
    /// [`Error::InvalidOption`] for an empty spec, an unclosed quote, or a type whose details are
    /// invalid. Parsing a single spec fails in the same ways.
    pub fn parse_list(text: &str) -> Result<Vec<Self>> {
        let (mut depth, mut is_quoted) = (0_usize, false);
        let is_separator = |character| {
            match character {
                '"' => is_quoted = !is_quoted,
                '(' if !is_quoted => depth += 1,
                ')' if !is_quoted => depth = depth.saturating_sub(1),
                _ => {}
            }
            character == ',' && depth == 0 && !is_quoted
        };
        text.split(is_separator).map(str::parse).collect()
    }

    /// Returns the name, without the type.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns the attribute that the spec describes, if it gives a type in full.
    pub fn attribute(&self) -> Option<Attribute> {
        match &self.wanted {
            Some(Wanted::Exactly(kind)) => Some(Attribute::new(&self.name, kind.clone())),
            _ => None,
        }
    }

    /// Returns the name and the type that the spec stands for in a table with these columns.
    pub(super) fn among(&self, names: &[String]) -> (&str, Option<&Wanted>) {
        match names.contains(&self.text) {
            true => (&self.text, None),
            false => (&self.name, self.wanted.as_ref()),
        }
    }
}

impl Wanted {
    /// Returns whether `kind` is a type that this asks for.
    pub fn allows(&self, kind: &AttributeType) -> bool {
        match self {
            Self::Exactly(own) => own == kind,
            Self::AnyDecimal => matches!(kind, AttributeType::Decimal { .. }),
            Self::AnyTimestamp => matches!(kind, AttributeType::Timestamp { .. }),
        }
    }

    /// Returns `None` if the text is not meant as a type. An error says what was expected.
    fn parse(text: &str) -> Option<Result<Self, &'static str>> {
        let (name, details) = match text.trim().split_once('(') {
            Some((name, rest)) => {
                (name, Vec::from_iter(rest.strip_suffix(')')?.split(',').map(str::trim)))
            }
            None => (text, Vec::new()),
        };
        let kind = match (&*name.trim().to_ascii_lowercase(), &details[..]) {
            ("bool", []) => Ok(AttributeType::Bool),
            ("int", []) => Ok(AttributeType::Int),
            ("float", []) => Ok(AttributeType::Float),
            ("text", []) => Ok(AttributeType::Text),
            ("bytes", []) => Ok(AttributeType::Bytes),
            ("date", []) => Ok(AttributeType::Date),
            ("decimal", []) => return Some(Ok(Self::AnyDecimal)),
            ("timestamp", []) => return Some(Ok(Self::AnyTimestamp)),
            ("decimal", details) => decimal(details)
                .ok_or("a precision from 1 to 38 and a scale no greater, as in decimal(10,2)"),
            ("timestamp", details) => timestamp(details)
                .ok_or("s, ms, us or ns, and any time zone, as in timestamp(ms,Europe/Paris)"),
            _ => return None,
        };
        Some(kind.map(Self::Exactly))
    }
}

fn decimal(details: &[&str]) -> Option<AttributeType> {
    let (precision, scale) = match details {
        [precision] => (precision.parse().ok()?, 0),
        [precision, scale] => (precision.parse().ok()?, scale.parse().ok()?),
        _ => return None,
    };
    ((1..=AttributeType::MAX_PRECISION).contains(&precision) && scale <= precision)
        .then_some(AttributeType::Decimal { precision, scale })
}

fn timestamp(details: &[&str]) -> Option<AttributeType> {
    use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
    let zone = match *details {
        [_] => None,
        [_, region] if region.contains('/') => Some(region.into()),
        [_, offset] => Some(zone_name(parse_offset(offset.to_uppercase().as_bytes())?).into()),
        _ => return None,
    };
    let mut units = [Second, Millisecond, Microsecond, Nanosecond].into_iter();
    let unit = units.find(|unit| unit.to_string().eq_ignore_ascii_case(details[0]))?;
    Some(AttributeType::Timestamp { unit, zone })
}

impl FromStr for AttributeSpec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let refuse =
            |expected| Error::invalid_option(format!("expected {expected}, found '{text}'"));
        // The colon before a type comes before any colon in the type's time zone.
        let typed = text
            .rmatch_indices(':')
            .take(2)
            .find_map(|(colon, _)| Some((&text[..colon], Wanted::parse(&text[colon + 1..])?)));
        let (name, wanted) = match typed {
            Some((name, wanted)) => (name.trim(), Some(wanted.map_err(refuse)?)),
            None => (text.trim(), None),
        };
        let name = match name.strip_prefix('"').map(|rest| rest.strip_suffix('"')) {
            Some(Some(quoted)) => quoted.replace("\"\"", "\""),
            Some(None) => return Err(refuse("a closing quote at the end of the name")),
            None if name.is_empty() => return Err(refuse("the name of a column")),
            None => name.to_owned(),
        };
        Ok(Self { text: text.trim().to_owned(), name, wanted })
    }
}

impl From<Attribute> for AttributeSpec {
    /// Returns the spec for the column of this name, converted to this type.
    fn from(Attribute { name, kind, .. }: Attribute) -> Self {
        let text = format!("\"{}\":{kind}", name.replace('"', "\"\""));
        Self { text, name, wanted: Some(Wanted::Exactly(kind)) }
    }
}

impl Display for AttributeSpec {
    /// Writes the spec as it was given.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
