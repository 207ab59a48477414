//! One pass over all the inputs.

use super::monitor::Progress;
use super::settings::Settings;
use super::sink::Sink;
use crate::error::Result;
use crate::report::{IdSource, Report};
use crate::rules::SkippedRows;

/// The state that is carried from one file to the next during a pass over the inputs.
pub(crate) struct Pass<'a> {
    pub(super) settings: &'a Settings,
    pub(super) sink: &'a mut dyn Sink,
    /// Receives progress, and fails if the caller asks to stop.
    pub(super) on_progress: &'a mut dyn FnMut(Progress<'_>) -> Result<()>,
    pub(super) report: Report,
    /// Whether a row with [`Settings::repeated_id`] has been seen.
    pub(super) has_seen_repeated_id: bool,
}

impl<'a> Pass<'a> {
    pub fn new(
        settings: &'a Settings,
        sink: &'a mut dyn Sink,
        on_progress: &'a mut dyn FnMut(Progress<'_>) -> Result<()>,
    ) -> Self {
        let report = Report {
            objects: 0,
            skipped: SkippedRows::new(settings.options.skip_invalid),
            fields: settings.index_fields.clone(),
            crs: settings.crs.given.clone(),
            ids: IdSource::RowNumbers(0),
            padded_ids: None,
            files: Vec::new(),
        };
        Self { settings, sink, on_progress, report, has_seen_repeated_id: false }
    }

    pub fn into_report(self) -> Report {
        self.report
    }
}
