//! The settings of a [`Reader`] for attributes, and the pass that settles their types.

use twolayer::Attribute;

use super::reader::Reader;
use crate::attributes::{AttributePlan, AttributeSelection, AttributeSpec, TypeSurvey};
use crate::error::Result;
use crate::geometry::OwnedGeometry;
use crate::ingest::{RawColumns, Rejection, Settings, Sink, Survey};

impl Reader<'_> {
    /// Reads these columns as typed attributes. Every input must have them.
    ///
    /// Names match as in [`find_column`](crate::rules::find_column). A column gets the type of its
    /// spec, or else the one that its file declares, or else one that loses nothing in any row: see
    /// [`settle_attributes`](Self::settle_attributes). A value that does not fit a spec's type is a
    /// bad row. Reading fails if a column is named twice, or is also named to [`keep`](Self::keep).
    ///
    /// This replaces any earlier choice of attributes.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("trips.csv");
    /// use twolayer::Value;
    /// use twolayer_io::{AttributeSpec, Reader};
    ///
    /// std::fs::write(&path, "x,y,fare,county,seats\n1,2,12.50,06037,04\n")?;
    /// let specs = AttributeSpec::parse_list("fare,county,seats:int")?;
    /// Reader::open(&path)?.attributes(specs).for_each_feature(|trip| {
    ///     assert!(trip.values().eq([Value::Float(12.5), Value::Text("06037"), Value::Int(4)]));
    ///     Ok(())
    /// })?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn attributes(self, specs: impl IntoIterator<Item = AttributeSpec>) -> Self {
        self.select(AttributeSelection {
            specs: specs.into_iter().collect(),
            ..AttributeSelection::default()
        })
    }

    /// Like [`attributes`](Self::attributes), but a column is null in the inputs that lack it, and
    /// is left out if all do. The names have no types, and may be kept as fields too.
    pub fn attributes_if_present(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        let specs = names.into_iter().map(AttributeSpec::named).collect();
        self.select(AttributeSelection {
            specs,
            is_optional: true,
            ..AttributeSelection::default()
        })
    }

    /// Like [`attributes`](Self::attributes), for every column except those of the geometry and the
    /// ids, and those named to [`keep`](Self::keep). Nested columns are passed over with a
    /// [warning](crate::Report::warnings). A column is null in the inputs that lack it.
    pub fn all_attributes(self) -> Self {
        self.select(AttributeSelection { all: true, ..AttributeSelection::default() })
    }

    /// Fills the attributes of an existing index, in their order, from the columns of their names.
    ///
    /// An attribute is null if an input has no such column. Reading fails with
    /// [`Error::Schema`](crate::Error::Schema) if a column is declared with another type, unless an
    /// earlier call of [`attributes`](Self::attributes) has named it with the index's type. Values
    /// of CSV and GeoJSON are parsed as the index's type.
    ///
    /// # Errors
    /// [`Error::InvalidOption`](crate::Error::InvalidOption) if that call named an attribute or a
    /// type that the index does not have.
    pub fn index_attributes(mut self, attributes: &[Attribute]) -> Result<Self> {
        let plan = &mut self.settings.attributes;
        // An index that was created from this reader's own survey needs no check.
        if !self.are_types_settled || *plan.attributes != *attributes {
            *plan = AttributePlan::for_index(
                attributes,
                AttributeSelection { all: false, ..plan.selection.clone() },
            )?;
        }
        (plan.advises_conversion, self.are_types_settled) = (true, true);
        Ok(self)
    }

    /// Returns the attributes that reading will deliver, with their types. Every method that reads
    /// calls this first, and the work is done only once.
    ///
    /// For Parquet and FlatGeobuf, this usually reads only each file's schema. CSV, GeoJSON,
    /// GeoPackages and Shapefiles are read once more in full, unless all the columns are text or
    /// have a type in their spec. So are files that disagree about a type. A pipe is copied to a
    /// temporary file, so that it can be read again.
    ///
    /// # Errors
    /// Those listed for [`Reader`], except that bad rows are left for the read itself to report.
    pub fn settle_attributes(&mut self) -> Result<Vec<Attribute>> {
        if !self.are_types_settled {
            self.make_pipes_rewindable();
            let mut settings =
                Settings { number_rows: true, ..self.survey_settings(Survey::Types) };
            let selection = &mut settings.attributes.selection;
            selection.clone_from(&self.settings.attributes.selection);
            selection.kept.clone_from(&self.settings.selection.required);
            let mut survey = TypeSurvey::new(selection.clone());
            self.run(&settings, &mut survey)?;
            if let Some(thorough) = survey.to_repeat() {
                survey = thorough;
                self.run(&settings, &mut survey)?;
            }
            (self.settings.attributes, self.are_types_settled) = (survey.finish(), true);
        }
        Ok(self.settings.attributes.attributes.to_vec())
    }

    /// Returns the names of the inputs' columns, as [`settle_attributes`](Self::settle_attributes)
    /// found them. It is empty before that, and if no attribute is wanted.
    pub fn column_names(&self) -> &[String] {
        &self.settings.attributes.column_names
    }

    fn select(mut self, selection: AttributeSelection) -> Self {
        self.are_types_settled = selection.is_empty();
        self.settings.attributes = AttributePlan::default();
        self.settings.attributes.selection = selection;
        self
    }
}

impl Sink for TypeSurvey {
    fn row(&mut self, _: u64, _: OwnedGeometry, _: &RawColumns, _: usize) -> Result<(), Rejection> {
        Ok(())
    }

    fn type_survey(&mut self) -> Option<&mut TypeSurvey> {
        Some(self)
    }
}
