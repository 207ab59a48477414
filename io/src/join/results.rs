//! The methods that run a join: counting its rows, and giving them as record batches or to a file.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::{Mutex, OnceLock, PoisonError};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use twolayer::Side;

use super::batches::BatchEncoder;
use super::chunk::Chunk;
use super::driver::Join;
use super::error::JoinError;
use super::evaluation::Evaluation;
use super::header::{Header, table};
use super::operand::Operand;
use super::outlet::{Outlet, Visitor};
use crate::error::{Error, Result};
use crate::output::{Coalescer, OutputFormat, ResultWriter, RowEncoder, RowOrder};

/// The bytes that are reserved for each row of text.
const ROW_BYTES: usize = 24;
/// Rows with shapes can be very long, so a thread writes its rows once they take this many bytes.
const MAX_BUFFER_BYTES: usize = 4 << 20;

impl Join<'_> {
    /// Returns the number of rows, without holding them in memory.
    ///
    /// # Errors
    /// Those listed for [`Join`].
    pub fn count(&mut self) -> Result<u64, JoinError> {
        if self.options().limit.is_some() || !self.options().gives_only_pairs() {
            return self.visit(false, |_| Ok(None));
        }
        let mut count = 0;
        self.run(&mut |step| {
            count += step.join.count()?;
            Ok(Continue(()))
        })?;
        Ok(count)
    }

    /// Does everything that comes before the first row, and returns the schema of the batches that
    /// [`for_each_batch`](Self::for_each_batch) gives.
    ///
    /// It indexes one side, reads the start of the other, and checks them. The other methods do
    /// that themselves, so call this only to get the schema or an error early. A second call does
    /// no work.
    ///
    /// | Column | Type |
    /// |---|---|
    /// | `left`, `right` | `UInt64` |
    /// | `distance` | `Float64` |
    /// | A shape | GeoArrow WKB, with the coordinate reference system of its side |
    /// | An attribute, or an aggregate | The [Arrow form](crate::output::data_type_of) of its type |
    /// | A field | `Utf8` |
    /// | A column of an input | `Utf8`, unless it is [typed](super::JoinOptions::typed) |
    ///
    /// If `with_geometry` is set and no column is a shape, the shape of each row's first object is
    /// added as the last column, `geometry`.
    ///
    /// # Errors
    /// Those listed for [`Join`].
    pub fn schema(&mut self, with_geometry: bool) -> Result<SchemaRef, JoinError> {
        if self.header.is_none() {
            let mut header = None;
            self.sample(&mut |step| {
                header = Some(step.header()?);
                Ok(Break(()))
            })?;
            self.header = header;
        }
        let header = self.header.as_ref().ok_or(Error::Cancelled)?;
        Ok(encoder(header, with_geometry, self.options().boxes).schema)
    }

    /// Calls `consume` with the rows as record batches, from several threads at once.
    ///
    /// A batch has up to about 130,000 rows or 16 MiB, and the [`schema`](Self::schema) for
    /// `with_geometry`. Memory does not grow with the number of rows, because the join waits for a
    /// slow consumer.
    ///
    /// # Errors
    /// Those listed for [`Join`], and any that `consume` returns, which ends the join.
    ///
    /// ```
    /// use twolayer_io::Reader;
    /// use twolayer_io::join::{Join, JoinOptions, Side};
    ///
    /// # let path = "../tools/tests/fixtures/plots.parquet";
    /// let mut options = JoinOptions::default();
    /// options.per = Some(Side::Right);
    /// options.aggregates = vec!["count".parse()?, "mean(size)".parse()?];
    /// Join::with_itself(Reader::open(path)?, options)?.for_each_batch(false, |batch| {
    ///     assert_eq!((batch.num_rows(), batch["mean_size"].null_count()), (2, 0));
    ///     Ok(())
    /// })?;
    /// # Ok::<(), twolayer_io::Error>(())
    /// ```
    pub fn for_each_batch(
        &mut self,
        with_geometry: bool,
        consume: impl Fn(RecordBatch) -> Result<()> + Sync,
    ) -> Result<(), JoinError> {
        let (coalescer, boxes) = (Coalescer::default(), self.options().boxes);
        let merge = |small| coalescer.push(small)?.map_or(Ok(()), &consume);
        self.visit(with_geometry, |header| {
            let encoder = encoder(header, with_geometry, boxes);
            Ok(Some(Box::new(move |chunk| encoder.encode(chunk, merge))))
        })?;
        Ok(coalescer.finish()?.map_or(Ok(()), consume)?)
    }

    /// Writes the rows to `output` in its format, and the caller then finishes it. The columns are
    /// those of the join's options, and not of the output's. A feature of GeoJSON has the shape of
    /// its row's first object.
    ///
    /// Each thread encodes its own rows and then waits for its turn to write. A slow consumer of
    /// the output therefore slows the join down, instead of making results accumulate in memory.
    ///
    /// # Errors
    /// Those listed for [`Join`], and [`Error::Io`] if writing fails.
    pub fn write(&mut self, output: &mut ResultWriter) -> Result<(), JoinError> {
        let (options, has_features) =
            (self.options().clone(), output.format() == OutputFormat::GeoJson);
        // People read single objects and neighbours in the order that they come in.
        let is_ordered = options.only_side().is_some() || options.nearest.is_some();
        let order = if is_ordered { RowOrder::Kept } else { RowOrder::Any };
        let outlines = OnceLock::new();
        let written = self.visit(has_features, |header| {
            if output.format().is_text() && options.gives_only_pairs() {
                output.set_columns(&options.columns);
                let outlines = outlines.get_or_init(|| header.outlines.clone());
                let encoder = output.start(table(outlines.each_ref(), &options))?;
                let output = Mutex::new(output);
                return Ok(Some(Box::new(move |chunk| write_pairs(chunk, &encoder, &output))));
            }
            let columns = has_features.then(|| header.shape_column()).into_iter();
            let encoder =
                BatchEncoder::new(columns.chain(header.columns.clone()).collect(), options.boxes);
            let table = output.start_table(&encoder.schema, order)?;
            Ok(Some(Box::new(move |chunk| encoder.encode(chunk, |batch| table.write(&batch)))))
        });
        written.map(drop)
    }

    /// Runs the join, and returns the number of its rows. Before the first row, `start` receives
    /// the header, and returns the visitor unless the rows are only counted. `adds_shape` says
    /// whether the visitor reads a shape that the options do not ask for.
    fn visit<'v>(
        &mut self,
        adds_shape: bool,
        start: impl FnOnce(&Header) -> Result<Option<Visitor<'v>>>,
    ) -> Result<u64, JoinError> {
        let (mut start, mut header, mut evaluation) = (Some(start), self.header.clone(), None);
        self.run(&mut |step| {
            // The first step settles the columns, even if a later one knows of more.
            if let Some(start) = start.take() {
                let header = header.take().map_or_else(|| step.header(), Ok)?;
                let outlet = Outlet::new(start(&header)?, step.options.limit);
                let shows_objects = adds_shape || !step.options.columns.is_empty();
                evaluation = Some(Evaluation::new(outlet, shows_objects, header.aggregates));
            }
            evaluation.as_mut().map_or(Ok(Break(())), |it| it.step(step))
        })?;
        let mut evaluation = evaluation.ok_or(Error::Cancelled)?;
        if self.options().per == Some(Side::Right)
            && let [_, Operand::Neighbours(indexed, stream)] = &mut self.operands[..]
        {
            let mut list = evaluation.right_lister(indexed)?;
            stream.read(JoinError::in_side(Side::Right), |batch| Ok(list(batch)?))?;
        }
        Ok(evaluation.outlet.count())
    }
}

fn encoder(header: &Header, with_geometry: bool, boxes: bool) -> BatchEncoder {
    let added = (with_geometry && !header.has_shape()).then(|| header.shape_column());
    BatchEncoder::new(header.columns.iter().cloned().chain(added).collect(), boxes)
}

/// Encodes a chunk of pairs as text, and writes whole rows at a time.
fn write_pairs(
    chunk: &Chunk<'_>,
    encoder: &RowEncoder<'_, 2>,
    output: &Mutex<&mut ResultWriter>,
) -> Result<()> {
    let write = |bytes: &[u8]| output.lock().unwrap_or_else(PoisonError::into_inner).write(bytes);
    let [Some(left), Some(right)] = &chunk.ids else { return Ok(()) };
    let mut buffer = Vec::with_capacity(chunk.len() * ROW_BYTES);
    for (pair, (&left, &right)) in left.values().iter().zip(right.values()).enumerate() {
        let distance = chunk.distances.get(pair).copied().unwrap_or_default();
        let find = |side: usize| chunk.objects[side].find(chunk.rows[side][pair]);
        encoder.push_with(&mut buffer, [left, right], distance, find)?;
        if buffer.len() > MAX_BUFFER_BYTES {
            write(&buffer)?;
            buffer.clear();
        }
    }
    write(&buffer)
}
