//! Follows the coordinate reference system (CRS) of rows in memory, and reprojects them.
//!
//! As in a file, a row is reprojected from the first of these: the CRS that the caller gave, its own
//! SRID, the CRS that the input declares, and the only SRID that other rows have.

use std::collections::btree_map::{BTreeMap, Entry};

use rayon::prelude::*;
use twolayer::Shape;
use twolayer_crs::{given, is_geographic};

use super::options::RowOptions;
use super::row::GeometryRow;
use crate::Reprojection;
use crate::error::{Error, Locate, Result};
use crate::location::{Location, Place};
use crate::message::{Message, OptionName, message};
use crate::rules::crs::CrsRule;
use crate::rules::mistakes::{WIDTH_OF_A_HEMISPHERE, fits_degrees};

/// With fewer rows than this, waking other threads takes longer than reprojecting the rows.
const MIN_PARALLEL_ROWS: usize = 256;

pub struct RowCrs {
    rule: CrsRule,
    /// The name of the CRS that the rows end in, as far as it is known.
    name: Option<String>,
    /// The definition that the caller gave, or else the one that the input declares.
    definition: Option<String>,
    /// The source of the rows with each SRID. The key is `None` for the rows that have none.
    sources: BTreeMap<Option<u32>, Source>,
    /// The SRID of the last shape that had one. It avoids comparing the same CRS for every row.
    last_srid: Option<u32>,
}

/// The way to the target from one CRS.
struct Source {
    reprojection: Reprojection,
    is_geographic: bool,
}

impl RowCrs {
    pub fn new(options: &RowOptions) -> Self {
        let RowOptions { crs, to_crs, assume_same_crs, .. } = options;
        let (given_name, to) = (crs.as_deref().and_then(given), to_crs.clone());
        Self {
            name: to.as_deref().map_or_else(|| given_name.clone(), given),
            definition: given_name.as_ref().and(crs.clone()),
            rule: CrsRule {
                given: given_name,
                to,
                assume_same: *assume_same_crs,
                ..CrsRule::default()
            },
            sources: BTreeMap::new(),
            last_srid: None,
        }
    }

    /// Receives the CRS that the input declares for all its rows.
    pub fn declare(&mut self, definition: &str) -> Result<()> {
        self.rule.declare(definition, &mut self.name)?;
        if self.rule.to.is_some() && self.definition.is_none() {
            self.definition = given(definition).map(|_| definition.to_owned());
        }
        Ok(())
    }

    /// Compares the SRID of the shape in row `number`, if it has one, with what is known so far.
    #[inline]
    pub fn check_srid(&mut self, shape: &Shape, number: u64) -> Result<()> {
        let Some(srid) = shape.srid().filter(|&it| self.last_srid != Some(it)) else {
            return Ok(());
        };
        self.last_srid = Some(srid);
        self.rule.declare(&format!("EPSG:{srid}"), &mut self.name).at(Place::Row(number))
    }

    /// Reprojects the rows, if there is a target. A row that cannot be reprojected becomes invalid.
    /// `are_windows` says whether a box in degrees may cross the antimeridian.
    ///
    /// Returns the position and the original of each shape that spans half the Earth both before and
    /// after, because only the original can show whether it has an edge longer than 180°.
    pub fn reproject(
        &mut self,
        rows: &mut [GeometryRow],
        are_windows: bool,
    ) -> Result<Vec<(usize, Shape)>> {
        let Some(to) = self.rule.to.clone() else { return Ok(Vec::new()) };
        self.add_sources(rows, &to)?;
        let width =
            |row: &GeometryRow| row.bbox().map(<[f64; 4]>::from).map_or(0.0, |it| it[2] - it[0]);
        let reproject = |(position, row): (usize, &mut GeometryRow)| {
            let Source { reprojection, is_geographic } =
                self.sources.get(&self.key(row)).filter(|it| !it.reprojection.is_identity())?;
            let is_wide = *is_geographic && width(row) > 180.0 && fits_degrees(row.bbox()?.into());
            let original = is_wide.then(|| row.to_shape()).flatten();
            row.reproject(reprojection, are_windows && *is_geographic);
            Some((position, original?)).filter(|_| width(row) > WIDTH_OF_A_HEMISPHERE)
        };
        Ok(if rows.len() < MIN_PARALLEL_ROWS {
            rows.iter_mut().enumerate().filter_map(reproject).collect()
        } else {
            rows.par_iter_mut().enumerate().filter_map(reproject).collect()
        })
    }

    /// Returns the key of a row's source.
    #[inline]
    fn key(&self, row: &GeometryRow) -> Option<u32> {
        match row {
            GeometryRow::Shape(shape) if self.rule.given.is_none() => shape.srid(),
            _ => None,
        }
    }

    /// Makes sure that each row with a geometry has a source.
    fn add_sources(&mut self, rows: &[GeometryRow], to: &str) -> Result<()> {
        let mut has_plain_rows = self.sources.contains_key(&None);
        for row in rows {
            match self.key(row) {
                Some(srid) => self.add_source(Some(srid), || format!("EPSG:{srid}"), to)?,
                None => {
                    has_plain_rows |= !matches!(row, GeometryRow::Missing | GeometryRow::Invalid(_))
                }
            }
        }
        let srids = Vec::from_iter(self.sources.keys().flatten());
        let from = match (&self.definition, &srids[..]) {
            _ if !has_plain_rows => return Ok(()),
            (Some(definition), _) => definition.clone(),
            (None, [srid]) => format!("EPSG:{srid}"),
            (None, []) => {
                let cause = message![
                    "the data has no CRS to reproject from; name it with ",
                    OptionName::Crs
                ];
                let location = Location::default();
                return Err(Error::UnknownCrs { location, cause, may_be_declared_later: false });
            }
            (None, _) => {
                return Err(Error::malformed("the rows have different SRIDs, and some have none"));
            }
        };
        self.add_source(None, || from, to)
    }

    fn add_source(
        &mut self,
        key: Option<u32>,
        from: impl FnOnce() -> String,
        to: &str,
    ) -> Result<()> {
        if let Entry::Vacant(entry) = self.sources.entry(key) {
            let from = from();
            let is_geographic = is_geographic(&from) == Some(true);
            entry.insert(Source { reprojection: Reprojection::new(&from, to)?, is_geographic });
        }
        Ok(())
    }

    pub fn finish(&self) -> Result<()> {
        match &self.rule.to {
            Some(to) if self.sources.is_empty() => Reprojection::check_target(to),
            _ => self.sources.values().try_for_each(|source| source.reprojection.check()),
        }
    }

    /// Returns the distinct lines that `lines_of` gives for the reprojections.
    pub fn lines(&self, lines_of: fn(&Reprojection) -> Vec<Message>) -> Vec<Message> {
        let mut lines =
            Vec::from_iter(self.sources.values().flat_map(|it| lines_of(&it.reprojection)));
        lines.dedup();
        lines
    }

    /// Returns the name of the CRS that the rows are in after any reprojection.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }
}
