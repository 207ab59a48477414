//! Building an index from the inputs, and starting again with row numbers if the ids are unusable.

use twolayer::Builder;

use super::batch::BatchSink;
use super::feature::Feature;
use super::reader::Reader;
use crate::error::{Error, Result};
use crate::ingest::{IdText, IdTextNeeded};
use crate::report::Report;
use crate::rules::mistakes::{check_crs, different_units};

impl Reader<'_> {
    /// Builds an index of the inputs, with their attributes, their kept columns and their CRS.
    ///
    /// `new_builder` returns an empty builder with any options that the caller wants. It is called
    /// again each time that the build starts again. That happens as described for
    /// [`with_id_fallback`](Self::with_id_fallback), and at the first id such as `007`, so that the
    /// id column is also kept as a field. See the [crate documentation](crate) for an example.
    ///
    /// # Errors
    /// Those listed for [`Reader`], and [`Error::Index`] if the builder fails. An infinite box is a
    /// bad row. No index is written after an error.
    pub fn build(
        &mut self,
        new_builder: impl FnMut() -> twolayer::Result<Builder>,
    ) -> Result<Report> {
        self.build_with(new_builder, Builder::finish).map(|((), report)| report)
    }

    /// Like [`build`](Self::build), but ends the build with `finish` and also returns its result.
    /// Use it to get the index itself, for example one that is only in memory.
    ///
    /// # Errors
    /// The same as for [`build`](Self::build).
    ///
    /// ```
    /// use twolayer::Builder;
    ///
    /// # let path = "../tools/tests/fixtures/plots.geojson";
    /// let mut reader = twolayer_io::Reader::open(path)?;
    /// let (index, _) = reader.build_with(|| Ok(Builder::in_memory(path)), Builder::into_index)?;
    /// assert_eq!(index.len(), 2);
    /// # Ok::<(), twolayer_io::Error>(())
    /// ```
    pub fn build_with<T>(
        &mut self,
        mut new_builder: impl FnMut() -> twolayer::Result<Builder>,
        mut finish: impl FnMut(Builder) -> twolayer::Result<T>,
    ) -> Result<(T, Report)> {
        let attributes = self.settle_attributes()?;
        self.settings.id_text = IdText::Wanted;
        let built = self.with_id_fallback(|reader| {
            let flag = reader.cancel.0.clone();
            let mut builder = flag.into_iter().fold(new_builder()?, Builder::cancel_on);
            let mut report = if attributes.is_empty() {
                reader.for_each_feature(|Feature { id, geometry, payload, .. }| {
                    Ok(builder.add_with(id, geometry.as_geometry()?, payload)?)
                })?
            } else {
                builder = builder.attributes(attributes.clone())?;
                let mut sink = BatchSink::new(|batch| Ok(batch.add_to(&mut builder)?));
                reader.run(&reader.settings.clone(), &mut sink)?
            };
            warn_about_units(&mut report);
            Ok((finish(report.apply_to(builder))?, report))
        });
        self.settings.id_text = IdText::Dropped;
        built
    }

    /// Runs `work`, and runs it again with numbered rows if the default id column is unusable.
    ///
    /// `work` reads the inputs with [`for_each_feature`](Self::for_each_feature), and must start
    /// from an empty state each time. The id column is unusable if it contains a value that is not
    /// a whole number, if only some inputs have one, or if `work` fails with the engine's
    /// [`DuplicateId`](twolayer::Error::DuplicateId) or with [`Error::RepeatedId`]. In the second
    /// run the column is kept as a field, and [`Report::ids`] gives the reason.
    ///
    /// `work` also runs again if GeoJSON that is being [reprojected](Self::to_crs) names its CRS too
    /// late. Finding that CRS costs one more read.
    ///
    /// A repeated id costs one more read, to find its row. A pipe is copied to a temporary file as
    /// it is read, so that it can be read again.
    ///
    /// # Errors
    /// [`Error::UnusableIds`] if the unusable column was named in
    /// [`ReadOptions::id`](crate::ReadOptions::id), and any other error from `work`.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("stops.csv");
    /// std::fs::write(&path, "id,x,y\n7,0,0\nB2,1,1\n")?;
    /// let ids = twolayer_io::Reader::open(&path)?.with_id_fallback(|reader| {
    ///     let mut ids = Vec::new();
    ///     reader.for_each_feature(|feature| Ok(ids.push(feature.id)))?;
    ///     Ok(ids)
    /// })?;
    /// assert_eq!(ids, [0, 1]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn with_id_fallback<T>(
        &mut self,
        mut work: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.make_pipes_rewindable();
        let outcome = loop {
            let outcome = work(self).map_err(|error| self.locate_repeated_id(error));
            let settings = &mut self.settings;
            match outcome {
                Err(error @ Error::UnusableIds { .. })
                    if settings.options.id.is_none() && settings.id_fallback.is_none() =>
                {
                    settings.id_fallback = Some(error.message());
                }
                Err(Error::Other(error)) if error.is::<IdTextNeeded>() => {
                    settings.id_text = IdText::Kept
                }
                Err(Error::UnknownCrs { may_be_declared_later: true, .. })
                    if settings.declared_crss.is_none() =>
                {
                    if let Err(error) = self.find_declared_crss() {
                        break Err(error);
                    }
                }
                outcome => break outcome,
            }
        };
        self.settings.id_fallback = None;
        outcome
    }

    /// If `error` reports a repeated id, reads the inputs again and returns an
    /// [`Error::UnusableIds`] that names the id's second row. Returns other errors unchanged.
    fn locate_repeated_id(&mut self, error: Error) -> Error {
        let (Error::RepeatedId { id } | Error::Index(twolayer::Error::DuplicateId { id, .. })) =
            error
        else {
            return error;
        };
        self.settings.repeated_id = Some(id);
        let located = self.for_each_feature(|_| Ok(())).err();
        self.settings.repeated_id = None;
        located.unwrap_or(error)
    }
}

/// Adds a warning for the first input whose units fit neither the CRS nor the first input.
fn warn_about_units(report: &mut Report) {
    let Some(first) = report.files.first().map(|file| file.footprint.clone()) else { return };
    for file in &mut report.files {
        let warning = different_units([&first, &file.footprint], false);
        if let Some(warning) = warning.or_else(|| check_crs(&file.footprint)) {
            return file.warnings.push(warning);
        }
    }
}
