//! Parsing a chunk of GeoJSON features into a batch of rows.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::sync::Arc;

use super::geometry::write_geometry;
use super::object::{Object, property_value};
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
}

#[derive(Default)]
pub struct ParsedChunk {
    pub batch: RawBatch,
    /// The names of properties that were not known, if new columns are wanted. Names may repeat.
    pub new_names: Vec<String>,
    /// The CRSs that individual features name.
    pub crs: Vec<String>,
    pub guesses: EncodingGuesses,
}

impl Chunk {
    pub fn parse(&self) -> ParsedChunk {
        let FeatureTexts { text, ends, first_number, .. } = &self.features;
        let KnownProperties { column_by_name, projection } = &*self.known;
        let (mut parsed, mut wkb, mut start) = (ParsedChunk::default(), WkbWriter::default(), 0);
        let needs_properties = projection.wants_new_columns || !projection.is_empty();
        for (number, &end) in (*first_number..).zip(ends) {
            let bytes = &text[std::mem::replace(&mut start, end)..end];
            // A guess at the encoding is worth reporting only if some text is kept.
            let text = match projection.fields.is_empty() {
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
                    object.geometry().map_or(Row::NoGeometry, |geometry| {
                        let written = write_geometry(geometry, &mut wkb);
                        wkb.finish(written)
                    })
                }
                Err(error) => Row::Bad(None, format!("bad GeoJSON: {error} of the feature").into()),
            };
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
