//! GeoParquet, Parquet's own geometry types, and plain Parquet with coordinates in its columns.
//!
//! `layout` finds the geometry in the file's schema, with the help of `declaration` and
//! `embedded_schema`. `group` reads only the columns that are needed, and cuts their rows into
//! chunks. `chunk` interprets those in parallel, with the help of `types` and `native`.
//!
//! Below `group`, `read_ahead` decompresses each column's pages in parallel. `wkb_column` decodes
//! those of WKB into `wkb_values`, with `hybrid`. `leaf` has the parquet crate decode all others into
//! `entries`. `guard` and `pages` keep a damaged file from crashing that crate.

mod chunk;
mod declaration;
mod embedded_schema;
mod entries;
mod group;
mod guard;
mod hybrid;
mod layout;
mod leaf;
mod native;
mod pages;
mod read_ahead;
mod types;
mod wkb_column;
mod wkb_values;

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};

use self::chunk::Chunk;
use self::group::GroupReader;
use self::guard::{catch_panics, parquet_error};
use self::layout::Layout;
use self::pages::CheckedFile;
use super::pipeline;
use crate::error::{Error, IoContext, Locate, Result, ensure, malformed};
use crate::ingest::{Ingest, Projection, feature_place};
use crate::location::Place;
use crate::message::Message;
use crate::options::ReadOptions;
use crate::table::PartitionColumn;

/// Reads all the rows of a file that has no partition columns. Returns a description of the file for
/// the summary.
pub(super) fn read(path: &Path, ingest: &mut Ingest<'_, '_>) -> Result<Message> {
    ParquetFile::open(path)?.read(&[], ingest)
}

/// An open file, whose footer has been read.
pub(crate) struct ParquetFile {
    file: CheckedFile,
    metadata: Arc<ParquetMetaData>,
}

impl ParquetFile {
    pub fn open(path: &Path) -> Result<Self> {
        let file = CheckedFile::new(File::open(path).context("cannot open")?);
        let metadata = catch_panics(|| {
            ParquetMetaDataReader::new().parse_and_finish(&file).map_err(parquet_error)
        })
        .map_err(|error| malformed!("not Parquet, or it is truncated or damaged: {error}"))?;
        let mut chunks = metadata.row_groups().iter().flat_map(|group| group.columns());
        let name = path.file_name().and_then(|name| name.to_str());
        let is_summary = name == Some("_metadata") && chunks.any(|it| it.file_path().is_some());
        ensure!(!is_summary, "this file only describes the parts of a folder; give that folder");
        Ok(Self { file, metadata: Arc::new(metadata) })
    }

    pub fn has_rows(&self) -> bool {
        self.metadata.row_groups().iter().any(|group| group.num_rows() != 0)
    }

    /// Returns the number of rows, and about how many bytes their geometry takes uncompressed.
    pub fn geometry_size(&self, options: &ReadOptions) -> (u64, u64) {
        /// No geometry is smaller than an x and a y, however well a dictionary encodes it.
        const MIN_ROW_BYTES: u64 = 16;
        let metadata = &self.metadata;
        let layout = Layout::new(metadata.file_metadata(), &[], options);
        let leaves = layout.map(|layout| layout.geometry_leaves()).unwrap_or_default();
        let add = |sum: u64, count: i64| sum.saturating_add(count.max(0) as u64);
        let groups = metadata.row_groups().iter();
        let rows = groups.clone().map(|group| group.num_rows()).fold(0, add);
        let chunks = groups.flat_map(|it| leaves.iter().filter_map(|&leaf| it.columns().get(leaf)));
        let bytes = chunks.map(|chunk| chunk.uncompressed_size()).fold(0, add);
        (rows, bytes.max(rows.saturating_mul(MIN_ROW_BYTES)))
    }

    /// Reads all the rows, and adds the `partition` columns to each. Returns a description of the
    /// file for the summary.
    pub fn read(
        &self,
        partition: &[PartitionColumn],
        ingest: &mut Ingest<'_, '_>,
    ) -> Result<Message> {
        let metadata = self.metadata.file_metadata();
        let layout = Layout::new(metadata, partition, ingest.options)?;
        let projection = declare(&layout, ingest)?;
        let mut groups = GroupReader::new(self, &layout, &projection);
        let next = || {
            let first = groups.next_row();
            catch_panics(|| groups.next()).at(Place::FromFeature(first))
        };
        let parse = |chunk: &Chunk| catch_panics(|| chunk.parse(&layout, &projection));
        let parse_ahead = |chunk: &Chunk| (!chunk.is_light(&projection)).then(|| parse(chunk));
        pipeline::run(false, next, parse_ahead, |chunk, batch| {
            let batch = batch.unwrap_or_else(|| parse(&chunk));
            let end = chunk.first_number + chunk.rows.len() as u64;
            ingest.monitor.set_fraction(end as f64 / metadata.num_rows() as f64);
            ingest.batch(batch.at(Place::FromFeature(chunk.first_number))?, &feature_place)
        })?;
        Ok(layout.description.into())
    }
}

/// Passes on everything that is known before the rows. Returns the columns to decode.
fn declare(layout: &Layout, ingest: &mut Ingest<'_, '_>) -> Result<Projection> {
    let mut projection = ingest.set_schema(&layout.schema);
    if let Err(Error::Schema { cause, .. }) = &mut projection
        && !layout.lists.is_empty()
    {
        let lists = layout.lists.join(", ");
        *cause = cause.clone().then(format!("; the lists and maps in {lists} cannot be kept"));
    }
    let (projection, declared) = (projection?, &layout.declaration.geometry_type);
    let warning = layout.declaration.warning.clone().map(Message::from);
    layout.schema.warning(ingest.options).into_iter().chain(warning).for_each(|it| ingest.warn(it));
    declared.crs.iter().try_for_each(|crs| ingest.declare_crs(crs))?;
    declared.curved_edges.iter().for_each(|edges| ingest.declare_edges(edges));
    Ok(projection)
}
