//! The methods that run a join: counting, visiting, writing and explaining its pairs.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, OnceLock, PoisonError};

use twolayer::Tally;

use super::chunk::{Chunk, Pairs};
use super::driver::{Join, Step};
use super::error::JoinError;
use super::header::{Header, outlines, table};
use super::operand::Operand;
use super::side::Side;
use super::stream::Consumed;
use crate::error::{Error, Result};
use crate::output::{ResultWriter, RowEncoder};

/// The bytes that are reserved for each row of text.
const ROW_BYTES: usize = 24;
/// Rows with shapes can be very long, so a thread writes its rows once they take this many bytes.
const MAX_BUFFER_BYTES: usize = 4 << 20;

impl Join<'_> {
    /// Does everything that comes before the first pair, and returns the columns of the result.
    ///
    /// It indexes one side, reads the start of the other, and checks them. The other methods
    /// do that themselves, so call this only to get the header or an error early.
    ///
    /// # Errors
    /// Those listed for [`Join`].
    pub fn prepare(&mut self) -> Result<Header, JoinError> {
        let mut header = None;
        self.run_with(true, &mut |step| {
            header = Some(Header::new(step.objects, step.options)?);
            Ok(Break(()))
        })?;
        Ok(header.ok_or(Error::Cancelled)?)
    }

    /// Returns the number of pairs, without holding them in memory.
    ///
    /// # Errors
    /// Those listed for [`Join`].
    pub fn count(&mut self) -> Result<u64, JoinError> {
        if self.options().limit.is_some() {
            let count = AtomicU64::new(0);
            self.visit(|chunk| {
                count.fetch_add(chunk.len() as u64, Relaxed);
                Ok(Continue(()))
            })?;
            return Ok(count.into_inner());
        }
        let mut count = 0;
        self.run(&mut |step| {
            count += step.join.count()?;
            Ok(Continue(()))
        })?;
        Ok(count)
    }

    /// Calls `visitor` with each chunk of pairs, from several threads at once, until it breaks.
    ///
    /// Memory does not grow with the number of pairs, because the join waits for a slow visitor.
    ///
    /// # Errors
    /// Those listed for [`Join`], and any that `visitor` returns.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use twolayer_io::Reader;
    /// use twolayer_io::join::{Join, JoinOptions, Side};
    ///
    /// # let path = "../tools/tests/fixtures/plots.shp";
    /// let mut options = JoinOptions::default();
    /// options.columns = vec!["right.name".into()];
    /// let mut join = Join::with_itself(Reader::open(path)?, options)?;
    ///
    /// let field = join.prepare()?.columns[0].field.expect("the column is not the shape");
    /// join.visit(|chunk| {
    ///     for (pair, id) in chunk.ids(Side::Left).into_iter().enumerate() {
    ///         println!("{id} intersects {:?}", chunk.text(Side::Right, field, pair)?);
    ///     }
    ///     Ok(ControlFlow::Continue(()))
    /// })?;
    /// # Ok::<(), twolayer_io::Error>(())
    /// ```
    pub fn visit(
        &mut self,
        visitor: impl Fn(&Chunk<'_>) -> Result<ControlFlow<()>> + Sync,
    ) -> Result<(), JoinError> {
        let remaining = self.pair_limit();
        self.run(&mut |step| step.visit(&remaining, &visitor))
    }

    /// Writes the header and the pairs to `output`, which the caller then finishes. The columns
    /// are those of the join's options, and not of the output's.
    ///
    /// Each thread encodes its own pairs and then waits for its turn to write. A slow consumer of
    /// the output therefore slows the join down, instead of making results accumulate in memory.
    ///
    /// # Errors
    /// Those listed for [`Join`], and [`Error::Io`] if writing fails.
    pub fn write(&mut self, output: &mut ResultWriter) -> Result<(), JoinError> {
        output.set_columns(&self.options().columns);
        let (remaining, output) = (self.pair_limit(), Mutex::new(output));
        let lock = || output.lock().unwrap_or_else(PoisonError::into_inner);
        // The first step settles the columns, even if a later one knows of more.
        let mut first_outlines = None;
        self.run(&mut |step| {
            let outlines = first_outlines.take().map_or_else(|| outlines(step.objects), Ok)?;
            let outlines = first_outlines.insert(outlines);
            let encoder = &lock().start(table(outlines.each_ref(), step.options))?;
            let write = |bytes: &[u8]| lock().write(bytes);
            step.visit(&remaining, &|chunk| encode(chunk, encoder, write).map(Continue))
        })
    }

    /// Returns some lines that say how the join runs and why. Their wording may change between
    /// releases. A join that needs exact geometry tests is run in full, to count those tests.
    ///
    /// # Errors
    /// Those listed for [`Join`].
    pub fn explain(&mut self) -> Result<String, JoinError> {
        let (mut lines, mut tally, mut steps) = (Vec::new(), None::<Tally>, 0);
        self.run(&mut |step| {
            let plan = step.join.explain()?;
            if plan.refines {
                *tally.get_or_insert_default() += step.join.tally()?;
            }
            lines.extend((steps == 0).then(|| plan.to_string()));
            steps += 1;
            Ok(Continue(()))
        })?;
        let inputs = self.operands().iter().zip(Side::BOTH.map(Side::name));
        let inputs = inputs.filter(|(operand, _)| operand.description().is_input());
        let inputs = Vec::from_iter(inputs.map(|(operand, side)| match (operand, steps) {
            (Operand::Indexed(it), _) if it.is_partial() => {
                format!("read the {side} side in batches, and index only its nearest rows")
            }
            (Operand::Indexed(_), _) => format!("index the {side} side in memory"),
            (Operand::Streamed(_), 1) => format!("read the {side} side in one batch"),
            (Operand::Streamed(_), _) => format!("read the {side} side in {steps} batches"),
        }));
        lines.extend((!inputs.is_empty()).then(|| format!("Inputs: {}", inputs.join("; "))));
        lines.extend(tally.map(|tally| tally.to_string()));
        Ok(lines.join("\n"))
    }

    /// Returns the number of pairs that may still be delivered, to share among the threads.
    fn pair_limit(&self) -> AtomicU64 {
        self.options().limit.unwrap_or(u64::MAX).into()
    }
}

impl Step<'_> {
    /// Passes the step's pairs to `visitor`, but no more than `remaining`, which it counts down.
    fn visit(
        &self,
        remaining: &AtomicU64,
        visitor: &(dyn Fn(&Chunk<'_>) -> Consumed<Error> + Sync),
    ) -> Consumed<Error> {
        let failure = OnceLock::new();
        let deliver = |pairs: Pairs<'_>| {
            let wanted = pairs.len() as u64;
            let subtract = |count: u64| Some(count.saturating_sub(wanted));
            let (Ok(before) | Err(before)) = remaining.fetch_update(Relaxed, Relaxed, subtract);
            let pairs = pairs.truncated(before.min(wanted) as usize);
            let chunk = Chunk { pairs, objects: self.objects, boxes: self.options.boxes };
            match if chunk.len() > 0 { visitor(&chunk) } else { Ok(Continue(())) } {
                Ok(Continue(())) if before > wanted => return Continue(()),
                Ok(_) => {}
                Err(error) => _ = failure.set(error),
            }
            remaining.store(0, Relaxed);
            Break(())
        };
        if self.options.has_distance() {
            self.join.visit_distance_chunks(|pairs| deliver(Pairs::WithDistances(pairs)))?;
        } else {
            self.join.visit_chunks(|pairs| deliver(Pairs::Plain(pairs)))?;
        }
        let flow = if remaining.load(Relaxed) > 0 { Continue(()) } else { Break(()) };
        failure.into_inner().map_or(Ok(flow), Err)
    }
}

/// Encodes the pairs of a chunk as text, and passes whole rows to `write`.
fn encode(
    chunk: &Chunk<'_>,
    encoder: &RowEncoder<'_, 2>,
    write: impl Fn(&[u8]) -> Result<()>,
) -> Result<()> {
    let mut buffer = Vec::with_capacity(chunk.len() * ROW_BYTES);
    for pair in 0..chunk.len() {
        let ([left, right], distance) = chunk.pairs.get(pair);
        let ids = [chunk.objects[0].id(left), chunk.objects[1].id(right)];
        encoder.push_with(&mut buffer, ids, distance, |side| chunk.find(Side::BOTH[side], pair))?;
        if buffer.len() > MAX_BUFFER_BYTES {
            write(&buffer)?;
            buffer.clear();
        }
    }
    write(&buffer)
}
