//! Choosing the advice in the error for a bad row.
//!
//! Skipping bad rows helps only if it leaves the rows that the user wants. If the fault is one of
//! the whole column or file, skipping would give an empty or a partial result instead of an error.

use twolayer_crs::describe;

use super::file::Ingest;
use super::raw_ids::BadId;
use super::raw_rows::Row;
use super::settings::IdText;
use crate::error::Error;
use crate::geometry::OwnedGeometry;
use crate::message::{Message, OptionName, message};
use crate::rules::check_degrees;
use crate::rules::skipped::is_worth_skipping;

impl Ingest<'_, '_> {
    /// Withdraws the advice to skip a bad row if hardly any of the file's rows so far are valid.
    /// `rows` and `ids` are the rest of the row's batch.
    #[cold]
    pub(super) fn advise_on_bad_row(
        &self,
        mut error: Error,
        rows: &[Row],
        ids: &[Result<u64, BadId>],
    ) -> Error {
        let needs_degrees = self.needs_degrees();
        let is_valid = |(number, row): (usize, &Row)| {
            let is_valid_box = |bbox: [f64; 4]| {
                OwnedGeometry::from_bbox(bbox, self.settings.wrapping_windows).is_ok()
                    && (!needs_degrees || check_degrees(bbox).is_ok())
            };
            row.bbox().is_some_and(is_valid_box) && ids.get(number).is_none_or(Result::is_ok)
        };
        let valid = rows.iter().enumerate().filter(|&it| is_valid(it)).count() as u64;
        let bad = rows.iter().filter(|row| !matches!(row, Row::NoGeometry)).count() as u64 - valid;
        if let Error::BadRow { cause, advice, .. } = &mut error
            && !is_worth_skipping(self.objects() + valid, bad)
        {
            *advice = self.advice_on_whole_file(cause);
        }
        error
    }

    /// Returns the likely remedy if nearly every row is bad for this `cause`.
    fn advice_on_whole_file(&self, cause: &Message) -> Option<Message> {
        if cause.options().eq([OptionName::Metres]) {
            let start = "if the coordinates are projected, leave it out; if they are swapped, use ";
            return Some(message![start, OptionName::CoordinateColumns]);
        }
        let own = self.crs.overridden().filter(|_| self.settings.crs.to.is_some())?;
        Some(message![
            OptionName::Crs,
            format!(" has replaced the file's own CRS, {}", describe(&own))
        ])
    }

    /// Advises keeping the id column as a field, because it has text in it.
    #[cold]
    pub(super) fn advise_on_text_ids(&self, mut error: Error) -> Error {
        if let Error::BadRow { advice, .. } = &mut error {
            let column = self.options.id.clone().unwrap_or_default();
            let is_stored = self.settings.streaming || self.settings.id_text != IdText::Dropped;
            let remedy = match is_stored {
                true => {
                    message!["store the column with ", Message::example(OptionName::Keep, column)]
                }
                false => message![
                    "show the column in a join with ",
                    Message::example(OptionName::OutputColumns, column)
                ],
            };
            *advice = Some(message![
                "an id cannot be text, so leave out ",
                OptionName::Id,
                " and ",
                remedy
            ]);
        }
        error
    }
}
