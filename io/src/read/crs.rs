//! The settings of a [`Reader`] for coordinate reference systems (CRSs), and finding the CRSs that
//! files declare too late.

use super::reader::Reader;
use crate::error::Result;
use crate::report::Report;
use crate::reproject::Reprojection;

impl Reader<'_> {
    /// Names the CRS that the inputs are in, in place of any that they declare. The inputs may then
    /// declare different ones. This alone changes no coordinate.
    ///
    /// The name is recorded as it is. [`crs::given`](crate::crs::given) normalises a user's input.
    pub fn crs(mut self, crs: impl Into<String>) -> Self {
        self.settings.crs.given = Some(crs.into());
        self
    }

    /// Names the CRS that the inputs are in, like [`crs`](Self::crs), but requires any that they
    /// declare to agree with it.
    pub fn expected_crs(mut self, crs: impl Into<String>) -> Self {
        self.settings.crs.must_agree_with_given = true;
        self.crs(crs)
    }

    /// Reprojects the rows to `crs`, which may be a code or a definition in any spelling.
    ///
    /// Each input is reprojected from its own CRS, and each row that has an SRID from that. The work
    /// runs on the current rayon pool, before [`boxes`](Self::boxes) takes effect. A row that cannot
    /// be reprojected is a bad row, and [`Report::operations`] says what was done.
    ///
    /// Reading then fails with [`Error::UnknownCrs`](crate::Error::UnknownCrs) if an input has no
    /// CRS, and as [`Reprojection`] does if no operation is known. GeoJSON that names its CRS after
    /// many features is also such an error, unless it is read by [`build`](Self::build) or
    /// [`for_each_batch`](Self::for_each_batch), inside [`with_id_fallback`](Self::with_id_fallback)
    /// or after [`validate`](Self::validate).
    ///
    /// # Errors
    /// [`Error::InvalidOption`](crate::Error::InvalidOption) if nothing can be reprojected to `crs`.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("stops.csv");
    /// std::fs::write(&path, "lon,lat\n15,0\n")?;
    /// let mut reader = twolayer_io::Reader::open(&path)?.crs("EPSG:4326").to_crs("EPSG:32633")?;
    /// let report = reader.for_each_feature(|stop| {
    ///     assert_eq!(stop.geometry.bbox().unwrap().map(f64::round), [500e3, 0.0, 500e3, 0.0]);
    ///     Ok(())
    /// })?;
    /// assert_eq!(report.crs.as_deref(), Some("EPSG:32633"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn to_crs(mut self, crs: &str) -> Result<Self> {
        Reprojection::check_target(crs)?;
        self.settings.crs.to = Some(crs.to_owned());
        Ok(self)
    }

    /// Requires the rows to end in `crs`, which is that of the index that they are meant for. Rows
    /// with no CRS pass, and `None` requires nothing.
    pub fn index_crs(mut self, crs: Option<&str>) -> Self {
        self.settings.crs.index = crs.map(str::to_owned);
        self
    }

    /// Sets whether to skip every comparison of CRSs.
    pub fn assume_same_crs(mut self, assume: bool) -> Self {
        self.settings.crs.assume_same = assume;
        self
    }

    /// Reads the inputs once and delivers nothing, to find any error before rows are used in a way
    /// that cannot be undone. Later reads benefit from what it learns about the inputs' CRSs.
    ///
    /// A pipe is copied to a temporary file, so that it can be read again.
    ///
    /// # Errors
    /// Those listed for [`Reader`]. A box that an index cannot store is a bad row.
    ///
    /// ```
    /// # let path = "../tools/tests/fixtures/plots.geojson";
    /// assert_eq!(twolayer_io::Reader::open(path)?.validate()?.objects, 2);
    /// # Ok::<(), twolayer_io::Error>(())
    /// ```
    pub fn validate(&mut self) -> Result<Report> {
        self.settings.is_validated = true;
        let report = self.with_id_fallback(|reader| {
            reader.for_each_feature(|feature| Ok(feature.geometry.as_geometry().map(drop)?))
        });
        self.settings.is_validated = report.is_ok();
        report
    }
}
