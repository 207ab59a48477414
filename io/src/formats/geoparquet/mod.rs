//! GeoParquet, Parquet's own geometry types, and plain Parquet with coordinates in its columns.
//!
//! `layout` finds the geometry in the file's schema, with the help of `declaration` and
//! `embedded_schema`. For each row group, `group` then has `leaf` read only the columns that are
//! needed, and `types` or `native` interprets their values. One thread decodes the columns, and WKB
//! is parsed in parallel. `guard` and `pages` keep a damaged file from crashing the parquet crate.

mod declaration;
mod embedded_schema;
mod group;
mod guard;
mod layout;
mod leaf;
mod native;
mod pages;
mod types;

use std::fs::File;
use std::path::Path;

use parquet::file::reader::{FileReader, SerializedFileReader};

use self::group::GroupDecoder;
use self::guard::{catch_panics, parquet_error};
use self::layout::Layout;
use self::pages::CheckedFile;
use super::pipeline;
use super::wkb::UnparsedBatch;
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
pub(crate) struct ParquetFile(SerializedFileReader<CheckedFile>);

impl ParquetFile {
    pub fn open(path: &Path) -> Result<Self> {
        let file = CheckedFile::new(File::open(path).context("cannot open")?);
        let file = catch_panics(|| SerializedFileReader::new(file).map_err(parquet_error))
            .map_err(|error| malformed!("not Parquet, or it is truncated or damaged: {error}"))?;
        let mut chunks = file.metadata().row_groups().iter().flat_map(|group| group.columns());
        let name = path.file_name().and_then(|name| name.to_str());
        let is_summary = name == Some("_metadata") && chunks.any(|it| it.file_path().is_some());
        ensure!(!is_summary, "this file only describes the parts of a folder; give that folder");
        Ok(Self(file))
    }

    pub fn has_rows(&self) -> bool {
        self.0.metadata().row_groups().iter().any(|group| group.num_rows() != 0)
    }

    /// Returns the number of rows, and about how many bytes their geometry takes uncompressed.
    pub fn geometry_size(&self, options: &ReadOptions) -> (u64, u64) {
        /// No geometry is smaller than an x and a y, however well a dictionary encodes it.
        const MIN_ROW_BYTES: u64 = 16;
        let metadata = self.0.metadata();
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
        let metadata = self.0.metadata().file_metadata();
        let layout = Layout::new(metadata, partition, ingest.options)?;
        let projection = declare(&layout, ingest)?;
        let mut consumed = 0;
        for group in 0..self.0.num_row_groups() {
            let group = catch_panics(|| self.0.get_row_group(group).map_err(parquet_error))?;
            let mut decoder =
                catch_panics(|| GroupDecoder::new(&*group, consumed, &layout, &projection))?;
            let next = || {
                let first = decoder.next_row();
                catch_panics(|| decoder.next()).at(Place::FromFeature(first))
            };
            pipeline::run(false, next, UnparsedBatch::parse, |chunk, parsed| {
                consumed += chunk.batch.rows.len() as u64;
                ingest.monitor.set_fraction(consumed as f64 / metadata.num_rows() as f64);
                ingest.batch(chunk.complete(parsed), &feature_place)
            })?;
        }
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
