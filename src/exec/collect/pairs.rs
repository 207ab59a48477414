//! The forms in which a join passes pairs to a collector.

use std::ops::Range;

use crate::exec::stop::{Flow, Stop};
use crate::segment::Segment;
use crate::simd::LANES;

/// The thing that a hit matches.
#[derive(Clone, Copy)]
pub(crate) enum Partner<'a> {
    /// A query of a batch, or a box of a slice that is joined, by its position.
    Position(usize),
    /// An object of a join's other side, by its segment and its home.
    Object(&'a Segment, usize),
}

impl<'a> Partner<'a> {
    /// The object at the home `number` of a segment, or without a segment, that position.
    #[inline(always)]
    pub(crate) fn new(segment: Option<&'a Segment>, number: u32) -> Self {
        match segment {
            Some(segment) => Self::Object(segment, number as usize),
            None => Self::Position(number as usize),
        }
    }

    /// The number by which the user knows the partner: its position, or its id.
    #[inline(always)]
    pub(crate) fn id(self) -> Flow<u64> {
        match self {
            Self::Position(position) => Ok(position as u64),
            Self::Object(segment, home) => segment.id(home).map_err(Stop::in_segment(segment)),
        }
    }

    /// The partner's position, or its row number.
    #[inline(always)]
    pub(crate) fn row(self) -> Flow<u64> {
        match self {
            Self::Position(position) => Ok(position as u64),
            Self::Object(segment, home) => segment.row(home).map_err(Stop::in_segment(segment)),
        }
    }
}

/// Which member of a pair the user sees on the left.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Order {
    HitFirst,
    PartnerFirst,
    /// The order of a self-join, in which each pair comes once.
    AscendingIds,
}

impl Order {
    /// Arranges the ids of a hit and its partner as the left id and the right id.
    #[inline(always)]
    pub(crate) fn arrange(self, hit: u64, partner: u64) -> (u64, u64) {
        match self {
            Self::HitFirst => (hit, partner),
            Self::PartnerFirst => (partner, hit),
            Self::AscendingIds => (hit.min(partner), hit.max(partner)),
        }
    }

    /// The order that gives the user the same pairs after hits and partners have changed places.
    pub(crate) fn reversed(self) -> Self {
        match self {
            Self::HitFirst => Self::PartnerFirst,
            Self::PartnerFirst => Self::HitFirst,
            Self::AscendingIds => Self::AscendingIds,
        }
    }
}

/// A partner with one hit.
#[derive(Clone, Copy, Default)]
pub(crate) struct Pair {
    pub(crate) home: u32,
    pub(crate) partner: u32,
}

/// Up to [`LANES`] objects that are matched with several partners at once.
#[derive(Clone, Copy, Default)]
pub(crate) struct HitGroup {
    /// The home of lane 0, after which the homes are consecutive. If `is_listed` is set, this is
    /// instead a position in [`PairBatch::home_lists`].
    pub(crate) homes: u32,
    pub(crate) is_listed: bool,
    /// A mask that includes the masks of all the group's partners. It is never zero.
    pub(crate) lanes: u32,
    /// The number of the group's partners.
    pub(crate) partners: u32,
}

impl HitGroup {
    #[inline(always)]
    pub(crate) fn homes<'b>(&self, home_lists: &'b [[u32; LANES]]) -> GroupHomes<'b> {
        match self.is_listed {
            true => GroupHomes::Listed(&home_lists[self.homes as usize]),
            false => GroupHomes::From(self.homes as usize),
        }
    }
}

/// A partner of a [`HitGroup`], with a bit for each lane of the group that it matches.
#[derive(Clone, Copy, Default)]
pub(crate) struct PartnerMask {
    pub(crate) partner: u32,
    pub(crate) mask: u32,
}

/// The homes of the lanes of a [`HitGroup`].
#[derive(Clone, Copy)]
pub(crate) enum GroupHomes<'b> {
    /// The homes are consecutive, from this one on.
    From(usize),
    Listed(&'b [u32; LANES]),
}

/// A partner whose hits are a range of homes, apart from any that the log has removed.
pub(crate) struct PairRun {
    pub(crate) partner: u32,
    pub(crate) homes: Range<usize>,
}

/// Some results of a join, in the three forms in which the join finds them: single pairs, groups
/// and runs.
#[derive(Clone, Copy)]
pub(crate) struct PairBatch<'a, 'b> {
    /// The segment of the hits.
    pub(crate) segment: &'a Segment,
    /// The segment in which the partners are homes, or `None` if they are positions in a slice.
    pub(crate) partners: Option<&'a Segment>,
    pub(crate) order: Order,
    pub(crate) singles: &'b [Pair],
    pub(crate) groups: &'b [HitGroup],
    /// The partners of the first group, then those of the second, and so on.
    pub(crate) masks: &'b [PartnerMask],
    pub(crate) home_lists: &'b [[u32; LANES]],
    pub(crate) runs: &'b [PairRun],
}

impl<'a, 'b> PairBatch<'a, 'b> {
    /// Yields each group's homes, the lanes that any partner matches, and its partners.
    #[inline(always)]
    pub(crate) fn groups(&self) -> impl Iterator<Item = (GroupHomes<'b>, u32, &'b [PartnerMask])> {
        let (mut masks, home_lists) = (self.masks, self.home_lists);
        self.groups.iter().map(
            #[inline(always)]
            move |group| {
                let own;
                (own, masks) = masks.split_at(group.partners as usize);
                (group.homes(home_lists), group.lanes, own)
            },
        )
    }

    /// The partner that `number` stands for in this batch.
    #[inline(always)]
    pub(crate) fn partner(&self, number: u32) -> Partner<'a> {
        Partner::new(self.partners, number)
    }
}

/// Writes `item(lane)` for each set bit of `mask` to the start of `room`, and returns how many bits
/// were set. `room` must have [`LANES`] slots, all of which may be overwritten.
///
/// Most masks of a join have one to four bits, in no pattern that a CPU can predict. So items are
/// written four at a time, needed or not, and the loop nearly always runs exactly once.
#[inline(always)]
pub(crate) fn expand_mask<T>(mut mask: u32, room: &mut [T], item: impl Fn(usize) -> T) -> usize {
    let count = mask.count_ones() as usize;
    for slots in room[..LANES].as_chunks_mut::<4>().0 {
        for slot in slots {
            *slot = item(mask.trailing_zeros() as usize % LANES);
            mask &= mask.wrapping_sub(1);
        }
        if mask == 0 {
            break;
        }
    }
    count
}
