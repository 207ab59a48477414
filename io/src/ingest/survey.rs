//! Passes that deliver no rows, but learn what must be known before the first row is delivered.

use std::fmt;

use super::file::Ingest;
use super::raw::RawBatch;
use super::settings::Survey;
use crate::error::{Error, Result};
use crate::location::Location;

/// Ends a pass that must start again after a survey. It never reaches the caller.
#[derive(Debug)]
pub(crate) struct SurveyNeeded;

/// Ends the survey of one file early. It never reaches the caller.
#[derive(Debug)]
pub(crate) struct FileSurveyed;

impl fmt::Display for SurveyNeeded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the input must be surveyed first")
    }
}

impl fmt::Display for FileSurveyed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the rest of the file is not needed")
    }
}

impl std::error::Error for SurveyNeeded {}
impl std::error::Error for FileSurveyed {}

impl Ingest<'_, '_> {
    /// Ends the pass if the file's id column needs a survey, and ends that survey if there is none.
    pub(super) fn check_id_survey(&self, has_id_column: bool) -> Result<()> {
        match has_id_column {
            true if self.settings.is_unsurveyed => Err(Error::other(SurveyNeeded)),
            false if self.settings.survey == Some(Survey::IdColumn) => {
                Err(Error::other(FileSurveyed))
            }
            _ => Ok(()),
        }
    }

    /// Ends the pass if the file may yet name another CRS than its rows would be reprojected from.
    pub(super) fn check_crs_survey(&self) -> Result<()> {
        let is_needed = self.settings.is_unsurveyed && self.settings.needs_declared_crss();
        match is_needed && self.crs.may_declare_later && self.crs.declared.is_none() {
            true => Err(Error::other(SurveyNeeded)),
            false => Ok(()),
        }
    }

    /// Receives a batch during a survey.
    pub(super) fn survey(&mut self, survey: Survey, batch: RawBatch) -> Result<()> {
        match survey {
            Survey::Crs if self.crs.may_declare_later && self.crs.declared.is_none() => Ok(()),
            Survey::Crs => Err(Error::other(FileSurveyed)),
            Survey::Types => {
                if let Some(survey) = self.pass.sink.type_survey() {
                    survey.add_evidence(batch.columns.attributes.evidence);
                }
                self.check_type_survey()
            }
            Survey::IdColumn => match batch.ids.bad.into_iter().next() {
                Some((_, bad)) => {
                    Err(Error::UnusableIds { location: Location::default(), cause: bad.cause })
                }
                None => self.pass.sink.surveyed_ids(&batch.ids.numbers),
            },
        }
    }
}
