//! Delivering a whole batch of boxes or points at once, if no rule objects to any of its rows.
//!
//! This has the same effect as `rows`, which takes every other batch and so reports every defect.

use super::file::Ingest;
use super::raw::{RawBatch, RawColumns};
use super::sink::ValidRows;
use crate::geometry::Geometries;
use crate::rules::check_degrees;

impl Ingest<'_, '_> {
    /// Returns whether [`deliver_in_bulk`](Self::deliver_in_bulk) can take this batch.
    pub(super) fn suits_bulk(&mut self, RawBatch { rows, ids, .. }: &RawBatch) -> bool {
        let end = self.pass.report.rows() + rows.len() as u64;
        self.pass.sink.valid_rows().is_some()
            && rows.others.iter().all(|(_, row)| row.is_missing())
            && ids.bad.is_empty()
            && self.settings.repeated_id.is_none()
            && self.settings.id_of_row(end).is_some()
            && (!self.needs_degrees() || rows.bboxes().all(|bbox| check_degrees(bbox).is_ok()))
    }

    /// Moves the geometries and the ids of a batch to the sink, and skips the rows that have none.
    pub(super) fn deliver_in_bulk(&mut self, batch: &mut RawBatch) {
        let (rows, report) = (std::mem::take(&mut batch.rows), &mut self.pass.report);
        let mut ids = std::mem::take(&mut batch.ids.numbers);
        if let (true, Some(first)) = (ids.is_empty(), self.settings.id_of_row(report.rows())) {
            ids.extend(first..first + rows.len() as u64);
        }
        let RawColumns { fields, attributes } = &batch.columns;
        let is_plain = fields.is_empty() && (attributes.is_empty() || rows.others.is_empty());
        let mut positions = Vec::from_iter(if is_plain { 0..0 } else { 0..rows.len() });
        let missing = rows.others.iter().map(|&(position, _)| position);
        remove(&mut ids, missing.clone());
        remove(&mut positions, missing);
        self.footprint.extend(rows.rects.iter().map(|&rect| rect.into()));
        report.objects += rows.rects.len() as u64;
        report.skipped.no_geometry += rows.others.len() as u64;
        if let Some(valid) = self.pass.sink.valid_rows() {
            *valid = ValidRows { ids, geometries: Geometries::Rects(rows.rects), positions };
        }
    }
}

/// Removes the items at these ascending positions.
fn remove<T>(items: &mut Vec<T>, positions: impl Iterator<Item = usize>) {
    let (mut positions, mut all) = (positions.peekable(), 0..);
    if positions.peek().is_some() {
        items.retain(|_| all.next().and_then(|at| positions.next_if_eq(&at)).is_none());
    }
}
