//! A slice of stored ids, which take four or eight bytes each.

use twolayer_format::{U32, U64};

/// The ids of consecutive homes.
#[derive(Clone, Copy)]
pub(crate) enum Ids<'a> {
    Narrow(&'a [U32]),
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

    /// Fills as much of `out` as there are ids for.
    #[inline(always)]
    pub(crate) fn widen_into(&self, out: &mut [u64]) {
        match self {
            Self::Narrow(ids) => {
                out.iter_mut().zip(*ids).for_each(|(out, id)| *out = id.get().into())
            }
            Self::Wide(ids) => out.iter_mut().zip(*ids).for_each(|(out, id)| *out = id.get()),
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self, position: usize) -> u64 {
        match self {
            Self::Narrow(ids) => ids[position].get().into(),
            Self::Wide(ids) => ids[position].get(),
        }
    }
}
