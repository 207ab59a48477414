//! Writing a join's pairs, or counting them up to a limit.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use anyhow::Result;
use twolayer::Join;
use twolayer_io::output::{ResultWriter, RowEncoder, Table};

use super::side::Side;
use crate::output::BUFFER_BYTES;

/// The number of rows that `--limit` still allows, shared among the threads.
struct RowLimit(AtomicU64);

impl RowLimit {
    /// Claims up to `wanted` rows. Returns how many were granted, and whether the join should
    /// continue.
    fn take(&self, wanted: usize) -> (usize, ControlFlow<()>) {
        let subtract = |left: u64| Some(left.saturating_sub(wanted as u64));
        let (Ok(left) | Err(left)) = self.0.fetch_update(Relaxed, Relaxed, subtract);
        let more =
            if left > wanted as u64 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
        (left.min(wanted as u64) as usize, more)
    }
}

pub fn count_up_to(join: Join<'_>, limit: u64) -> Result<u64> {
    let row_limit = RowLimit(limit.into());
    join.visit_chunks(|pairs| row_limit.take(pairs.len()).1)?;
    Ok(limit - row_limit.0.into_inner())
}

/// Writes the join's pairs, up to `limit`.
///
/// Each thread encodes its own pairs and then waits for its turn to write. A slow consumer of the
/// output therefore slows the join down, instead of making results accumulate in memory.
pub fn pairs(
    join: Join<'_>,
    left: &Side,
    right: Option<&Side>,
    has_distance: bool,
    boxes: bool,
    limit: u64,
    output: &mut ResultWriter,
) -> Result<()> {
    let table = Table::new([("left", left.index()), ("right", right.unwrap_or(left).index())]);
    let encoder = output.start(table.distance(has_distance).boxes(boxes))?;
    let writer = PairWriter {
        left,
        right,
        encoder,
        row_limit: RowLimit(limit.into()),
        shared: Mutex::new((output, Ok(()))),
    };
    if has_distance {
        join.visit_distance_chunks(|pairs| writer.write(pairs.iter().copied()))?;
    } else {
        join.visit_chunks(|pairs| {
            writer.write(pairs.iter().map(|&(left, right)| (left, right, 0.0)))
        })?;
    }
    Ok(writer.shared.into_inner().unwrap_or_else(PoisonError::into_inner).1?)
}

struct PairWriter<'a> {
    left: &'a Side,
    right: Option<&'a Side>,
    encoder: RowEncoder<'a, 2>,
    row_limit: RowLimit,
    /// The output, and the first error from any thread.
    shared: Mutex<(&'a mut ResultWriter, twolayer_io::Result<()>)>,
}

impl PairWriter<'_> {
    fn write(&self, pairs: impl ExactSizeIterator<Item = (u64, u64, f64)>) -> ControlFlow<()> {
        let (count, more) = self.row_limit.take(pairs.len());
        // In a self-join of a list, the engine orders each pair by position, but we promise id
        // order.
        let needs_order = self.right.is_none() && self.left.index().is_none();
        let mut buffer = Vec::with_capacity(count * 24);
        for (a, b, distance) in pairs.take(count) {
            let (a, b) = (self.left.id(a), self.right.unwrap_or(self.left).id(b));
            let encoded = self.encoder.push(
                &mut buffer,
                if needs_order { [a.min(b), a.max(b)] } else { [a, b] },
                distance,
            );
            // Rows with shapes can be very long, so the buffer is also written when it grows large.
            if encoded.is_err() || buffer.len() > 64 * BUFFER_BYTES {
                self.flush(encoded, &std::mem::take(&mut buffer))?;
            }
        }
        self.flush(Ok(()), &buffer)?;
        more
    }

    /// Writes `buffer` unless encoding it failed or an earlier error occurred. Stops the join on
    /// error.
    fn flush(&self, encoded: twolayer_io::Result<()>, buffer: &[u8]) -> ControlFlow<()> {
        let (output, written) = &mut *self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        if written.is_ok() {
            *written = encoded.and_then(|()| output.write(buffer));
        }
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}
