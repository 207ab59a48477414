//! The cells of the id column in a batch of decoded rows.

use crate::message::Message;
use crate::rules::ids::{id_from_value, is_text_id, lost_text, rounding_warning};
use crate::table::Value;

/// Why a cell of the id column is not an id.
pub(super) struct BadId {
    pub cause: Message,
    /// Whether the cell is a code such as `12N`, which suggests that the whole column is text.
    pub is_text: bool,
}

#[derive(Default)]
pub(crate) struct RawIds {
    /// The id of each row, or 0 where the cell is not an id.
    pub(super) numbers: Vec<u64>,
    /// The position and the fault of each such cell.
    pub(super) bad: Vec<(usize, BadId)>,
    /// The text of the first id that says more than its number, such as `007`, and that number.
    pub(super) padded: Option<(String, u64)>,
    /// A warning about the first id that is a float large enough to have been rounded.
    pub(super) rounded: Option<Message>,
}

impl RawIds {
    /// Appends the cell of a row. `is_named` is as for [`id_from_value`].
    #[inline]
    pub(super) fn push(&mut self, value: Option<&Value<'_>>, is_named: bool, has_geometry: bool) {
        let id = match id_from_value(value, is_named) {
            Ok(id) => id,
            Err(cause) => {
                let is_text = value.is_some_and(is_text_id);
                self.bad.push((self.numbers.len(), BadId { cause, is_text }));
                return self.numbers.push(0);
            }
        };
        if self.padded.is_none()
            && has_geometry
            && let Some(text) = value.and_then(|value| lost_text(value, is_named))
        {
            self.padded = Some((text.to_owned(), id));
        }
        if let (None, Some(bits)) = (&self.rounded, value.and_then(Value::float_precision)) {
            self.rounded = rounding_warning(id, bits);
        }
        self.numbers.push(id);
    }

    /// Makes the id of the last row invalid, unless it is so already.
    pub fn refuse_last(&mut self, cause: Message) {
        if let Some(last) = self.numbers.len().checked_sub(1)
            && self.bad.last().is_none_or(|bad| bad.0 != last)
        {
            self.bad.push((last, BadId { cause, is_text: false }));
        }
    }

    /// Returns the id of each row, or the reason why it has none.
    pub(super) fn into_results(self) -> impl Iterator<Item = Result<u64, BadId>> {
        let mut bad = self.bad.into_iter();
        self.numbers.into_iter().enumerate().map(move |(row, id)| match bad.as_slice().first() {
            Some(first) if first.0 == row => bad.next().map_or(Ok(id), |(_, fault)| Err(fault)),
            _ => Ok(id),
        })
    }
}
