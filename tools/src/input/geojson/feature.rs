//! Parsing features: their geometries, ids and properties.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::Value;
use serde_json::value::RawValue;

use super::geometry;
use super::split::Features;
use crate::input::batch::{Batch, Row, Values, Wanted};
use crate::input::decode::{self, Guesses};
use crate::input::wkb::Wkb;

/// A feature or a geometry.
#[derive(Deserialize)]
pub struct Object<'a> {
    #[serde(rename = "type", borrow)]
    pub kind: Option<Text<'a>>,
    #[serde(default, borrow, deserialize_with = "even_if_null")]
    pub coordinates: Option<&'a RawValue>,
    pub geometries: Option<Vec<Object<'a>>>,
    geometry: Option<Box<Object<'a>>>,
    id: Option<&'a RawValue>,
    properties: Option<&'a RawValue>,
    crs: Option<Value>,
}

fn even_if_null<'a, D: Deserializer<'a>>(value: D) -> Result<Option<&'a RawValue>, D::Error> {
    Deserialize::deserialize(value).map(Some)
}

#[derive(Deserialize)]
pub struct Text<'a>(#[serde(borrow)] pub Cow<'a, str>);

/// The properties that have been met, and those of them that are wanted.
#[derive(PartialEq)]
pub struct Schema {
    columns: HashMap<String, usize>,
    wanted: Wanted,
}

impl Schema {
    pub fn new(names: &[String], wanted: Wanted) -> Self {
        Self { columns: names.iter().cloned().zip(0..).collect(), wanted }
    }
}

impl Default for Schema {
    fn default() -> Self {
        Self::new(&[], Wanted { seeks_more: true, ..Wanted::default() })
    }
}

pub struct Piece {
    pub features: Features,
    pub schema: Arc<Schema>,
}

#[derive(Default)]
pub struct Parsed {
    pub batch: Batch,
    /// The properties that the schema lacks, if it seeks any. Some may come twice.
    pub new_names: Vec<String>,
    pub crs: Vec<String>,
    pub guesses: Guesses,
}

impl Piece {
    pub fn parse(&self) -> Parsed {
        let (Features { text, ends, first_number, .. }, Schema { columns, wanted }) =
            (&self.features, &*self.schema);
        let (mut parsed, mut wkb, mut start) = (Parsed::default(), Wkb::default(), 0);
        let needs_values = wanted.seeks_more || wanted.id.is_some() || !wanted.kept.is_empty();
        for (number, &end) in (*first_number..).zip(ends) {
            let bytes = &text[std::mem::replace(&mut start, end)..end];
            let text = if wanted.kept.is_empty() {
                decode::guessed(bytes)
            } else {
                parsed.guesses.text(bytes, number)
            };
            let (mended, mut values) = (OnceCell::new(), Vec::new());
            let object = serde_json::from_str::<Object<'_>>(&text).or_else(|error| {
                serde_json::from_str(mended.get_or_init(|| with_nulls(&text))).map_err(|_| error)
            });
            let row = match object {
                Ok(object) => {
                    for (name, value) in needs_values.then(|| object.values()).into_iter().flatten()
                    {
                        match columns.get(&*name) {
                            Some(&column) => values.push((column, value)),
                            None if wanted.seeks_more => parsed.new_names.push(name.into_owned()),
                            None => {}
                        }
                    }
                    let crs = [Some(&object), object.geometry.as_deref()]
                        .into_iter()
                        .find_map(|it| crs_name(it?.crs.as_ref()?));
                    parsed.crs.extend(crs.filter(|crs| parsed.crs.last() != Some(crs)));
                    object.row(&mut wkb)
                }
                Err(error) => Row::Bad(None, format!("bad GeoJSON: {error} of the feature")),
            };
            // Of two properties with one name, the last counts.
            values.reverse();
            let values = Values::new(values);
            let value = |column| as_text(values.of(column)?);
            parsed.batch.push(row, number, wanted, value);
        }
        parsed
    }
}

impl<'a> Object<'a> {
    fn row(&self, wkb: &mut Wkb) -> Row {
        let is_feature = self
            .kind
            .as_ref()
            .map_or(self.geometry.is_some(), |kind| kind.0.eq_ignore_ascii_case("Feature"));
        let Some(geometry) = (if is_feature { self.geometry.as_deref() } else { Some(self) })
        else {
            return Row::NoGeometry;
        };
        let spelled = geometry::spell(geometry, wkb);
        wkb.finish(spelled)
    }

    /// Its id counts as a property, unless one of those has that name.
    fn values(&self) -> Vec<(Cow<'a, str>, &'a RawValue)> {
        let parsed = self.properties.and_then(|it| {
            serde_json::Deserializer::from_str(it.get()).deserialize_map(Members).ok()
        });
        let mut values = parsed.unwrap_or_default();
        if let Some(id) =
            self.id.filter(|_| !values.iter().any(|it| it.0.eq_ignore_ascii_case("id")))
        {
            values.insert(0, ("id".into(), id));
        }
        values
    }
}

/// With null for each `NaN` and `Infinity`, which Python writes although JSON has neither.
#[cold]
fn with_nulls(mut text: &str) -> String {
    let (mut mended, mut in_string, mut is_escaped) = (String::new(), false, false);
    while let Some(next) = text.chars().next() {
        let words = if in_string { &[][..] } else { &["NaN", "Infinity", "-Infinity"] };
        if let Some(rest) = words.iter().find_map(|word| text.strip_prefix(word)) {
            mended.push_str("null");
            text = rest;
            continue;
        }
        in_string ^= next == '"' && !is_escaped;
        is_escaped = next == '\\' && !is_escaped;
        mended.push(next);
        text = &text[next.len_utf8()..];
    }
    mended
}

/// Reads an object's members in their order.
struct Members;

impl<'a> Visitor<'a> for Members {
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

/// A string without its quotes, and anything else but null as it was spelled.
fn as_text(value: &RawValue) -> Option<Cow<'_, str>> {
    match value.get() {
        "null" => None,
        text if text.starts_with('"') => {
            Some(serde_json::from_str(text).map_or(text.into(), |Text(text)| text))
        }
        text => Some(text.into()),
    }
}

/// The name in a `crs` member, which the GeoJSON of 2008 had.
pub fn crs_name(crs: &Value) -> Option<String> {
    let properties = &crs["properties"];
    let name = crs.as_str().or(properties["name"].as_str()).map(str::to_owned);
    let name = name.or_else(|| Some(format!("EPSG:{}", properties["code"].as_u64()?)));
    // A link is not followed, but says that the default does not hold.
    name.or_else(|| properties["href"].as_str().map(|_| "unknown".to_owned()))
}
