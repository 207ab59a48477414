//! Settling the ids and the CRSs before any row is delivered, for callers that cannot start again.
//!
//! The first survey of the ids decodes only their column, and so includes the ids of rows that will
//! be skipped. If all of those are valid and distinct, so are the rest. Otherwise whole rows are
//! read, to tell whether the fault is in a row that counts.

use super::reader::Reader;
use super::repeats::RepeatFinder;
use crate::error::{Error, Result};
use crate::geometry::OwnedGeometry;
use crate::ingest::{RawColumns, Rejection, Settings, Sink, Survey, SurveyNeeded};
use crate::report::Report;
use crate::rules::crs::CrsRule;

impl Reader<'_> {
    /// Like [`run`](Self::run), but no later row can change the ids or the CRS of delivered rows.
    pub(super) fn run_settled(&mut self, sink: &mut dyn Sink) -> Result<Report> {
        self.settle_attributes()?;
        if self.settings.streaming {
            return self.run(&self.settings.clone(), sink);
        }
        self.make_pipes_rewindable();
        // A single file shows before its first row whether it needs a survey. Most do not, and are
        // then opened and unpacked only once.
        if self.file_count() == 1 {
            match self.run(&Settings { is_unsurveyed: true, ..self.settings.clone() }, sink) {
                Err(Error::Other(error)) if error.is::<SurveyNeeded>() => {}
                outcome => return outcome,
            }
        }
        if self.settings.needs_declared_crss() {
            self.find_declared_crss()?;
        }
        let settings = self.with_id_fallback(|reader| {
            if reader.settings.uses_id_column() {
                reader.check_ids()?;
            }
            Ok(reader.settings.clone())
        })?;
        self.run(&settings, sink)
    }

    /// Learns the CRS that each file declares. Only GeoJSON is read to its end.
    pub(super) fn find_declared_crss(&mut self) -> Result<()> {
        let mut settings = Settings { number_rows: true, ..self.survey_settings(Survey::Crs) };
        settings.options.skip_invalid = true;
        self.settings.declared_crss = Some(self.scan_ids(&settings)?.declared_crss);
        Ok(())
    }

    /// Fails if the id column is unusable, in a way that
    /// [`with_id_fallback`](Self::with_id_fallback) understands.
    fn check_ids(&mut self) -> Result<()> {
        let suspect = match self.scan_ids(&self.survey_settings(Survey::IdColumn)) {
            Err(Error::RepeatedId { id }) => Some(id),
            Err(Error::UnusableIds { .. }) => None,
            outcome => return outcome.map(drop),
        };
        self.scan_ids(&Settings { repeated_id: suspect, ..self.settings.clone() }).map(drop)
    }

    pub(super) fn survey_settings(&self, survey: Survey) -> Settings {
        let crs = CrsRule { assume_same: true, ..CrsRule::default() };
        let options = self.settings.options.clone();
        Settings { options, crs, survey: Some(survey), ..Settings::default() }
    }

    /// Makes one pass, and fails with [`Error::RepeatedId`] unless the ids that it finds differ.
    fn scan_ids(&mut self, settings: &Settings) -> Result<Report> {
        let mut finder = RepeatFinder::new(self.temporary_folder.clone());
        let report = self.run(settings, &mut finder)?;
        finder.finish(&self.cancel)?.map_or(Ok(report), |id| Err(Error::RepeatedId { id }))
    }
}

impl Sink for RepeatFinder {
    fn row(
        &mut self,
        id: u64,
        geometry: OwnedGeometry,
        _: &RawColumns,
        _: usize,
    ) -> Result<(), Rejection> {
        geometry.as_geometry()?;
        Ok(self.add(&[id])?)
    }

    fn surveyed_ids(&mut self, ids: &[u64]) -> Result<()> {
        self.add(ids)
    }
}
