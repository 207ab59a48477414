//! The rule that all rows must end in one coordinate reference system (CRS).

use std::path::Path;

use twolayer_crs::{describe, name_of, same_crs};

use crate::error::{CrsOrigin, Error, Result};
use crate::location::Location;
use crate::message::{OptionName, message};

/// What the CRS that an input declares is compared with.
#[derive(Clone, Default)]
pub(crate) struct CrsRule {
    /// The CRS of the index that the rows will be inserted into, or used to query.
    pub index: Option<String>,
    /// The CRS that the caller gave. It replaces those of the inputs.
    pub given: Option<String>,
    /// Whether it is an error for an input to declare another CRS than the given one.
    pub must_agree_with_given: bool,
    /// The CRS to reproject to. The inputs may then differ from each other and from the index.
    pub to: Option<String>,
    /// Whether to make no comparison at all.
    pub assume_same: bool,
}

impl CrsRule {
    /// Checks a CRS that an input declares, by any name or definition. `first` is the first CRS
    /// that any input declared, and is set here if this is that one.
    pub fn declare(&self, definition: &str, first: &mut Option<String>) -> Result<()> {
        let Some(crs) = name_of(definition) else { return Ok(()) };
        self.check(&crs)?;
        if self.given.is_none() && self.to.is_none() {
            self.compare(&crs, first.as_deref(), CrsOrigin::EarlierRows)?;
        }
        first.get_or_insert(crs);
        Ok(())
    }

    /// Fails if the given CRS or that of the index rules out an input in `crs`.
    pub fn check(&self, crs: &str) -> Result<()> {
        match (&self.given, &self.to) {
            (Some(given), _) if self.must_agree_with_given => {
                self.compare(crs, Some(given), CrsOrigin::Given)
            }
            (None, None) => self.compare(crs, self.index.as_deref(), CrsOrigin::Index),
            _ => Ok(()),
        }
    }

    /// Fails if the CRS that all rows will end in is known already, and is not that of the index.
    pub fn check_result(&self) -> Result<()> {
        let crs = self.to.as_ref().or(self.given.as_ref());
        crs.map_or(Ok(()), |crs| self.compare(crs, self.index.as_deref(), CrsOrigin::Index))
    }

    fn compare(&self, found: &str, expected: Option<&str>, origin: CrsOrigin) -> Result<()> {
        match expected {
            Some(expected) if !self.assume_same && !same_crs(expected, found) => {
                let (found, expected) = (found.to_owned(), expected.to_owned());
                Err(Error::CrsMismatch { location: Location::default(), found, expected, origin })
            }
            _ => Ok(()),
        }
    }
}

/// Checks that an index is already in the CRS that the data used with it is reprojected to, because
/// an index is never reprojected. The error calls the index `name`.
///
/// # Errors
/// [`Error::UnknownCrs`] if the index has no CRS, and [`Error::CrsMismatch`] if it has another.
///
/// ```
/// use twolayer_io::rules::check_index_crs;
///
/// assert!(check_index_crs("zones.tl".as_ref(), Some("EPSG:2263"), "2263").is_ok());
/// assert!(check_index_crs("zones.tl".as_ref(), Some("EPSG:2263"), "4326").is_err());
/// ```
pub fn check_index_crs(name: &Path, index_crs: Option<&str>, to: &str) -> Result<()> {
    let (location, target) = (Location::new(name, None), name_of(to).unwrap_or(to.to_owned()));
    match index_crs {
        Some(crs) if same_crs(crs, to) => Ok(()),
        Some(crs) => {
            let (found, origin) = (crs.to_owned(), CrsOrigin::Target);
            Err(Error::CrsMismatch { location, found, expected: target, origin })
        }
        None => {
            let cause = message![
                "the index has no CRS, and is never reprojected; if it is in ",
                describe(&target),
                ", use ",
                OptionName::AssumeSameCrs,
                ", or build it again with ",
                OptionName::Crs,
            ];
            Err(Error::UnknownCrs { location, cause, may_be_declared_later: false })
        }
    }
}
