//! Choosing the columns of one file that become attributes, or that a survey of types examines.

use super::file::Ingest;
use super::projection::Projection;
use super::survey::FileSurveyed;
use crate::error::{Error, Result};
use crate::rules::schema::Schema;

impl Ingest<'_, '_> {
    /// Returns the part of the projection that concerns attributes.
    pub(super) fn project_attributes(&mut self, schema: &Schema) -> Result<Projection> {
        let plan = &self.settings.attributes;
        let Some(survey) = self.pass.sink.type_survey() else {
            let attributes = plan.sources(schema)?;
            let wants_new_columns = attributes.iter().any(|source| source.column.is_none());
            return Ok(Projection { attributes, wants_new_columns, ..Projection::default() });
        };
        let examined = survey.add_schema(schema)?;
        let wants_new_columns = plan.selection.wants_more_than(&schema.names);
        Ok(Projection { examined, wants_new_columns, ..Projection::default() })
    }

    /// Ends the survey of types in this file, if nothing in the rest of it could change a type.
    pub(super) fn check_type_survey(&mut self) -> Result<()> {
        match (self.pass.sink.type_survey(), &self.projection) {
            (Some(survey), Some(projection))
                if !projection.wants_new_columns && !survey.needs_values(&projection.examined) =>
            {
                Err(Error::other(FileSurveyed))
            }
            _ => Ok(()),
        }
    }
}
