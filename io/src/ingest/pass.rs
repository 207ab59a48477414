//! One pass over all the inputs.

use super::monitor::Progress;
use super::reprojections::Reprojections;
use super::settings::Settings;
use super::sink::Sink;
use crate::error::Result;
use crate::report::Report;
use crate::reproject::Reprojection;

/// The state that is carried from one file to the next during a pass over the inputs.
pub(crate) struct Pass<'a> {
    pub(super) settings: &'a Settings,
    pub(super) sink: &'a mut dyn Sink,
    /// Receives progress, and fails if the caller asks to stop.
    pub(super) on_progress: &'a mut dyn FnMut(Progress<'_>) -> Result<()>,
    pub(super) report: Report,
    pub(super) reprojections: Reprojections,
    /// Whether a row with [`Settings::repeated_id`] has been seen.
    pub(super) has_seen_repeated_id: bool,
}

impl<'a> Pass<'a> {
    pub fn new(
        settings: &'a Settings,
        sink: &'a mut dyn Sink,
        on_progress: &'a mut dyn FnMut(Progress<'_>) -> Result<()>,
    ) -> Self {
        let to = settings.crs.to.as_ref().map(|to| twolayer_crs::given(to).unwrap_or(to.clone()));
        let report = Report {
            fields: settings.index_fields.clone(),
            attributes: settings.attributes.attributes.to_vec(),
            attribute_notes: settings.attributes.notes.clone(),
            crs: to.or(settings.crs.given.clone()),
            ..Report::new(settings.options.skip_invalid)
        };
        Self {
            settings,
            sink,
            on_progress,
            report,
            reprojections: Reprojections::default(),
            has_seen_repeated_id: false,
        }
    }

    /// Ends the pass. It fails if the rows turn out to have no known reprojection.
    pub fn finish(self) -> Result<Report> {
        self.reprojections.check()?;
        let operations = self.reprojections.lines(Reprojection::summary);
        let crs_warnings = self.reprojections.lines(Reprojection::warnings);
        Ok(Report { operations, crs_warnings, ..self.report })
    }
}
