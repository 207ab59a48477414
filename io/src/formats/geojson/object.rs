//! One GeoJSON feature or geometry, parsed only as deeply as needed.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::table::Value;

/// A feature or a geometry. Coordinates and properties stay as raw text until they are used.
#[derive(Deserialize)]
pub struct Object<'a> {
    #[serde(rename = "type", borrow)]
    pub kind: Option<Text<'a>>,
    #[serde(default, borrow, deserialize_with = "some_even_if_null")]
    pub coordinates: Option<&'a RawValue>,
    pub geometries: Option<Vec<Object<'a>>>,
    geometry: Option<Box<Object<'a>>>,
    id: Option<&'a RawValue>,
    properties: Option<&'a RawValue>,
    crs: Option<serde_json::Value>,
}

/// Distinguishes `"coordinates": null`, which is an empty geometry, from a missing member.
fn some_even_if_null<'a, D: Deserializer<'a>>(value: D) -> Result<Option<&'a RawValue>, D::Error> {
    Deserialize::deserialize(value).map(Some)
}

/// A JSON string, which is borrowed from the input unless it contains escapes.
#[derive(Deserialize)]
pub struct Text<'a>(#[serde(borrow)] pub Cow<'a, str>);

impl<'a> Object<'a> {
    /// Parses one object. If the text has `NaN` or `Infinity`, a valid copy goes in `fixed_text`.
    pub fn parse(text: &'a str, fixed_text: &'a OnceCell<String>) -> serde_json::Result<Self> {
        serde_json::from_str(text).or_else(|error| {
            let fixed_text = fixed_text.get_or_init(|| replace_non_finite(text));
            serde_json::from_str(fixed_text).map_err(|_| error)
        })
    }

    /// Returns a feature's geometry, or the object itself if it is not a feature.
    pub fn geometry(&self) -> Option<&Self> {
        let is_feature = self
            .kind
            .as_ref()
            .map_or(self.geometry.is_some(), |kind| kind.0.eq_ignore_ascii_case("Feature"));
        if is_feature { self.geometry.as_deref() } else { Some(self) }
    }

    /// Returns the name and the value of each property, in order. The feature's own `id` member
    /// comes first, unless a property has that name.
    pub fn properties(&self) -> Vec<(Cow<'a, str>, &'a RawValue)> {
        let parsed = self.properties.and_then(|it| {
            serde_json::Deserializer::from_str(it.get()).deserialize_map(OrderedMembers).ok()
        });
        let mut properties = parsed.unwrap_or_default();
        if let Some(id) =
            self.id.filter(|_| !properties.iter().any(|it| it.0.eq_ignore_ascii_case("id")))
        {
            properties.insert(0, ("id".into(), id));
        }
        properties
    }

    /// Returns the CRS that the object or its geometry names.
    pub fn crs(&self) -> Option<String> {
        [Some(self), self.geometry.as_deref()]
            .into_iter()
            .find_map(|it| crs_name(it?.crs.as_ref()?))
    }
}

/// Deserialises the members of a JSON object in their order, including repeated names.
struct OrderedMembers;

impl<'a> Visitor<'a> for OrderedMembers {
    type Value = Vec<(Cow<'a, str>, &'a RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<Self::Value, M::Error> {
        std::iter::from_fn(|| map.next_entry().transpose())
            .map(|it| it.map(|(Text(name), value)| (name, value)))
            .collect()
    }
}

/// Converts a property's JSON to a value. An array or an object becomes its JSON text.
pub fn property_value(json: &RawValue) -> Option<Value<'_>> {
    let text = json.get();
    Some(match text.as_bytes().first()? {
        b'n' => return None,
        b't' => Value::Bool(true),
        b'f' => Value::Bool(false),
        b'"' => Value::Text(serde_json::from_str(text).map_or(text.into(), |Text(text)| text)),
        b'[' | b'{' => Value::Text(text.into()),
        _ => Value::Numeral(text.into()),
    })
}

/// Returns the name in a `crs` member, as defined by the GeoJSON specification of 2008.
pub fn crs_name(crs: &serde_json::Value) -> Option<String> {
    let properties = &crs["properties"];
    let name = crs.as_str().or(properties["name"].as_str()).map(str::to_owned);
    let name = name.or_else(|| Some(format!("EPSG:{}", properties["code"].as_u64()?)));
    // We do not follow a link, but its presence means that the default CRS does not apply.
    name.or_else(|| properties["href"].as_str().map(|_| "unknown".to_owned()))
}

/// Replaces `NaN` and `Infinity` outside strings with `null`. They are not valid JSON, but Python's
/// `json` module writes them.
#[cold]
fn replace_non_finite(mut text: &str) -> String {
    let (mut fixed, mut in_string, mut is_escaped) = (String::new(), false, false);
    while let Some(next) = text.chars().next() {
        let words = if in_string { &[][..] } else { &["NaN", "Infinity", "-Infinity"] };
        if let Some(rest) = words.iter().find_map(|word| text.strip_prefix(word)) {
            fixed.push_str("null");
            text = rest;
            continue;
        }
        in_string ^= next == '"' && !is_escaped;
        is_escaped = next == '\\' && !is_escaped;
        fixed.push(next);
        text = &text[next.len_utf8()..];
    }
    fixed
}
