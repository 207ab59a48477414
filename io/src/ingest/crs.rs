//! Following the coordinate reference system (CRS) of one file as its rows are read.
//!
//! A row's CRS is the first of these: the one that the caller gave, its own SRID, the one that its
//! file declares, and the default of its format. GeoJSON may declare its CRS after its features. If
//! that shows that rows were reprojected from the wrong CRS, the pass fails, and the reader starts
//! again once it has looked for the CRS of each file.

use twolayer_crs::{describe, name_of, same_crs};

use crate::error::{Error, Result, ensure, malformed};
use crate::location::Location;
use crate::message::{OptionName, message};
use crate::rules::crs::CrsRule;

/// What is known about the CRS of one file.
pub(super) struct FileCrs<'a> {
    rule: &'a CrsRule,
    /// The definition that the file declares for all its rows.
    pub declared: Option<String>,
    /// Whether the file may declare a CRS after its first rows.
    pub may_declare_later: bool,
    /// The default CRS of the file's format, once a batch has been taken to be in it.
    assumed: Option<String>,
    /// Whether that default applies to the current batch.
    is_assumed: bool,
    /// The SRID of an earlier shape. It avoids comparing the same CRS for every row.
    pub known_srid: Option<u32>,
    /// Whether two rows have had different SRIDs.
    has_many_srids: bool,
    /// Whether a row with no SRID has been given that of another row.
    has_borrowed_srid: bool,
}

impl<'a> FileCrs<'a> {
    /// Starts on a file. `declared` is its CRS, if an earlier pass has found that.
    pub fn new(rule: &'a CrsRule, declared: Option<String>) -> Self {
        Self {
            rule,
            declared,
            may_declare_later: false,
            assumed: None,
            is_assumed: false,
            known_srid: None,
            has_many_srids: false,
            has_borrowed_srid: false,
        }
    }

    /// Receives a CRS that the file declares. `first` is as for [`CrsRule::declare`].
    pub fn declare(&mut self, definition: &str, first: &mut Option<String>) -> Result<()> {
        let Some(name) = name_of(definition) else { return Ok(()) };
        let differs = |other: &&String| !same_crs(other, &name);
        let is_default = self.assumed.as_deref() == Some(definition);
        if self.rule.to.is_none() || (self.rule.given.is_some() && !is_default) {
            self.rule.declare(definition, first)?;
        } else if let Some(earlier) = self.declared.as_ref().filter(differs) {
            let (earlier, name) = (describe(earlier), describe(&name));
            return Err(malformed!(
                "it declares both {earlier} and {name}; split it to reproject it"
            ));
        } else if let Some(assumed) = self.assumed.as_ref().filter(differs) {
            return Err(self.unknown(format!(
                "it declares {} only after features that were taken to be in {assumed}",
                describe(&name)
            )));
        }
        self.declared.get_or_insert_with(|| definition.to_owned());
        Ok(())
    }

    /// Takes the current batch to be in the default CRS of its format, unless the file's is known.
    pub fn assume(&mut self, default: &str) -> Result<()> {
        if self.declared.is_some() {
            return Ok(());
        }
        self.assumed.get_or_insert_with(|| default.to_owned());
        self.is_assumed = true;
        if self.rule.to.is_some() { Ok(()) } else { self.rule.check(default) }
    }

    /// Ends a batch, and returns the default CRS if the batch was taken to be in it.
    pub fn take_default(&mut self) -> Option<&str> {
        self.assumed.as_deref().filter(|_| std::mem::take(&mut self.is_assumed))
    }

    /// Receives the SRID of a shape that is not reprojected. `first` is as for
    /// [`CrsRule::declare`].
    pub fn declare_srid(&mut self, srid: u32, first: &mut Option<String>) -> Result<()> {
        self.known_srid = Some(srid);
        self.rule.declare(&code_of(srid), first)
    }

    /// Returns the CRS to reproject a row from. It has `srid`, and the first SRID of its batch is
    /// `first_srid`.
    pub fn of_row(&mut self, srid: Option<u32>, first_srid: Option<u32>) -> Result<String> {
        if let Some(srid) = srid {
            self.rule.check(&code_of(srid))?;
            self.has_many_srids |= *self.known_srid.get_or_insert(srid) != srid;
        }
        let assumed = self.assumed.clone().filter(|_| self.is_assumed);
        let own =
            self.rule.given.clone().or(srid.map(code_of)).or(self.declared.clone()).or(assumed);
        // As when nothing is reprojected, one SRID stands for the rows of its file that have none.
        self.has_borrowed_srid |= own.is_none();
        ensure!(
            !(self.has_many_srids && self.has_borrowed_srid),
            "its rows have different SRIDs, and some have none"
        );
        let crs = own.or(self.known_srid.or(first_srid).map(code_of));
        crs.ok_or_else(|| self.unknown("it has no CRS to reproject from".to_owned()))
    }

    /// Returns the CRS that the file names for itself, if the caller's has replaced it.
    pub fn overridden(&self) -> Option<String> {
        let given = self.rule.given.as_ref()?;
        let declared = self.declared.clone().filter(|_| self.declared != self.assumed);
        name_of(&declared.or(self.known_srid.map(code_of))?).filter(|own| !same_crs(given, own))
    }

    fn unknown(&self, cause: String) -> Error {
        let cause = message![cause, "; name the CRS that it is in with ", OptionName::Crs];
        let may_be_declared_later = self.may_declare_later;
        Error::UnknownCrs { location: Location::default(), cause, may_be_declared_later }
    }
}

fn code_of(srid: u32) -> String {
    format!("EPSG:{srid}")
}
