//! GeoJSON: feature collections of any size, single features and geometries, and sequences of them.
//!
//! `split` finds where each feature starts and ends without parsing it, so that `chunk` can parse
//! the features in parallel. `object` is the parsed form of one feature, and `geometry` converts
//! its coordinates to WKB. `crs` interprets the members that name a CRS, `place` applies the rules of
//! JSON-FG, and `foreign` recognises other kinds of JSON. `cell` reads GeoJSON inside a table.

mod cell;
mod chunk;
mod crs;
mod foreign;
mod geometry;
mod lines;
mod object;
mod place;
mod split;

use std::cell::{Cell, RefCell};
use std::io::Read;
use std::sync::Arc;

pub(super) use self::cell::parse_cell;
use self::chunk::{Chunk, KnownProperties, ParsedChunk};
use self::crs::PlaceCrs;
use self::place::Places;
pub(super) use self::split::RECORD_SEPARATOR;
use self::split::Splitter;
use super::decode::{self, EncodingGuesses};
use super::{limits, pipeline};
use crate::error::{IoContext, Locate, Result};
use crate::ingest::{Ingest, feature_place};
use crate::location::Place;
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
    let (mut places, prefers_places) = (Places::default(), Cell::new(false));
    let (mut has_geojson, mut foreign) = (false, None);
    let next = || {
        let (known, prefers_places) = (known.borrow().clone(), prefers_places.get());
        Ok(splitter.next()?.map(|features| Chunk { features, known, prefers_places }))
    };
    let size = |chunk: &Chunk| chunk.features.text.len();
    pipeline::run_sized(is_streaming, size, next, Chunk::parse, |mut chunk, mut parsed| {
        (has_geojson, foreign) = (has_geojson || parsed.has_geojson, foreign.or(parsed.foreign));
        // If bad rows are being skipped, only the end of the file can show that all of them are.
        if let Some(foreign) = foreign.filter(|_| !has_geojson && !ingest.options.skip_invalid) {
            return Err(foreign.error());
        }
        places.choose(&parsed.sources);
        prefers_places.set(places.are_preferred);
        if std::mem::replace(&mut chunk.prefers_places, places.are_preferred)
            != places.are_preferred
        {
            parsed = chunk.parse();
        }
        let parsed = update_schema(&mut chunk, parsed, &mut schema, &known, ingest)?;
        places.add(&parsed.sources, ingest)?;
        if let Some(crs) = chunk.features.late_coord_ref_sys.as_deref().and_then(PlaceCrs::parse) {
            places.add_late_crs(crs, ingest)?;
        }
        names_crs |= places.have_own_crs();
        for crs in chunk.features.crs.iter().chain(&parsed.crs) {
            names_crs = true;
            ingest.declare_crs(crs)?;
        }
        is_in_degrees &= parsed.batch.rows.bboxes().all(fits_degrees);
        if !names_crs && !is_in_degrees {
            places.declare_for_geometries(ingest)?;
        }
        // The default CRS is known to apply only at the end, but a mismatch with an index must be
        // reported before any row is inserted.
        if !names_crs && is_in_degrees && !chunk.features.is_empty() {
            ingest.check_crs(DEFAULT_CRS)?;
        }
        guesses.add(parsed.guesses);
        ingest.batch(parsed.batch, &feature_place)
    })?;
    if let Some(foreign) = foreign.filter(|_| !has_geojson) {
        return Err(foreign.error());
    }
    if schema.is_none() {
        ingest.update_schema(&Schema::default())?;
    }
    // Many files have projected coordinates without saying so. Those get no CRS.
    if !names_crs && is_in_degrees {
        ingest.declare_crs(DEFAULT_CRS)?;
    }
    if !names_crs {
        places.warn_of_unused_crs(is_in_degrees, ingest);
    }
    let format = if places.have_own_crs() { "JSON-FG, geometries from place" } else { "GeoJSON" };
    let is_unknown = !names_crs && !is_in_degrees && !places.has_geometry_crs;
    let remark = if is_unknown { " that names no CRS and is not in degrees" } else { "" };
    Ok(message![format, remark, guesses.describe("feature")])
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
        limits::check_columns(schema.names.len())
            .at(Place::FromFeature(chunk.features.first_number))?;
        chunk.known = Arc::new(KnownProperties::new(&schema.names, ingest.update_schema(schema)?));
        known.replace(chunk.known.clone());
        parsed = chunk.parse();
    }
    Ok(parsed)
}

/// Returns whether a row's coordinates could be longitude and latitude, with a degree of tolerance.
fn fits_degrees(bbox: [f64; 4]) -> bool {
    bbox.iter().zip([361.0, 91.0, 361.0, 91.0]).all(|(value, limit)| value.abs() < limit)
}
