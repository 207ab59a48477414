//! Everything that the caller of a [`Reader`](crate::Reader) has chosen.

use std::collections::HashMap;
use std::fmt;
use std::path::PathBuf;

use crate::attributes::AttributePlan;
use crate::message::Message;
use crate::options::ReadOptions;
use crate::rules::crs::CrsRule;
use crate::rules::fields::FieldSelection;

/// The settings for one pass over the inputs. The methods of [`Reader`](crate::Reader) that set
/// them describe each in full.
#[derive(Clone, Default)]
pub(crate) struct Settings {
    pub options: ReadOptions,
    pub selection: FieldSelection,
    /// The fields of an existing index. They come first, whether or not an input has them.
    pub index_fields: Vec<String>,
    pub attributes: AttributePlan,
    pub crs: CrsRule,
    /// Whether each shape is replaced by its bounding box.
    pub boxes: bool,
    /// Whether a box whose xmin is greater than its xmax is a window across the antimeridian.
    pub wrapping_windows: bool,
    /// Whether a row that is out of range for distances in metres is a bad row.
    pub metres: bool,
    /// Whether each row must be delivered as soon as it has arrived.
    pub streaming: bool,
    /// Whether rows are numbered even if there is an id column.
    pub number_rows: bool,
    /// The id after which row numbers start, or `None` to start from 0.
    pub number_after: Option<u64>,
    /// What the pass looks for, if it delivers no rows.
    pub survey: Option<Survey>,
    /// Whether the pass must end before its first row if the file turns out to need a survey.
    pub is_unsurveyed: bool,
    /// Why the default id column is unusable, if an earlier pass found that it is.
    pub id_fallback: Option<Message>,
    /// An id that is known to be repeated. The pass fails at its second row, to locate that row.
    pub repeated_id: Option<u64>,
    pub id_text: IdText,
    /// The CRS that each file declares, if an earlier pass has looked for them.
    pub declared_crss: Option<HashMap<PathBuf, String>>,
    /// Whether the inputs are checked in full before any row is put to use.
    pub is_validated: bool,
}

/// What a survey looks for. It leaves each file as soon as that file has no more to show.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Survey {
    /// The values of the id column, in all rows. Format readers need not decode the geometry.
    IdColumn,
    /// The CRS that each file declares.
    Crs,
    /// The types of the attributes.
    Types,
}

/// What happens to the text of ids such as `007`, if the caller did not ask to keep their column.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum IdText {
    /// The report says that it was dropped.
    #[default]
    Dropped,
    /// The pass fails with [`IdTextNeeded`] at the first such id.
    Wanted,
    /// The id column is kept as a field.
    Kept,
}

/// Ends a pass that must start again with [`IdText::Kept`]. It never reaches the caller.
#[derive(Debug)]
pub(crate) struct IdTextNeeded;

impl fmt::Display for IdTextNeeded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the text of the ids must be kept")
    }
}

impl std::error::Error for IdTextNeeded {}

impl Settings {
    /// Returns whether the ids come from the inputs' id column, if they have one.
    pub fn uses_id_column(&self) -> bool {
        !self.number_rows && self.id_fallback.is_none()
    }

    /// Returns whether rows are reprojected from their files' CRSs, and those have not been found.
    pub fn needs_declared_crss(&self) -> bool {
        self.crs.to.is_some() && self.crs.given.is_none() && self.declared_crss.is_none()
    }

    /// Returns the id of the row with this number, or `None` if it would overflow.
    #[inline]
    pub fn id_of_row(&self, row: u64) -> Option<u64> {
        self.number_after.map_or(Some(row), |last| last.checked_add(1)?.checked_add(row))
    }
}
