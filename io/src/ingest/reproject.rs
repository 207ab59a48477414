//! Reprojecting a batch of rows on all threads, before any other rule is applied to them.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use rayon::prelude::*;

use super::file::Ingest;
use super::raw::invalid_box;
use super::raw_rows::Row;
use super::reprojections::SourceCrs;
use crate::error::Result;
use crate::geometry::OwnedGeometry;
use crate::location::Location;
use crate::reproject::Reprojection;
use crate::rules::mistakes::{WIDTH_OF_A_HEMISPHERE, fits_degrees};

/// The fewest rows that one thread reprojects. Waking a thread for fewer costs more than it saves.
const MIN_ROWS_PER_TASK: usize = 64;

impl Ingest<'_, '_> {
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
            if let (Row::Shape(shape), Some(SourceCrs { is_geographic: true, .. })) = (row, source)
                && row.bbox().is_some_and(|it| it[2] - it[0] > 180.0 && fits_degrees(it))
            {
                wide_shapes.push((number, shape.clone()));
            }
        }
        let (reprojections, has_box_columns) = (&self.pass.reprojections, self.has_box_columns);
        let may_wrap = self.settings.wrapping_windows;
        let tasks = rows.par_iter_mut().zip(sources).with_min_len(MIN_ROWS_PER_TASK);
        tasks.for_each(|(row, source)| {
            let Some(source) = source else { return };
            let geometry = match std::mem::replace(row, Row::NoGeometry) {
                Row::Shape(shape) => Ok(OwnedGeometry::Shape(shape)),
                Row::BBox(bbox) => OwnedGeometry::from_bbox(bbox, may_wrap && source.is_geographic)
                    .map_err(|error| invalid_box(bbox, error, has_box_columns)),
                other => return *row = other,
            };
            *row = match geometry {
                Ok(geometry) => reprojected(geometry, reprojections.get(source)),
                Err((part, cause)) => Row::Bad(part, cause),
            };
        });
        for (number, shape) in wide_shapes {
            if rows[number].bbox().is_some_and(|it| it[2] - it[0] > WIDTH_OF_A_HEMISPHERE) {
                self.has_edges_in_degrees = true;
                self.edges.add(&shape, || Location { file: None, ..locate(number) });
            }
        }
        // Rows that have been streamed cannot be taken back at the end of the input.
        if self.settings.streaming && !self.settings.is_validated {
            self.pass.reprojections.check()?;
        }
        Ok(())
    }

    /// Returns the CRS of each row, or `None` for a row with no geometry.
    fn sources_of(
        &mut self,
        rows: &[Row],
        to: &str,
        locate: &dyn Fn(usize) -> Location,
    ) -> Result<Vec<Option<SourceCrs>>> {
        let srid_of = |row: &Row| if let Row::Shape(shape) = row { shape.srid() } else { None };
        let (first_srid, file) = (rows.iter().find_map(srid_of), self.monitor.file);
        let (mut sources, mut source_by_srid) = (Vec::with_capacity(rows.len()), BTreeMap::new());
        for (number, row) in rows.iter().enumerate() {
            let srid = srid_of(row);
            sources.push(match source_by_srid.entry(srid) {
                _ if row.bbox().is_none() => None,
                Entry::Occupied(known) => Some(*known.get()),
                Entry::Vacant(new) => {
                    let from = self.crs.of_row(srid, first_srid);
                    let source =
                        from.and_then(|from| self.pass.reprojections.source(&from, to, file));
                    // Without an SRID, the fault is the file's and not this row's.
                    let location = srid.map_or(Location::default(), |_| locate(number));
                    Some(*new.insert(source.map_err(|error| error.located(location))?))
                }
            });
        }
        Ok(sources)
    }
}

fn reprojected(mut geometry: OwnedGeometry, reprojection: &Reprojection) -> Row {
    match (reprojection.apply(&mut geometry), geometry) {
        (Err(cause), _) => Row::Bad(None, cause),
        (Ok(()), OwnedGeometry::Shape(shape)) => Row::Shape(shape),
        (Ok(()), other) => other.bbox().map_or(Row::NoGeometry, Row::BBox),
    }
}
