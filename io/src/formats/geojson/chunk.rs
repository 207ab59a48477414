//! Parsing a chunk of GeoJSON features into a batch of rows.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::sync::Arc;

use serde_json::value::RawValue;

use super::crs::PlaceCrs;
use super::foreign::Foreign;
use super::geometry::to_row;
use super::object::{Object, property_value};
use super::place::Sources;
use super::split::FeatureTexts;
use crate::formats::decode::{self, EncodingGuesses};
use crate::formats::wkb::WkbWriter;
use crate::ingest::{Projection, RawBatch, Row};
use crate::table::SparseRow;

/// The properties that have been seen so far, and which of them must be decoded.
#[derive(PartialEq)]
pub struct KnownProperties {
    column_by_name: HashMap<String, usize>,
    projection: Projection,
}

impl KnownProperties {
    pub fn new(names: &[String], projection: Projection) -> Self {
        Self { column_by_name: names.iter().cloned().zip(0..).collect(), projection }
    }
}

impl Default for KnownProperties {
    /// The state before the first feature, in which every property is reported as new.
    fn default() -> Self {
        Self::new(&[], Projection { wants_new_columns: true, ..Projection::default() })
    }
}

pub struct Chunk {
    pub features: FeatureTexts,
    /// The properties that were known when the chunk was read.
    pub known: Arc<KnownProperties>,
    /// Whether a feature's `place` is read even if it has a `geometry`.
    pub prefers_places: bool,
}

#[derive(Default)]
pub struct ParsedChunk {
    pub batch: RawBatch,
    /// The names of properties that were not known, if new columns are wanted. Names may repeat.
    pub new_names: Vec<String>,
    /// The CRSs that individual features name.
    pub crs: Vec<String>,
    pub sources: Sources,
    /// Whether any row is meant to be GeoJSON, even if it is a bad one.
    pub has_geojson: bool,
    /// The kind of the first row that is other JSON. It is not looked for after a row of GeoJSON.
    pub foreign: Option<Foreign>,
    pub guesses: EncodingGuesses,
}

impl Chunk {
    pub fn parse(&self) -> ParsedChunk {
        let FeatureTexts { text, ends, first_number, .. } = &self.features;
        let KnownProperties { column_by_name, projection } = &*self.known;
        let (mut parsed, mut start) = (ParsedChunk::default(), 0);
        let mut geometries =
            GeometryReader { chunk: self, wkb: WkbWriter::default(), last_crs: None };
        let needs_properties = projection.wants_new_columns || !projection.is_empty();
        for (number, &end) in (*first_number..).zip(ends) {
            let bytes = &text[std::mem::replace(&mut start, end)..end];
            // A guess at the encoding is worth reporting only if some text is kept.
            let text = match projection.fields.is_empty() && projection.attributes.is_empty() {
                true => decode::guess(bytes),
                false => parsed.guesses.decode(bytes, number),
            };
            let (fixed_text, mut values) = (OnceCell::new(), Vec::new());
            let row = match Object::parse(&text, &fixed_text) {
                Ok(object) => {
                    for (name, value) in
                        needs_properties.then(|| object.properties()).into_iter().flatten()
                    {
                        match column_by_name.get(&*name) {
                            Some(&column) => values.push((column, value)),
                            None if projection.wants_new_columns => {
                                parsed.new_names.push(name.into_owned())
                            }
                            None => {}
                        }
                    }
                    parsed.crs.extend(object.crs().filter(|crs| parsed.crs.last() != Some(crs)));
                    match projection.is_only_ids {
                        true => Row::NoGeometry,
                        false => geometries.read(&object, &mut parsed.sources),
                    }
                }
                Err(error) => Row::Bad(None, format!("bad GeoJSON: {error} of the feature").into()),
            };
            if !parsed.has_geojson {
                let foreign =
                    if matches!(row, Row::Bad(..)) { Foreign::recognise(&text) } else { None };
                (parsed.has_geojson, parsed.foreign) =
                    (foreign.is_none(), parsed.foreign.or(foreign));
            }
            // If two properties have the same name, the last one wins, as in most JSON parsers.
            values.reverse();
            let values = SparseRow::new(values);
            parsed
                .batch
                .push(row, number, projection, |column| property_value(values.get(column)?));
        }
        parsed
    }
}

/// Converts the `geometry` or the `place` of each feature in a chunk.
struct GeometryReader<'a> {
    chunk: &'a Chunk,
    wkb: WkbWriter,
    /// The text of the last `coordRefSys` member, and its meaning. Most features repeat it.
    last_crs: Option<(Vec<u8>, Option<PlaceCrs>)>,
}

impl GeometryReader<'_> {
    fn read(&mut self, object: &Object<'_>, sources: &mut Sources) -> Row {
        let geometry = object.geometry();
        if (geometry.is_none() || self.chunk.prefers_places)
            && let Some(place) = object.place()
        {
            return self.read_place(&place, object, sources);
        }
        let Some(geometry) = geometry else { return Row::NoGeometry };
        // A JSON-FG document may be a bare geometry, which is then like a place.
        if object.coord_ref_sys.is_some() && !object.is_feature() {
            return self.read_place(geometry, object, sources);
        }
        let row = to_row(geometry, false, &mut self.wkb);
        sources.has_geometry |= !matches!(row, Row::Bad(..));
        sources.has_unread_place |= object.place.is_some();
        if let Some(PlaceCrs { definition, .. }) = self.crs_in_scope(object.coord_ref_sys)
            && !sources.geometry_crs.contains(definition)
        {
            sources.geometry_crs.insert(definition.clone());
        }
        row
    }

    /// Returns the CRS in a feature's `own` member `coordRefSys`, or else in its collection's.
    fn crs_in_scope(&mut self, own: Option<&RawValue>) -> Option<&PlaceCrs> {
        let own = own.map(|it| it.get().as_bytes());
        let member = own.or(self.chunk.features.coord_ref_sys.as_deref())?;
        self.last_crs.take_if(|(text, _)| text != member);
        self.last_crs.get_or_insert_with(|| (member.to_vec(), PlaceCrs::parse(member))).1.as_ref()
    }

    fn read_place(
        &mut self,
        place: &Object<'_>,
        feature: &Object<'_>,
        sources: &mut Sources,
    ) -> Row {
        let own = place.coord_ref_sys.or(feature.coord_ref_sys);
        let is_y_first = self.crs_in_scope(own).is_some_and(|it| it.is_y_first == Some(true));
        let row = to_row(place, is_y_first, &mut self.wkb);
        match self.crs_in_scope(own) {
            _ if matches!(row, Row::Bad(..)) => {}
            Some(crs) if sources.place_crs.last() == Some(crs) => {}
            Some(crs) => sources.place_crs.push(crs.clone()),
            None => sources.has_default_place = true,
        }
        row
    }
}
