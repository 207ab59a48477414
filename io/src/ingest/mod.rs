//! The stage between the format readers and the caller, which is the same for every format.
//!
//! A format reader describes a file's columns to an [`Ingest`], which answers with a [`Projection`]
//! of the columns to decode. The reader then passes it the rows in [`RawBatch`]es. The `Ingest`
//! applies the caller's [`Settings`]: it assigns ids, checks coordinate reference systems and skips
//! or rejects bad rows. It delivers the remaining rows to a [`Sink`], and reports progress to a
//! [`Monitor`].
//!
//! A [`Pass`] has what all the files share, such as their `reprojections`. `file` handles a file's
//! columns and its report, and `crs` follows its coordinate reference system. `rows` handles each
//! batch, after `reproject` has moved it, and leaves a faultless batch of boxes to `bulk`. `advice`
//! chooses what to tell the user about a bad row. `survey` is for the passes that only look ahead
//! at the ids, the CRS or the types. `attributes` finds the columns that become attributes.

mod advice;
mod attributes;
mod bulk;
mod crs;
mod file;
mod monitor;
mod pass;
mod projection;
mod raw;
mod raw_ids;
mod raw_rows;
mod raw_values;
mod reproject;
mod reprojections;
mod rows;
mod settings;
mod sink;
mod survey;

pub(crate) use file::Ingest;
pub use monitor::Progress;
pub(crate) use monitor::{CancelFlag, Monitor, ProgressCallback};
pub(crate) use pass::Pass;
pub(crate) use projection::Projection;
pub(crate) use raw::{BATCH_BYTES, BATCH_ROWS, RawBatch, RawColumns, feature_place};
pub(crate) use raw_rows::{Row, RowPart, Rows};
pub(crate) use settings::{IdText, IdTextNeeded, Settings, Survey};
pub use sink::Rejection;
pub(crate) use sink::{BatchLayout, Sink, ValidRows};
pub(crate) use survey::{FileSurveyed, SurveyNeeded};
