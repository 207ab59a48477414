//! Joins of indexes, files and batches. The inputs are split into files of a few rows each, so that
//! a small `batch_rows` makes a join take many batches.

mod answers;
mod data;
mod kinds;
mod late_findings;
mod scanning;
mod sources;
