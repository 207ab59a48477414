//! The work that an answer took.

use std::fmt;
use std::ops::AddAssign;

/// How often boxes spared an exact test, from [`Search::tally`](crate::Search::tally) or
/// [`Join::tally`](crate::Join::tally). It prints as one line.
///
/// Only `results` is an answer. The others depend on the tiling and the release.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// The objects or pairs that the index found by their boxes.
    pub candidates: u64,
    /// Those of them that the boxes did not decide.
    pub exact_tests: u64,
    /// Those that are in the answer.
    pub results: u64,
}

impl Tally {
    /// That of an answer which needed boxes alone.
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
