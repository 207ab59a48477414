//! A view of stored ids that hides whether the segment stores them in 32 or 64 bits.

use twolayer_format::{U32, U64};

/// The ids of objects with consecutive homes (row numbers), borrowed from a segment.
#[derive(Clone, Copy)]
pub(crate) enum Ids<'a> {
    /// Ids stored in 32 bits each.
    Narrow(&'a [U32]),
    /// Ids stored in 64 bits each.
    Wide(&'a [U64]),
}

impl Ids<'_> {
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Narrow(ids) => ids.len(),
            Self::Wide(ids) => ids.len(),
        }
    }

    /// Copies the ids to the start of `out`, stopping at the end of whichever is shorter.
    #[inline(always)]
    pub(crate) fn widen_into(&self, out: &mut [u64]) {
        match self {
            Self::Narrow(ids) => {
                out.iter_mut().zip(*ids).for_each(|(out, id)| *out = id.get().into())
            }
            Self::Wide(ids) => out.iter_mut().zip(*ids).for_each(|(out, id)| *out = id.get()),
        }
    }

    /// Returns the id at `position`, and panics if that is out of range.
    #[inline(always)]
    pub(crate) fn get(&self, position: usize) -> u64 {
        match self {
            Self::Narrow(ids) => ids[position].get().into(),
            Self::Wide(ids) => ids[position].get(),
        }
    }
}
