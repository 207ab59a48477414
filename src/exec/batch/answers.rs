//! The hits of a round of queries, held until the caller consumes them in order.

use std::ops::Range;

/// The hits of some queries that one thread answered together.
pub(super) struct Answers {
    /// The ids of all the hits, query by query. It is empty if the hits were only counted.
    pub(super) ids: Vec<u64>,
    /// The offset of each query's first hit, followed by the total number of hits.
    pub(super) offsets: Vec<u64>,
}

/// The answers to some consecutive queries of a list.
pub(super) struct Round {
    pub(super) positions: Range<usize>,
    /// For each query, its place in the order in which they were answered. This is `None` if they
    /// were answered in the order of the list.
    turns: Option<Vec<usize>>,
    parts: Vec<Answers>,
    /// The base-2 logarithm of the number of queries in each of `parts`.
    part_shift: u32,
}

impl Round {
    /// `order` lists the queries, counted from the start of the round, as `parts` has them.
    /// `queries_per_part` must be a power of two.
    pub(super) fn new(
        positions: Range<usize>,
        order: Option<Vec<usize>>,
        parts: Vec<Answers>,
        queries_per_part: usize,
    ) -> Self {
        let turns = order.map(|order| {
            let mut turns = vec![0; order.len()];
            order.into_iter().enumerate().for_each(|(turn, number)| turns[number] = turn);
            turns
        });
        Self { positions, turns, parts, part_shift: queries_per_part.ilog2() }
    }

    /// Yields each query in the order of the list: its position, the ids of its part, and the range
    /// of its own hits among those ids.
    #[inline]
    pub(super) fn answers(&self) -> impl Iterator<Item = (u64, &[u64], Range<usize>)> {
        self.positions.clone().enumerate().map(|(number, position)| {
            let turn = self.turns.as_ref().map_or(number, |turns| turns[number]);
            let Answers { ids, offsets } = &self.parts[turn >> self.part_shift];
            let in_part = turn & ((1 << self.part_shift) - 1);
            (position as u64, &ids[..], offsets[in_part] as usize..offsets[in_part + 1] as usize)
        })
    }
}
