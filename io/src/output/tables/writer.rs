//! [`TableWriter`], and the table that it adds to.

use std::fmt;
use std::path::PathBuf;
use std::sync::Mutex;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::encoder::{Encoder, lock, write_in_order};
use super::geopackage::GeoPackage;
use super::ipc::Ipc;
use super::parquet::Parquet;
use super::sort::RowOrder;
use super::text::Text;
use crate::error::{Error, Locate, Result};
use crate::output::arrow::{Coalescer, Role};
use crate::output::cells::CellFormat;
use crate::output::options::{OutputFormat, OutputOptions};
use crate::output::stream::Stream;

/// Writes record batches in any [`OutputFormat`], in memory that does not grow with their number.
/// [`ResultWriter::start_table`](crate::output::ResultWriter::start_table) creates one.
///
/// A column is a geometry if its field is [GeoArrow WKB](crate::output::wkb_field). The first is the
/// geometry of a GeoJSON or GeoPackage feature, and the primary column of GeoParquet. CSV, JSON and
/// GeoPackage have any others as WKT.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("stops.parquet");
/// use twolayer_io::output::{Destination, IndexTable, OutputFormat, OutputOptions};
/// use twolayer_io::output::{ResultWriter, RowOrder};
///
/// let mut builder = twolayer::Builder::in_memory("stops");
/// builder.add(7, (13.4, 52.5))?;
/// let stops = builder.into_index()?;
/// let (table, rows) = (IndexTable::new(&stops, None)?, stops.search((13.4, 52.5)).rows()?);
///
/// let mut options = OutputOptions::default();
/// options.format = OutputFormat::Parquet;
/// let mut writer = ResultWriter::new(Destination::file(&path, stops.path())?, options);
/// writer.start_table(table.schema(), RowOrder::Any)?.write_all(table.batches(&rows))?;
/// writer.finish()?;
/// assert!(std::fs::read(&path)?.starts_with(b"PAR1"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct TableWriter<'a> {
    table: &'a OpenTable,
    stream: Mutex<&'a mut Stream>,
}

impl<'a> TableWriter<'a> {
    pub(in crate::output) fn new(table: &'a OpenTable, stream: &'a mut Stream) -> Self {
        Self { table, stream: Mutex::new(stream) }
    }

    /// Writes a batch. Several threads may call this at once, and each encodes its own batch. Small
    /// batches are held back until they make a large one.
    ///
    /// # Errors
    /// - [`Error::Schema`] if the batch does not have the table's types, or if the format cannot
    ///   hold one of its values.
    /// - [`Error::ColumnType`] for a nested column in a text format or a GeoPackage.
    /// - [`Error::Io`] if writing fails.
    pub fn write(&self, batch: &RecordBatch) -> Result<()> {
        let write = || match self.table.admit(batch)? {
            Some(batch) => self.table.encoder.encode(batch)?(&|bytes| self.output(bytes)),
            None => Ok(()),
        };
        write().in_file(&self.table.name)
    }

    /// Writes batches in their order, and encodes them in parallel on the current rayon pool.
    ///
    /// # Errors
    /// The first error among `batches`, and those of [`write`](Self::write).
    pub fn write_all(
        &self,
        batches: impl Iterator<Item = Result<RecordBatch>> + Send,
    ) -> Result<()> {
        let admit = |batch: Result<RecordBatch>| self.table.admit(&batch?);
        let batches = batches.map(admit).filter_map(Result::transpose);
        let encode = |batch| self.table.encoder.encode(batch);
        write_in_order(batches, &encode, &|bytes| self.output(bytes)).in_file(&self.table.name)
    }

    fn output(&self, bytes: &[u8]) -> Result<()> {
        lock(&self.stream).write(bytes)
    }
}

/// A table that has been started but not finished.
pub(in crate::output) struct OpenTable {
    /// The name of the destination, for errors.
    name: PathBuf,
    schema: SchemaRef,
    encoder: Box<dyn Encoder>,
    /// Text has none, because it gains nothing from large batches.
    coalescer: Option<Coalescer>,
}

impl OpenTable {
    /// Starts a table, and writes the header of a text format.
    pub fn new(
        schema: &SchemaRef,
        order: RowOrder,
        options: &OutputOptions,
        stream: &mut Stream,
    ) -> Result<Self> {
        let name = stream.destination.name().to_owned();
        let encoder = encoder(schema, order, options, stream).in_file(&name)?;
        let coalescer = (!options.format.is_text()).then(Coalescer::default);
        Ok(Self { name, schema: schema.clone(), encoder, coalescer })
    }

    /// Checks the types of a batch. Returns the next batch to encode, if there is one yet.
    fn admit(&self, batch: &RecordBatch) -> Result<Option<RecordBatch>> {
        let batch = RecordBatch::try_new(self.schema.clone(), batch.columns().to_vec())
            .map_err(|cause| Error::schema(format!("a batch does not fit the table: {cause}")))?;
        match &self.coalescer {
            _ if batch.num_rows() == 0 => Ok(None),
            Some(coalescer) => coalescer.push(batch),
            None => Ok(Some(batch)),
        }
    }

    pub fn finish(self, stream: &mut Stream) -> Result<()> {
        let stream = Mutex::new(stream);
        let output = |bytes: &[u8]| lock(&stream).write(bytes);
        let finish = || {
            if let Some(last) = self.coalescer.map_or(Ok(None), Coalescer::finish)? {
                self.encoder.encode(last)?(&output)?;
            }
            self.encoder.finish(&output)
        };
        finish().in_file(&self.name)
    }
}

impl fmt::Debug for OpenTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OpenTable").field("schema", &self.schema).finish_non_exhaustive()
    }
}

fn encoder(
    schema: &SchemaRef,
    order: RowOrder,
    options: &OutputOptions,
    stream: &mut Stream,
) -> Result<Box<dyn Encoder>> {
    let roles = schema.fields().iter().map(|it| Role::of(it)).collect::<Result<Vec<_>>>()?;
    let (format, destination) = (options.format, &stream.destination);
    if destination.is_terminal() && !format.is_text() {
        let name = format.names()[0];
        return Err(Error::invalid_option(format!(
            "{name} is a binary format, and is not written to a terminal; use a file or a pipe"
        )));
    }
    Ok(match format {
        OutputFormat::Arrow => Box::new(Ipc::new(schema, destination.temporary_path().is_some())?),
        OutputFormat::Parquet => Box::new(Parquet::new(schema, &roles, order, destination)?),
        OutputFormat::GeoPackage => Box::new(GeoPackage::new(schema, &roles, destination)?),
        OutputFormat::Csv | OutputFormat::JsonLines | OutputFormat::GeoJson => {
            let text =
                Text::new(schema, &roles, CellFormat::new(options, destination.is_terminal()));
            stream.start(format, || text.header())?;
            Box::new(text)
        }
    })
}
