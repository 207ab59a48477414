//! One GeoJSON feature or geometry, parsed only as deeply as needed.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::crs::crs_name;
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
    crs: Option<&'a RawValue>,
    /// JSON-FG's second geometry. In plain GeoJSON, a member of this name may contain anything.
    pub place: Option<&'a RawValue>,
    #[serde(rename = "coordRefSys")]
    pub coord_ref_sys: Option<&'a RawValue>,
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

    pub fn is_feature(&self) -> bool {
        let has_geometry = || self.geometry.is_some() || self.place().is_some();
        self.kind.as_ref().map_or_else(has_geometry, |kind| kind.0.eq_ignore_ascii_case("Feature"))
    }

    /// Returns a feature's geometry, or the object itself if it is not a feature.
    pub fn geometry(&self) -> Option<&Self> {
        if self.is_feature() { self.geometry.as_deref() } else { Some(self) }
    }

    /// Returns a feature's `place`, if that is a JSON-FG geometry of any type.
    pub fn place(&self) -> Option<Self> {
        let place: Self = serde_json::from_str(self.place?.get()).ok()?;
        let is_prism = place.kind.as_ref()?.0.ends_with("Prism");
        (place.coordinates.is_some() || place.geometries.is_some() || is_prism).then_some(place)
    }

    /// Returns the name and the value of each property, in order. The feature's own `id` member
    /// comes first, unless a property has that name.
    pub fn properties(&self) -> Vec<(Cow<'a, str>, &'a RawValue)> {
        let mut properties = self.properties.map(|it| members(it.get())).unwrap_or_default();
        if let Some(id) =
            self.id.filter(|_| !properties.iter().any(|it| it.0.eq_ignore_ascii_case("id")))
        {
            properties.insert(0, ("id".into(), id));
        }
        properties
    }

    /// Returns the CRS that a `crs` member of the object, or of a geometry inside it, names.
    pub fn crs(&self) -> Option<String> {
        let mut inner =
            self.geometry.as_deref().into_iter().chain(self.geometries.iter().flatten());
        let own = self.crs.and_then(|it| crs_name(it.get().as_bytes()));
        own.or_else(|| inner.find_map(Self::crs))
    }
}

/// Returns the members of a JSON object in their order, or none if the text is not an object.
pub fn members(json: &str) -> Vec<(Cow<'_, str>, &RawValue)> {
    serde_json::Deserializer::from_str(json).deserialize_map(OrderedMembers).unwrap_or_default()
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
        b'[' | b'{' => Value::Json(text),
        _ => Value::Numeral(text.into()),
    })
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
