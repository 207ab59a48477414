//! FlatGeobuf: a header, an optional spatial index, which we skip, and a sequence of features.
//!
//! The header and the features are FlatBuffers tables, which the flatgeobuf crate verifies and
//! accesses. We read the stream ourselves, so that no length in the file decides how much memory is
//! allocated before the bytes have arrived.

mod geometry;
mod properties;

use std::io::{self, BufReader, Read};

use flatbuffers::{Follow, Verifiable, VerifierOptions};
use flatgeobuf::{ColumnType, Feature, Header};

use self::geometry::write_geometry;
use super::memory::check_record;
use super::wkb::WkbWriter;
use crate::error::{IoContext, Locate, Result, ensure, malformed};
use crate::ingest::{BATCH_BYTES, BATCH_ROWS, Ingest, Projection, RawBatch, Row, feature_place};
use crate::location::Place;
use crate::message::Message;
use crate::rules::schema::{Schema, Typing};

/// The size of a node of the spatial index, in bytes.
const NODE_SIZE: u64 = 40;
/// How many times larger than its bytes a table may be, if each shared part is counted every time
/// that it is referenced. Without a limit, a small table could expand to gigabytes.
const MAX_EXPANSION: usize = 32;

/// Reads all the rows. Returns a description of the file for the summary.
pub(super) fn read(source: &mut dyn Read, ingest: &mut Ingest<'_, '_>) -> Result<Message> {
    let source = &mut BufReader::with_capacity(1 << 16, source);
    let mut header_bytes = Vec::new();
    let header = read_header(source, &mut header_bytes)?;
    let (names, kinds): (_, Vec<_>) =
        header.columns().iter().flatten().map(|it| (it.name().to_owned(), it.type_())).unzip();
    let types = kinds.iter().copied().map(properties::data_type).collect();
    // Timestamps are stored as text, which may have a time zone or not.
    let typing = if kinds.contains(&ColumnType::DateTime) { Typing::Loose } else { Typing::Strict };
    let projection =
        ingest.set_schema(&Schema { types, typing, ..Schema::new(names, ingest.options)? })?;
    if let Some(crs) = crs(&header) {
        ingest.declare_crs(&crs)?;
    }
    skip_index(source, &header)?;

    let geometry_type = header.geometry_type().0.into();
    let mut decoder = Decoder { geometry_type, kinds, projection, wkb: WkbWriter::default() };
    let (mut batch, mut batch_bytes, mut bytes, mut count) =
        (RawBatch::default(), 0, Vec::new(), 0);
    // An error is returned only after the features before it have been delivered.
    let outcome = loop {
        match read_table(source, &mut bytes).at(Place::Feature(count)) {
            Ok(true) => {}
            end => break end,
        }
        let Some(feature) = verify::<Feature<'_>>(&bytes) else {
            break Err(malformed!("feature {count} is damaged"));
        };
        decoder.push(feature, count, &mut batch);
        count += 1;
        batch_bytes += bytes.len();
        let is_full = batch.rows.len() == BATCH_ROWS || batch_bytes >= BATCH_BYTES;
        if is_full || (ingest.is_streaming() && source.buffer().is_empty()) {
            batch_bytes = 0;
            ingest.batch(std::mem::take(&mut batch), &feature_place)?;
        }
    };
    ingest.batch(batch, &feature_place)?;
    outcome?;
    // A count of 0 means that the writer did not know the count.
    let expected = header.features_count();
    ensure!(
        expected == 0 || expected == count,
        "it has {count} of the {expected} features that it declares; it is truncated or damaged"
    );
    Ok("FlatGeobuf".into())
}

/// Converts features to rows.
struct Decoder {
    /// The type of every geometry, or 0 if each feature declares its own.
    geometry_type: u32,
    /// The type of each column.
    kinds: Vec<ColumnType>,
    projection: Projection,
    wkb: WkbWriter,
}

impl Decoder {
    fn push(&mut self, feature: Feature<'_>, number: u64, batch: &mut RawBatch) {
        let geometry = feature.geometry().filter(|_| !self.projection.is_only_ids);
        let mut row = geometry.map_or(Row::NoGeometry, |geometry| {
            let written = write_geometry(geometry, self.geometry_type, &mut self.wkb);
            self.wkb.finish(written)
        });
        let needs_values = !self.projection.is_empty();
        let bytes = feature.properties().filter(|_| needs_values).map_or(&[][..], |it| it.bytes());
        let values = properties::split(bytes, &self.kinds);
        if values.is_none() || (needs_values && feature.columns().is_some_and(|it| !it.is_empty()))
        {
            row = Row::Bad(None, "its properties do not follow the header's columns".into());
        }
        batch.push(row, number, &self.projection, |column| {
            Some(properties::value(self.kinds[column], values.as_ref()?.get(column)?))
        });
    }
}

/// Reads the magic bytes and the header. The header borrows from `bytes`.
fn read_header<'a>(source: &mut impl Read, bytes: &'a mut Vec<u8>) -> Result<Header<'a>> {
    source.take(8).read_to_end(bytes).context("cannot read")?;
    ensure!(
        matches!(bytes[..], [b'f', b'g', b'b', ..=3, b'f', b'g', b'b', _]),
        "not FlatGeobuf of version 3 or less"
    );
    ensure!(
        read_table(source, bytes).at(Place::Header)?,
        "the file is truncated before its header"
    );
    verify::<Header<'_>>(bytes).ok_or_else(|| malformed!("the header is damaged"))
}

/// Reads a table, with its length prefix, into `bytes`. Returns `false` at the end of the file.
fn read_table(source: &mut impl Read, bytes: &mut Vec<u8>) -> Result<bool> {
    bytes.clear();
    if source.take(4).read_to_end(bytes).context("cannot read")? == 0 {
        return Ok(false);
    }
    // If the prefix itself is cut short, any length above 0 leads to the error for truncation.
    let length = bytes.first_chunk().map_or(1, |&length| u32::from_le_bytes(length));
    check_record(length.into())?;
    source.take(length.into()).read_to_end(bytes).context("cannot read")?;
    ensure!(bytes.len() == 4 + length as usize, "the file is truncated");
    Ok(true)
}

/// Returns the table in `bytes`, or `None` if it is damaged or expands too much.
fn verify<'a, T: Follow<'a> + Verifiable + 'a>(bytes: &'a [u8]) -> Option<T::Inner> {
    let limits =
        VerifierOptions { max_apparent_size: MAX_EXPANSION * bytes.len(), ..Default::default() };
    flatbuffers::size_prefixed_root_with_opts::<T>(&limits, bytes).ok()
}

/// Skips the packed R-tree, whose size follows from the number of features and the node capacity.
fn skip_index(source: &mut impl Read, header: &Header<'_>) -> Result<()> {
    let (mut level, children) = (header.features_count(), u64::from(header.index_node_size()));
    if level == 0 || children == 0 {
        return Ok(());
    }
    ensure!(children > 1, "the header is damaged: an index cannot have nodes of one child");
    let mut nodes = level;
    loop {
        level = level.div_ceil(children);
        nodes = nodes.saturating_add(level);
        if level == 1 {
            break;
        }
    }
    let length = nodes.saturating_mul(NODE_SIZE);
    let skipped = io::copy(&mut source.take(length), &mut io::sink()).context("cannot read")?;
    ensure!(skipped == length, "the file is truncated inside its index");
    Ok(())
}

/// Returns the CRS as `AUTHORITY:CODE` if the header has a code, and otherwise as WKT. A writer may
/// store an empty string for a member that it has no value for.
fn crs(header: &Header<'_>) -> Option<String> {
    let crs = header.crs()?;
    let [authority, code_string, wkt] = [crs.org(), crs.code_string(), crs.wkt()]
        .map(|text| text.map(str::trim).filter(|text| !text.is_empty()));
    let with_authority = |code: &str| format!("{}:{code}", authority.unwrap_or("EPSG"));
    match (crs.code(), code_string) {
        (code @ 1.., _) => Some(with_authority(&code.to_string())),
        (_, Some(code)) if authority.is_some() && !code.contains(':') => Some(with_authority(code)),
        _ => wkt.or(code_string).map(str::to_owned),
    }
}
