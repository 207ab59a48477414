//! Checking each row of a batch, and delivering the valid ones to the sink.

use twolayer_crs::is_geographic;

use super::file::Ingest;
use super::raw::{RawBatch, RawColumns, invalid_box};
use super::raw_ids::BadId;
use super::raw_rows::{Row, RowPart};
use super::settings::{IdText, IdTextNeeded};
use super::sink::{BatchLayout, Rejection};
use crate::error::{Error, Result};
use crate::geometry::OwnedGeometry;
use crate::location::{Location, Place};
use crate::message::{Message, OptionName, message};
use crate::report::{PaddedIds, Report};
use crate::rules::check_degrees;

/// Converts a row's position, and the part of the row at fault, to a place in the file.
type Locator<'a> = &'a dyn Fn(u64, Option<RowPart>) -> Place;

/// What makes a row bad.
struct Defect {
    /// The part of the row at fault, if only one is.
    part: Option<RowPart>,
    cause: Message,
    /// Whether the fault is an id that is text.
    is_text_id: bool,
}

impl Defect {
    fn new(part: Option<RowPart>, cause: impl Into<Message>) -> Self {
        Self { part, cause: cause.into(), is_text_id: false }
    }
}

impl Ingest<'_, '_> {
    /// Receives the next rows of the file, and delivers the valid ones to the sink.
    pub fn batch(&mut self, mut batch: RawBatch, locator: Locator<'_>) -> Result<()> {
        self.check_crs_survey()?;
        self.report_progress(false)?;
        if let Some(survey) = self.settings.survey {
            return self.survey(survey, batch);
        }
        batch.ids.padded.take().map_or(Ok(()), |example| self.note_padded_id(example))?;
        if let Some(warning) = batch.ids.rounded.take().filter(|_| !self.has_rounded_id) {
            self.has_rounded_id = true;
            self.warn(warning);
        }
        let (file, positions) = (self.monitor.file, std::mem::take(&mut batch.positions));
        let locate = |number, part| Location::new(file, Some(locator(positions.get(number), part)));
        batch.columns.attributes.reject_misfits(&mut batch.rows);
        if let Some(to) = &self.settings.crs.to {
            let mut rows = Vec::from_iter(batch.rows.into_rows());
            self.reproject(&mut rows, to, &|number| locate(number, Some(RowPart::GEOMETRY)))?;
            batch.rows = rows.into_iter().collect();
        }
        if self.suits_bulk(&batch) {
            self.deliver_in_bulk(&mut batch);
        } else if batch.rows.others.is_empty() && batch.ids.bad.is_empty() {
            // The loop is compiled again for this case, in which most of its tests fall away.
            let rows = batch.rows.rects.iter().map(|&rect| Row::BBox(rect.into()));
            let ids = batch.ids.numbers.iter().copied().map(Ok);
            self.deliver_each_row(rows, ids, &batch.columns, &locate)?;
        } else {
            let (rows, ids) = (batch.rows.into_rows(), batch.ids.into_results());
            self.deliver_each_row(rows, ids, &batch.columns, &locate)?;
        }
        let Report { fields, crs, .. } = &self.pass.report;
        let default_crs = self.crs.take_default().filter(|_| crs.is_none());
        let layout = BatchLayout {
            names: fields,
            attributes: &self.settings.attributes.attributes,
            crs: crs.as_deref(),
            default_crs,
            is_renumbered: self.settings.id_fallback.is_some(),
        };
        self.pass.sink.end_batch(batch.columns, layout)
    }

    /// Moves the valid rows of a batch to the sink, and skips or rejects the others. `locate` gives
    /// the location of a part of the row at a position in the batch.
    fn deliver_each_row(
        &mut self,
        rows: impl Iterator<Item = Row>,
        mut ids: impl Iterator<Item = Result<u64, BadId>>,
        columns: &RawColumns,
        locate: &dyn Fn(usize, Option<RowPart>) -> Location,
    ) -> Result<()> {
        let (mut rows, needs_degrees) = (rows.enumerate(), self.needs_degrees());
        while let Some((number, row)) = rows.next() {
            let locate = |part| locate(number, part);
            let Some(defect) =
                self.row(row, ids.next(), (columns, number), needs_degrees, &locate)?
            else {
                continue;
            };
            let Defect { part, cause, is_text_id } = defect;
            if let Err(error) = self.pass.report.skipped.reject_lazily(|| locate(part), cause) {
                let (rows, ids) = (Vec::from_iter(rows.map(|(_, row)| row)), Vec::from_iter(ids));
                return Err(match is_text_id {
                    true => self.advise_on_text_ids(error),
                    false => self.advise_on_bad_row(error, &rows, &ids),
                });
            }
        }
        Ok(())
    }

    /// Returns whether each row must be in range for distances in metres. In a projected CRS no row
    /// is to blame, and the join or the query reports the CRS instead.
    pub(super) fn needs_degrees(&self) -> bool {
        self.settings.metres
            && self.pass.report.crs.as_deref().and_then(is_geographic) != Some(false)
    }

    /// Records that the file has an id such as `007`, or ends the pass if its text is wanted.
    fn note_padded_id(&mut self, (text, id): (String, u64)) -> Result<()> {
        let Some(projection) = &self.projection else { return Ok(()) };
        let Some(column) = projection.id else { return Ok(()) };
        if projection.attributes.iter().any(|source| source.column == Some(column)) {
            return Ok(());
        }
        let is_kept = projection.fields.contains(&Some(column));
        if !is_kept && self.settings.id_text == IdText::Wanted {
            return Err(Error::other(IdTextNeeded));
        }
        let (column, is_insertion) = (self.column_names[column].clone(), self.settings.streaming);
        self.pass.report.padded_ids.get_or_insert(PaddedIds {
            column,
            is_kept,
            text,
            id,
            is_insertion,
        });
        Ok(())
    }

    /// Delivers one row, whose values are at a position in some columns, to the sink. If it is a
    /// bad row, returns its defect instead. An `Err` is a failure that skipping it cannot avoid.
    #[inline(always)]
    fn row(
        &mut self,
        row: Row,
        id: Option<Result<u64, BadId>>,
        (columns, number): (&RawColumns, usize),
        needs_degrees: bool,
        locate: &dyn Fn(Option<RowPart>) -> Location,
    ) -> Result<Option<Defect>> {
        let settings = self.settings;
        let (bbox, geometry) = match row {
            Row::Bad(part, cause) => return Ok(Some(Defect::new(part, cause))),
            Row::BBox(bbox) => (bbox, OwnedGeometry::from_bbox(bbox, settings.wrapping_windows)),
            Row::Shape(shape) => {
                let Some(rect) = shape.rect() else { return Ok(self.skip_no_geometry()) };
                if let Some(srid) = shape.srid().filter(|&srid| self.crs.known_srid != Some(srid))
                    && settings.crs.to.is_none()
                {
                    let declared = self.crs.declare_srid(srid, &mut self.pass.report.crs);
                    declared.map_err(|error| error.located(locate(Some(RowPart::GEOMETRY))))?;
                }
                self.edges.add(&shape, || Location { file: None, ..locate(None) });
                let geometry = if settings.boxes {
                    OwnedGeometry::Rect(rect)
                } else {
                    OwnedGeometry::Shape(shape)
                };
                (rect.into(), Ok(geometry))
            }
            Row::NoGeometry => return Ok(self.skip_no_geometry()),
        };
        // An SRID in this very row may have shown that the CRS is projected.
        if needs_degrees
            && geometry.is_ok()
            && let Err(cause) = check_degrees(bbox)
            && self.needs_degrees()
        {
            return Ok(Some(Defect::new(None, cause)));
        }
        let Some(id) = id.or_else(|| settings.id_of_row(self.pass.report.rows()).map(Ok)) else {
            let cause = "no greater id is left to number this row with".into();
            return Err(Error::IdUnavailable { location: locate(None), cause });
        };
        let unusable_ids =
            |cause| Error::UnusableIds { location: locate(Some(RowPart::Id)), cause };
        // The geometry is checked first, so that a row that will be skipped cannot make the whole
        // id column unusable.
        let delivered = match (geometry, id) {
            (Err(error), _) => Err(error.into()),
            (Ok(geometry), Ok(id)) => {
                self.pass.sink.row(id, geometry, columns, number).map(|()| id)
            }
            (_, Err(BadId { cause, is_text })) if self.options.id.is_some() => {
                return Ok(Some(Defect { part: Some(RowPart::Id), cause, is_text_id: is_text }));
            }
            // Streamed rows cannot be read again with row numbers, so only this row is invalid.
            (_, Err(BadId { cause, .. })) if settings.streaming => {
                let cause =
                    message![cause, " (", OptionName::NumberRows, " passes over this column)"];
                return Ok(Some(Defect::new(Some(RowPart::Id), cause)));
            }
            (_, Err(BadId { cause, .. })) => return Err(unusable_ids(cause)),
        };
        match delivered {
            Ok(id) => {
                if settings.repeated_id == Some(id)
                    && std::mem::replace(&mut self.pass.has_seen_repeated_id, true)
                {
                    return Err(unusable_ids(Error::RepeatedId { id }.message()));
                }
                self.footprint.add(bbox);
                self.pass.report.objects += 1;
                Ok(None)
            }
            Err(Rejection::Error(Error::Index(error @ twolayer::Error::InvalidRect(_)))) => {
                let (part, cause) = invalid_box(bbox, error, self.has_box_columns);
                Ok(Some(Defect::new(part, cause)))
            }
            Err(Rejection::Row(cause)) => Ok(Some(Defect::new(None, cause))),
            Err(Rejection::Id(cause)) => Err(Error::IdUnavailable {
                location: locate(Some(RowPart::Id)),
                cause: cause.into(),
            }),
            Err(Rejection::Error(error)) => Err(error),
        }
    }

    /// Counts a row whose geometry is null or empty. Such a row has no defect to report.
    fn skip_no_geometry(&mut self) -> Option<Defect> {
        self.pass.report.skipped.no_geometry += 1;
        None
    }
}
