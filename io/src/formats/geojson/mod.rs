//! GeoJSON: feature collections of any size, single features and geometries, and sequences of them.
//!
//! `split` finds where each feature starts and ends without parsing it, so that `chunk` can parse
//! the features in parallel. `object` is the parsed form of one feature, and `geometry` converts
//! its coordinates to WKB.

mod cell;
mod chunk;
mod geometry;
mod object;
mod split;

use std::cell::RefCell;
use std::io::Read;
use std::sync::Arc;

pub(super) use self::cell::parse_cell;
use self::chunk::{Chunk, KnownProperties, ParsedChunk};
pub(super) use self::split::RECORD_SEPARATOR;
use self::split::Splitter;
use super::decode::{self, EncodingGuesses};
use super::pipeline;
use crate::error::{IoContext, Result};
use crate::ingest::{Ingest, Row, feature_place};
use crate::message::{Message, message};
use crate::rules::schema::Schema;

/// The CRS that RFC 7946 gives a file that does not name one.
const DEFAULT_CRS: &str = twolayer_crs::WGS84;

/// Reads all the rows. Returns a description of the file for the summary.
pub(super) fn read(source: &mut dyn Read, ingest: &mut Ingest<'_, '_>) -> Result<Message> {
    let is_streaming = ingest.is_streaming();
    let text = decode::normalise(source, ingest.options.encoding).context("cannot read")?;
    let mut splitter = Splitter::new(text, is_streaming);
    let (known, mut schema) = (RefCell::new(Arc::new(KnownProperties::default())), None);
    let (mut names_crs, mut is_in_degrees, mut guesses) = (false, true, EncodingGuesses::default());
    let next =
        || Ok(splitter.next()?.map(|features| Chunk { features, known: known.borrow().clone() }));
    pipeline::run(is_streaming, next, Chunk::parse, |mut chunk, parsed| {
        let parsed = update_schema(&mut chunk, parsed, &mut schema, &known, ingest)?;
        for crs in chunk.features.crs.iter().chain(&parsed.crs) {
            names_crs = true;
            ingest.declare_crs(crs)?;
        }
        is_in_degrees &= parsed.batch.rows.iter().all(fits_degrees);
        // The default CRS is known to apply only at the end, but a mismatch with an index must be
        // reported before any row is inserted.
        if !names_crs && is_in_degrees && !chunk.features.is_empty() {
            ingest.check_crs(DEFAULT_CRS)?;
        }
        guesses.add(parsed.guesses);
        ingest.batch(parsed.batch, &feature_place)
    })?;
    if schema.is_none() {
        ingest.update_schema(&Schema::default())?;
    }
    // Many files have projected coordinates without saying so. Those get no CRS.
    if !names_crs && is_in_degrees {
        ingest.declare_crs(DEFAULT_CRS)?;
    }
    let remark =
        if names_crs || is_in_degrees { "" } else { " that names no CRS and is not in degrees" };
    Ok(message!["GeoJSON", remark, guesses.describe("feature")])
}

/// Adds a chunk's new properties to the schema, and returns the chunk parsed with that schema.
///
/// GeoJSON does not declare its properties, so they are discovered as the features are read. A
/// chunk is parsed again if it has new ones, or if an earlier chunk added some in the meantime.
fn update_schema(
    chunk: &mut Chunk,
    mut parsed: ParsedChunk,
    schema: &mut Option<Schema>,
    known: &RefCell<Arc<KnownProperties>>,
    ingest: &mut Ingest<'_, '_>,
) -> Result<ParsedChunk> {
    while !parsed.new_names.is_empty() || schema.is_none() || chunk.known != *known.borrow() {
        let schema = match schema {
            Some(schema) => {
                schema.add_names(parsed.new_names);
                schema
            }
            None if chunk.features.is_empty() => break,
            // The id column is chosen from the properties of the first chunk that has features.
            None => {
                let mut first = Schema::default();
                first.add_names(parsed.new_names);
                schema.insert(Schema::new(first.names, ingest.options)?)
            }
        };
        chunk.known = Arc::new(KnownProperties::new(&schema.names, ingest.update_schema(schema)?));
        known.replace(chunk.known.clone());
        parsed = chunk.parse();
    }
    Ok(parsed)
}

/// Returns whether a row's coordinates could be longitude and latitude, with a degree of tolerance.
fn fits_degrees(row: &Row) -> bool {
    let bbox = match row {
        Row::BBox(bbox) => Some(*bbox),
        Row::Shape(shape) => shape.rect().map(Into::into),
        Row::NoGeometry | Row::Bad(..) => None,
    };
    bbox.is_none_or(|bbox| {
        bbox.iter().zip([361.0, 91.0, 361.0, 91.0]).all(|(value, limit)| value.abs() < limit)
    })
}
