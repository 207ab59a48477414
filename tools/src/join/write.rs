//! Writing a join's pairs, or counting some of them.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use anyhow::Result;
use twolayer::Join;

use super::side::Side;
use crate::results::{BUFFER, Output, Rows, Table};

/// The rows that may still be written, shared among threads.
struct Allowance(AtomicU64);

impl Allowance {
    /// Takes up to `wanted`. Returns how many it got, and whether any are left.
    fn take(&self, wanted: usize) -> (usize, ControlFlow<()>) {
        let less = |left: u64| Some(left.saturating_sub(wanted as u64));
        let (Ok(left) | Err(left)) = self.0.fetch_update(Relaxed, Relaxed, less);
        let more =
            if left > wanted as u64 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
        (left.min(wanted as u64) as usize, more)
    }
}

pub fn count_up_to(join: Join<'_>, limit: u64) -> Result<u64> {
    let allowance = Allowance(limit.into());
    join.visit_chunks(|pairs| allowance.take(pairs.len()).1)?;
    Ok(limit - allowance.0.into_inner())
}

/// Each thread spells its own pairs, then waits for its turn to write. So a slow reader holds the
/// join up, and nothing piles up.
pub fn pairs(
    join: Join<'_>,
    left: &Side,
    right: Option<&Side>,
    table: Table<'_, 2>,
    limit: u64,
    output: &mut Output,
) -> Result<()> {
    let rows = Rows::start(table, output)?;
    let writer = Writer {
        left,
        right,
        rows,
        allowance: Allowance(limit.into()),
        shared: Mutex::new((output, Ok(()))),
    };
    if table.has_distance {
        join.visit_distance_chunks(|pairs| writer.write(pairs.iter().copied()))?;
    } else {
        join.visit_chunks(|pairs| {
            writer.write(pairs.iter().map(|&(left, right)| (left, right, 0.0)))
        })?;
    }
    writer.shared.into_inner().unwrap_or_else(PoisonError::into_inner).1
}

struct Writer<'a> {
    left: &'a Side,
    right: Option<&'a Side>,
    rows: Rows<'a, 2>,
    allowance: Allowance,
    /// With the first failure.
    shared: Mutex<(&'a mut Output, Result<()>)>,
}

impl Writer<'_> {
    fn write(&self, pairs: impl ExactSizeIterator<Item = (u64, u64, f64)>) -> ControlFlow<()> {
        let (count, more) = self.allowance.take(pairs.len());
        // The library puts the smaller position first, which need not have the smaller id.
        let needs_order = self.right.is_none() && self.left.index().is_none();
        let mut buffer = Vec::with_capacity(count * 24);
        for (a, b, distance) in pairs.take(count) {
            let (a, b) = (self.left.id(a), self.right.unwrap_or(self.left).id(b));
            let spelled = self.rows.push(
                &mut buffer,
                if needs_order { [a.min(b), a.max(b)] } else { [a, b] },
                distance,
            );
            // Rows with shapes can be long.
            if spelled.is_err() || buffer.len() > 64 * BUFFER {
                self.flush(spelled, &std::mem::take(&mut buffer))?;
            }
        }
        self.flush(Ok(()), &buffer)?;
        more
    }

    fn flush(&self, spelled: Result<()>, buffer: &[u8]) -> ControlFlow<()> {
        let (output, written) = &mut *self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        if written.is_ok() {
            *written = spelled.and_then(|()| output.write(buffer));
        }
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}
