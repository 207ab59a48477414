//! The rule that all inputs must be in one coordinate reference system (CRS).

use twolayer_crs::{name_of, same_crs};

use crate::error::{CrsOrigin, Error, Result};
use crate::location::Location;

/// What the CRS that an input declares is compared with.
#[derive(Clone, Default)]
pub(crate) struct CrsRule {
    /// The CRS of the index that the rows will be inserted into, or used to query.
    pub index: Option<String>,
    /// The CRS that the caller gave. It replaces those of the inputs, which may then differ.
    pub given: Option<String>,
    /// Whether to make no comparison at all.
    pub assume_same: bool,
}

impl CrsRule {
    /// Checks a CRS that an input declares, by any name or definition. `first` is the first CRS
    /// that any input declared, and is set here if this is that one.
    pub fn declare(&self, definition: &str, first: &mut Option<String>) -> Result<()> {
        let Some(crs) = name_of(definition) else { return Ok(()) };
        self.check_against_index(&crs)?;
        if self.given.is_none() {
            self.compare(&crs, first.as_deref(), CrsOrigin::EarlierRows)?;
        }
        first.get_or_insert(crs);
        Ok(())
    }

    /// Fails if the rows are meant for an index in a CRS other than `crs`.
    pub fn check_against_index(&self, crs: &str) -> Result<()> {
        self.compare(crs, self.index.as_deref(), CrsOrigin::Index)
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
