//! Following the coordinate reference system (CRS) of a file, and reprojecting its rows.
//!
//! A row's CRS is the first of these: the one that the caller gave, its own SRID, the one that its
//! file declares, and the default of its format. GeoJSON may declare its CRS after its features. If
//! that shows that rows were reprojected from the wrong CRS, the pass fails, and the reader starts
//! again once it has looked for the CRS of each file.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;

use rayon::prelude::*;
use twolayer_crs::{WGS84, describe, is_geographic, name_of, same_crs};

use super::file::Ingest;
use super::raw::Row;
use super::rows::invalid_box;
use crate::error::{CrsOrigin, Error, Locate, Result, ensure};
use crate::geometry::OwnedGeometry;
use crate::location::Location;
use crate::message::{Message, OptionName, message};
use crate::reproject::Reprojection;
use crate::rules::mistakes::{WIDTH_OF_A_HEMISPHERE, fits_degrees};

/// The fewest rows that one thread reprojects. Waking a thread for fewer costs more than it saves.
const MIN_ROWS_PER_TASK: usize = 64;

/// What is known about the CRS of one file.
#[derive(Default)]
pub(super) struct FileCrs {
    /// The definition that the file declares for all its rows.
    pub declared: Option<String>,
    /// Whether the file may declare a CRS after its first rows.
    pub may_declare_later: bool,
    /// The default CRS of the file's format, once a batch has been taken to be in it.
    assumed: Option<String>,
    /// Whether that default applies to the next batch.
    is_assumed_next: bool,
    /// The SRID of an earlier shape. It avoids comparing the same CRS for every row.
    pub last_srid: Option<u32>,
    /// Whether two rows have had different SRIDs, and whether a row has relied on another's SRID.
    has_many_srids: bool,
    has_borrowed_srid: bool,
    /// Whether the edges that were examined include some from before their reprojection.
    has_edges_in_degrees: bool,
}

/// The reprojections of one pass: one for each definition of a CRS that rows have been in.
#[derive(Default)]
pub(super) struct Reprojections {
    /// Each comes with the first file that needed it.
    all: Vec<(Reprojection, PathBuf)>,
    position_by_source: HashMap<String, usize>,
}

impl Reprojections {
    /// Fails if any reprojection has had no data inside the area of a known operation.
    pub fn check(&self) -> Result<()> {
        self.all.iter().try_for_each(|(reprojection, file)| reprojection.check().in_file(file))
    }

    /// Returns the distinct lines that `lines_of` gives for the reprojections.
    pub fn lines(&self, lines_of: fn(&Reprojection) -> Vec<Message>) -> Vec<Message> {
        let mut lines = Vec::new();
        for line in self.all.iter().flat_map(|(reprojection, _)| lines_of(reprojection)) {
            if !lines.contains(&line) {
                lines.push(line);
            }
        }
        lines
    }
}

/// Where the rows of one CRS are reprojected from.
#[derive(Clone, Copy)]
struct Source {
    /// The position in [`Reprojections::all`].
    position: usize,
    is_geographic: bool,
}

impl Ingest<'_, '_> {
    /// Receives a CRS that the file declares, by any name or definition.
    pub fn declare_crs(&mut self, definition: &str) -> Result<()> {
        let is_known = [&self.crs.declared, &self.crs.assumed]
            .iter()
            .any(|it| it.as_deref() == Some(definition));
        if is_known && self.settings.crs.to.is_some() {
            self.crs.declared.get_or_insert_with(|| definition.to_owned());
            return Ok(());
        }
        let Some(name) = name_of(definition) else { return Ok(()) };
        let rule = &self.settings.crs;
        if rule.to.is_none() || rule.given.is_some() {
            rule.declare(definition, &mut self.pass.report.crs)?;
        } else if let Some(earlier) = self.crs.declared.as_deref().filter(|it| !same_crs(it, &name))
        {
            return Err(Error::malformed(format!(
                "it declares both {} and {}, so it cannot be reprojected; split it into two files",
                describe(earlier),
                describe(&name)
            )));
        } else if let Some(assumed) = self.crs.assumed.as_deref().filter(|it| !same_crs(it, &name))
        {
            return Err(self.unknown_crs(format!(
                "it declares {} only after features that were taken to be in {assumed}",
                describe(&name)
            )));
        }
        self.crs.declared.get_or_insert_with(|| definition.to_owned());
        Ok(())
    }

    /// Receives the CRS of the next batch by the default of the file's format. Unlike
    /// [`declare_crs`](Self::declare_crs), it does not record the CRS, which the file may yet name.
    pub fn check_crs(&mut self, default: &str) -> Result<()> {
        if self.crs.declared.is_some() {
            return Ok(());
        }
        self.crs.assumed.get_or_insert_with(|| default.to_owned());
        self.crs.is_assumed_next = true;
        if self.settings.crs.to.is_some() { Ok(()) } else { self.settings.crs.check(default) }
    }

    /// Receives the SRID that a shape in EWKB or EWKT carries at `location`.
    #[cold]
    pub(super) fn declare_srid(&mut self, srid: u32, location: Location) -> Result<()> {
        self.crs.last_srid = Some(srid);
        let declared = self.settings.crs.declare(&code_of(srid), &mut self.pass.report.crs);
        self.located(declared, location)
    }

    /// Reprojects a batch on the current rayon pool. A row that cannot be reprojected becomes a bad
    /// row. `locate` gives the location of the geometry in the row at a position of `rows`.
    pub(super) fn reproject(
        &mut self,
        rows: &mut [Row],
        to: &str,
        locate: &dyn Fn(usize) -> Location,
    ) -> Result<()> {
        let sources = self.sources_of(rows, to, locate)?;
        // An edge that goes the long way round in degrees usually does so on the map too.
        let mut wide_shapes = Vec::new();
        for (number, (row, source)) in rows.iter().zip(&sources).enumerate() {
            if let (Row::Shape(shape), Some(Source { is_geographic: true, .. })) = (row, source)
                && row.bbox().is_some_and(|it| it[2] - it[0] > 180.0 && fits_degrees(it))
            {
                wide_shapes.push((number, shape.clone()));
            }
        }
        let (all, has_box_columns) = (&self.pass.reprojections.all, self.has_box_columns);
        let may_wrap = self.settings.wrapping_windows;
        rows.par_iter_mut().zip(sources).with_min_len(MIN_ROWS_PER_TASK).for_each(
            |(row, source)| {
                let Some(Source { position, is_geographic }) = source else { return };
                let geometry = match std::mem::replace(row, Row::NoGeometry) {
                    Row::Shape(shape) => Ok(OwnedGeometry::Shape(shape)),
                    Row::BBox(bbox) => OwnedGeometry::from_bbox(bbox, may_wrap && is_geographic)
                        .map_err(|error| invalid_box(bbox, error, has_box_columns)),
                    other => return *row = other,
                };
                *row = match geometry {
                    Ok(geometry) => reprojected(geometry, &all[position].0),
                    Err((part, cause)) => Row::Bad(part, cause),
                };
            },
        );
        for (number, shape) in wide_shapes {
            if rows[number].bbox().is_some_and(|it| it[2] - it[0] > WIDTH_OF_A_HEMISPHERE) {
                self.crs.has_edges_in_degrees = true;
                self.edges.add(&shape, || Location { file: None, ..locate(number) });
            }
        }
        // Rows that have been streamed cannot be taken back at the end of the input.
        if self.settings.streaming && !self.settings.is_validated {
            self.pass.reprojections.check()?;
        }
        Ok(())
    }

    /// Returns the source of each row, or `None` for a row with no geometry.
    fn sources_of(
        &mut self,
        rows: &[Row],
        to: &str,
        locate: &dyn Fn(usize) -> Location,
    ) -> Result<Vec<Option<Source>>> {
        let srid_of = |row: &Row| if let Row::Shape(shape) = row { shape.srid() } else { None };
        let first_srid = rows.iter().find_map(srid_of);
        let (mut sources, mut source_by_srid) = (Vec::with_capacity(rows.len()), BTreeMap::new());
        for (number, row) in rows.iter().enumerate() {
            let srid = srid_of(row);
            if row.bbox().is_none() {
                sources.push(None);
                continue;
            }
            let source = match source_by_srid.entry(srid) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(new) => {
                    let source =
                        self.crs_of_row(srid, first_srid).and_then(|from| self.source(&from, to));
                    // Without an SRID, the fault is the file's and not this row's.
                    *new.insert(if srid.is_some() {
                        self.located(source, locate(number))
                    } else {
                        source
                    }?)
                }
            };
            sources.push(Some(source));
        }
        self.crs.is_assumed_next = false;
        Ok(sources)
    }

    /// Returns the CRS of a row that has `srid`, in a batch whose first SRID is `first_srid`.
    fn crs_of_row(&mut self, srid: Option<u32>, first_srid: Option<u32>) -> Result<String> {
        let (rule, file) = (&self.settings.crs, &mut self.crs);
        if let Some(srid) = srid {
            rule.check(&code_of(srid))?;
            file.has_many_srids |= *file.last_srid.get_or_insert(srid) != srid;
        }
        let assumed = file.assumed.clone().filter(|_| file.is_assumed_next);
        let own = rule.given.clone().or(srid.map(code_of)).or(file.declared.clone()).or(assumed);
        // As when nothing is reprojected, one SRID stands for the rows of its file that have none.
        file.has_borrowed_srid |= own.is_none();
        ensure!(
            !(file.has_many_srids && file.has_borrowed_srid),
            "its rows have different SRIDs, and some have none"
        );
        let crs = own.or(file.last_srid.or(first_srid).map(code_of));
        crs.ok_or_else(|| self.unknown_crs("it has no CRS to reproject from".to_owned()))
    }

    /// Finds or creates the reprojection from the CRS with this definition.
    fn source(&mut self, from: &str, to: &str) -> Result<Source> {
        let Reprojections { all, position_by_source } = &mut self.pass.reprojections;
        if !position_by_source.contains_key(from) {
            all.push((Reprojection::new(from, to)?, self.monitor.file.to_owned()));
            position_by_source.insert(from.to_owned(), all.len() - 1);
        }
        let is_geographic = is_geographic(from) == Some(true);
        Ok(Source { position: position_by_source[from], is_geographic })
    }

    /// Returns the CRS in which to judge the edges that have been examined.
    pub(super) fn crs_of_edges(&self) -> Option<&str> {
        if self.crs.has_edges_in_degrees { Some(WGS84) } else { self.pass.report.crs.as_deref() }
    }

    /// Returns the CRS that the file names for itself, if the caller's has replaced it.
    pub(super) fn overridden_crs(&self) -> Option<String> {
        let FileCrs { declared, assumed, last_srid, .. } = &self.crs;
        let own = declared.clone().filter(|_| declared != assumed);
        let own = name_of(&own.or(last_srid.map(code_of))?)?;
        (!same_crs(self.settings.crs.given.as_ref()?, &own)).then_some(own)
    }

    /// Fails if the CRS that the rows will end in is known already, and is not that of the index.
    pub(super) fn check_final_crs(&self) -> Result<()> {
        let rule = &self.settings.crs;
        let crs = rule.to.as_ref().or(rule.given.as_ref());
        crs.map_or(Ok(()), |crs| rule.compare(crs, rule.index.as_deref(), CrsOrigin::Index))
    }

    fn unknown_crs(&self, cause: String) -> Error {
        let cause = message![cause, "; name the CRS that it is in with ", OptionName::Crs];
        let may_be_declared_later = self.crs.may_declare_later;
        Error::UnknownCrs { location: Location::default(), cause, may_be_declared_later }
    }

    fn located<T>(&self, result: Result<T>, location: Location) -> Result<T> {
        location.places.into_iter().fold(result, Locate::at).in_file(self.monitor.file)
    }
}

fn code_of(srid: u32) -> String {
    format!("EPSG:{srid}")
}

fn reprojected(mut geometry: OwnedGeometry, reprojection: &Reprojection) -> Row {
    match (reprojection.apply(&mut geometry), geometry) {
        (Err(cause), _) => Row::Bad(None, cause),
        (Ok(()), OwnedGeometry::Shape(shape)) => Row::Shape(shape),
        (Ok(()), other) => other.bbox().map_or(Row::NoGeometry, Row::BBox),
    }
}
