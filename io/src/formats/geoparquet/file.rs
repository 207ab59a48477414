//! An open Parquet file, and the reading of all its rows.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::schema::types::SchemaDescriptor;

use super::chunk::Chunk;
use super::group::GroupReader;
use super::guard::{catch_panics, parquet_error};
use super::layout::Layout;
use super::needs::Needs;
use super::pages::CheckedFile;
use crate::error::{Error, IoContext, Locate, Result, ensure, malformed};
use crate::formats::pipeline;
use crate::ingest::{Ingest, Projection, feature_place};
use crate::location::Place;
use crate::message::{Message, OptionName};
use crate::options::ReadOptions;
use crate::table::PartitionColumn;

/// No geometry is smaller than an x and a y, however well a dictionary encodes it.
pub(crate) const MIN_ROW_BYTES: u64 = 16;

/// An open file, whose footer has been read.
pub(crate) struct ParquetFile {
    file: CheckedFile,
    metadata: Arc<ParquetMetaData>,
    /// The columns that are already being read ahead, if any are.
    started: Option<(Needs, GroupReader)>,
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
        Ok(Self { file, metadata: Arc::new(metadata), started: None })
    }

    pub(super) fn has_rows(&self) -> bool {
        self.metadata.row_groups().iter().any(|group| group.num_rows() != 0)
    }

    /// Returns the number of rows, and about how many bytes their geometry takes uncompressed.
    pub fn geometry_size(&self, options: &ReadOptions) -> (u64, u64) {
        let layout = Layout::new(self.metadata.file_metadata(), &[], options);
        let leaves = layout.map(|layout| layout.geometry_leaves()).unwrap_or_default();
        let rows = total(self.metadata.row_groups().iter().map(|group| group.num_rows()));
        (rows, self.uncompressed_bytes(&leaves).max(rows.saturating_mul(MIN_ROW_BYTES)))
    }

    /// Returns the size that the footer declares for these leaf columns.
    pub(super) fn uncompressed_bytes(&self, leaves: &[usize]) -> u64 {
        let groups = self.metadata.row_groups().iter();
        let chunks = groups.flat_map(|it| leaves.iter().filter_map(|&leaf| it.columns().get(leaf)));
        total(chunks.map(|chunk| chunk.uncompressed_size()))
    }

    /// Starts to read the columns that another file needs, if this one has the same `schema`.
    pub(super) fn read_ahead(&mut self, schema: &SchemaDescriptor, needs: &Needs) {
        if self.started.is_none() && self.metadata.file_metadata().schema_descr() == schema {
            self.started =
                Some((needs.clone(), GroupReader::new(&self.file, &self.metadata, needs)));
        }
    }

    /// Reads all the rows, and adds the `partition` columns to each. Returns a description of the
    /// file for the summary. `on_start` is told which columns of which schema are being read.
    pub(super) fn read(
        self,
        partition: &[PartitionColumn],
        ingest: &mut Ingest<'_, '_>,
        on_start: impl FnOnce(&SchemaDescriptor, &Needs),
    ) -> Result<Message> {
        let metadata = self.metadata.file_metadata();
        let layout = Layout::new(metadata, partition, ingest.options)?;
        let projection = declare(&layout, ingest)?;
        let needs = Needs::new(metadata.schema_descr(), &layout, &projection);
        let mut groups = match self.started {
            Some((started, groups)) if started == needs => groups,
            _ => GroupReader::new(&self.file, &self.metadata, &needs),
        };
        on_start(metadata.schema_descr(), &needs);
        let next = || {
            let first = groups.next_row();
            catch_panics(|| groups.next()).at(Place::FromFeature(first))
        };
        let parse = |chunk: &Chunk| catch_panics(|| chunk.parse(&layout, &projection));
        let parse_ahead = |chunk: &Chunk| (!chunk.is_light(&needs)).then(|| parse(chunk));
        pipeline::run(false, next, parse_ahead, |chunk, batch| {
            let batch = batch.unwrap_or_else(|| parse(&chunk));
            let end = chunk.first_number + chunk.rows.len() as u64;
            ingest.monitor.set_fraction(end as f64 / metadata.num_rows() as f64);
            ingest.batch(batch.at(Place::FromFeature(chunk.first_number))?, &feature_place)
        })?;
        Ok(layout.description.into())
    }
}

/// Adds up counts from a footer, which may be negative or absurd if it is damaged.
fn total(counts: impl Iterator<Item = i64>) -> u64 {
    counts.fold(0, |sum, count| sum.saturating_add(count.max(0) as u64))
}

/// Passes on everything that is known before the rows. Returns the columns to decode.
fn declare(layout: &Layout, ingest: &mut Ingest<'_, '_>) -> Result<Projection> {
    let mut projection = ingest.set_schema(&layout.schema);
    if let Err(Error::Schema { cause, .. }) = &mut projection
        && !layout.lists.is_empty()
        && cause.options().eq([OptionName::Keep])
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
