//! Query execution.

pub(crate) mod join;
pub(crate) mod nearest;
pub(crate) mod range;
pub(crate) mod refine;
pub(crate) mod tally;
