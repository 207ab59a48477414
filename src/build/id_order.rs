//! Ordering homes by id, which also finds repeated ids.

use std::io;
use std::ops::RangeInclusive;

use rayon::prelude::*;

use crate::fs::Slab;
use crate::simd::prefetch_item;

/// The homes that are worth a thread, or a write.
const PIECE: usize = 1 << 14;

/// The homes of the objects seen so far.
pub(super) enum IdOrder {
    /// For ids with few gaps, as row numbers are: a slot for each id, so nothing is sorted. A slot
    /// holds its home plus one, or 0 while it is free.
    Slots { slots: Slab<u32>, min_id: u64, repeated: Option<u64> },
    /// For any other ids: each beside its home.
    Pairs(Vec<(u64, u32)>),
}

impl IdOrder {
    pub(super) fn new(objects: usize, ids: RangeInclusive<u64>) -> io::Result<Self> {
        let (min_id, width) = (*ids.start(), ids.end() - ids.start());
        // Up to here, slots take no more memory than pairs.
        if width < 4 * objects as u64 {
            return Ok(Self::Slots {
                slots: Slab::new(width as usize + 1)?,
                min_id,
                repeated: None,
            });
        }
        let mut pairs = Vec::new();
        pairs.try_reserve_exact(objects)?;
        Ok(Self::Pairs(pairs))
    }

    /// Takes the ids of the homes from `first_home` on.
    pub(super) fn extend(&mut self, first_home: usize, ids: &[u64]) {
        let pairs = ids.iter().zip(first_home..).map(|(&id, home)| (id, home as u32));
        match self {
            Self::Pairs(all) => all.extend(pairs),
            Self::Slots { slots, min_id, repeated } => {
                let slots = &mut slots[..];
                for (number, (id, home)) in pairs.enumerate() {
                    if let Some(later) = ids.get(number + 32) {
                        prefetch_item(slots, (later - *min_id) as usize);
                    }
                    if std::mem::replace(&mut slots[(id - *min_id) as usize], home + 1) != 0 {
                        *repeated = Some(repeated.map_or(id, |least| least.min(id)));
                    }
                }
            }
        }
    }

    /// Puts the homes in order, and returns the least id that came twice, if any did.
    pub(super) fn sort(&mut self) -> Option<u64> {
        match self {
            Self::Slots { repeated, .. } => *repeated,
            Self::Pairs(pairs) => {
                pairs.par_sort_unstable_by_key(|&(id, _)| id);
                let neighbours = pairs.par_windows(2).with_min_len(PIECE);
                neighbours.find_first(|two| two[0].0 == two[1].0).map(|two| two[0].0)
            }
        }
    }

    /// The home of an id that it has, once it is sorted.
    pub(super) fn home_of(&self, id: u64) -> usize {
        match self {
            Self::Slots { slots, min_id, .. } => slots[(id - min_id) as usize] as usize - 1,
            Self::Pairs(pairs) => pairs[pairs.partition_point(|pair| pair.0 < id)].1 as usize,
        }
    }

    /// Gives the sorted homes to `take`, some at a time.
    pub(super) fn write<E>(&self, mut take: impl FnMut(&[u32]) -> Result<(), E>) -> Result<(), E> {
        let mut homes = Vec::new();
        match self {
            Self::Slots { slots, .. } => slots.chunks(PIECE).try_for_each(|piece| {
                homes.clear();
                homes.extend(piece.iter().filter_map(|slot| slot.checked_sub(1)));
                take(&homes)
            }),
            Self::Pairs(pairs) => pairs.chunks(PIECE).try_for_each(|piece| {
                homes.clear();
                homes.extend(piece.iter().map(|&(_, home)| home));
                take(&homes)
            }),
        }
    }
}
