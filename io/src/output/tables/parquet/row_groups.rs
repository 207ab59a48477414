//! Encoding each record batch as one row group of a Parquet file, and writing the file's footer.

use std::sync::Mutex;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::DataType;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::basic::{Compression, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::ColumnPath;

use super::layout::{Layout, SIDES};
use super::metadata::geo_metadata;
use crate::error::Result;
use crate::output::tables::encoder::{Append, OrCannotWrite, Output, lock, unlocked};
use crate::output::tables::shapes::ShapeSummary;

pub struct RowGroups {
    layout: Layout,
    factory: ArrowRowGroupWriterFactory,
    written: Mutex<Written>,
}

struct Written {
    /// Its buffer is passed on to the destination after each row group.
    file: SerializedFileWriter<Vec<u8>>,
    /// A summary of each geometry column.
    summaries: Vec<ShapeSummary>,
}

impl RowGroups {
    pub fn new(layout: Layout) -> Result<Self> {
        let writer =
            ArrowWriter::try_new(Vec::new(), layout.schema.clone(), Some(properties(&layout)));
        let (file, factory) =
            writer.and_then(ArrowWriter::into_serialized_writer).or_cannot_write()?;
        let summaries = layout.geometries.iter().map(|_| ShapeSummary::default()).collect();
        Ok(Self { layout, factory, written: Mutex::new(Written { file, summaries }) })
    }

    pub fn encode(&self, batch: RecordBatch) -> Result<Append<'_>> {
        let (columns, summaries) = self.layout.columns(&batch)?;
        let chunks = self.compress(&columns).or_cannot_write()?;
        Ok(Box::new(move |output| {
            let Written { file, summaries: totals } = &mut *lock(&self.written);
            totals.iter_mut().zip(summaries).for_each(|(total, summary)| total.merge(summary));
            append(file, chunks).or_cannot_write()?;
            output(file.inner()).map(|()| file.inner_mut().clear())
        }))
    }

    fn compress(&self, columns: &[ArrayRef]) -> Result<Vec<ArrowColumnChunk>, ParquetError> {
        // The number of the row group matters only to encryption.
        let mut writers = self.factory.create_column_writers(0)?.into_iter();
        let mut chunks = Vec::new();
        for (field, column) in self.layout.schema.fields().iter().zip(columns) {
            for (leaf, mut writer) in compute_leaves(field, column)?.iter().zip(&mut writers) {
                writer.write(leaf)?;
                chunks.push(writer.close()?);
            }
        }
        Ok(chunks)
    }

    pub fn finish(self, output: Output<'_>) -> Result<()> {
        let Written { mut file, summaries } = unlocked(self.written);
        if let Some(geo) = geo_metadata(&self.layout, &summaries)? {
            file.append_key_value_metadata(KeyValue::new("geo".to_owned(), geo));
        }
        let columns = file.schema_descr().num_columns();
        let mut footer = file.into_inner().or_cannot_write()?;
        declare_type_order(&mut footer, columns);
        output(&footer)
    }
}

/// Declares that the statistics of floats are in the order of their type.
///
/// The parquet crate always declares IEEE 754's total order. Arrow's C++ library, and so GeoPandas and
/// GDAL, then ignores the statistics, and can skip no row group. The minima and maxima are valid in
/// either order, since they leave NaN out.
fn declare_type_order(footer: &mut [u8], columns: usize) {
    // In Thrift's compact encoding, each order is an empty struct in a union.
    const TYPE_ORDER: [u8; 3] = [0x1C, 0, 0];
    const TOTAL_ORDER: [u8; 3] = [0x2C, 0, 0];
    // The list of orders is the last field. A stop byte, the footer's length and "PAR1" follow it.
    const TRAILER_BYTES: usize = 9;
    let end = footer.len().saturating_sub(TRAILER_BYTES);
    let orders = footer[..end].as_rchunks_mut().1.iter_mut().rev().take(columns);
    orders.take_while(|it| [TYPE_ORDER, TOTAL_ORDER].contains(it)).for_each(|it| *it = TYPE_ORDER);
}

fn append(
    file: &mut SerializedFileWriter<Vec<u8>>,
    chunks: Vec<ArrowColumnChunk>,
) -> Result<(), ParquetError> {
    let mut row_group = file.next_row_group()?;
    chunks.into_iter().try_for_each(|chunk| chunk.append_to_row_group(&mut row_group))?;
    row_group.close().map(drop)
}

fn properties(layout: &Layout) -> WriterProperties {
    let mut properties =
        WriterProperties::builder().set_compression(Compression::ZSTD(ZstdLevel::default()));
    let fields = layout.schema.fields();
    // Ids, shapes and their boxes seldom repeat, so trying a dictionary would only cost time.
    let ids = fields.iter().filter(|field| *field.data_type() == DataType::UInt64);
    let mut plain = Vec::from_iter(ids.map(|field| vec![field.name().clone()]));
    for &(position, _) in &layout.geometries {
        let path = vec![fields[position].name().clone()];
        properties = properties
            .set_column_statistics_enabled(ColumnPath::new(path.clone()), EnabledStatistics::None);
        plain.push(path);
    }
    if let Some(covering) = fields.last().filter(|_| !layout.geometries.is_empty()) {
        plain.extend(SIDES.map(|side| vec![covering.name().clone(), side.to_owned()]));
    }
    let paths = plain.into_iter().map(ColumnPath::new);
    paths.fold(properties, |it, path| it.set_column_dictionary_enabled(path, false)).build()
}
