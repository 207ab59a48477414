//! [`Tally`], the statistics of a query's refinement.

use std::fmt;
use std::ops::AddAssign;

/// The number of results of a query, and the number of exact geometry tests that it needed.
///
/// [`Search::tally`](crate::Search::tally) and [`Join::tally`](crate::Join::tally) return one. It
/// prints as one line. Only `results` is part of the answer: the other numbers depend on the tiling
/// and may change between releases.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// The number of objects or pairs that the index found by their bounding boxes.
    pub candidates: u64,
    /// The number of candidates that needed an exact test, because their boxes left a doubt.
    pub exact_tests: u64,
    /// The number of objects or pairs in the answer.
    pub results: u64,
}

impl Tally {
    /// The tally of a query that bounding boxes alone answered.
    pub(crate) fn of_boxes(results: u64) -> Self {
        Self { candidates: results, exact_tests: 0, results }
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.candidates += other.candidates;
        self.exact_tests += other.exact_tests;
        self.results += other.results;
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { candidates, exact_tests, results } = *self;
        let skipped = 100.0 - 100.0 * exact_tests as f64 / candidates.max(1) as f64;
        write!(f, "Exact tests: {exact_tests} for {candidates} candidates, ")?;
        write!(f, "so {skipped:.1}% skipped; results: {results}")
    }
}
