//! What happens to rows that give no object.

use crate::error::{Error, Result};
use crate::location::Location;
use crate::message::{Message, OptionName, message};
use crate::text::counted;

/// How many invalid rows are remembered as examples.
const MAX_EXAMPLES: usize = 5;

/// Applies the rule for rows that give no object, and counts them.
///
/// A row whose geometry is null or empty is always skipped. An invalid row is an error unless the
/// user asked to skip invalid rows. A skipped row keeps its row number, so later ids do not shift.
///
/// ```
/// use twolayer_io::{Place, rules::SkippedRows};
///
/// assert!(SkippedRows::new(false).reject(Place::Row(3).into(), "x is NaN").is_err());
///
/// let mut skipped = SkippedRows::new(true);
/// skipped.reject(Place::Row(3).into(), "x is NaN")?;
/// assert_eq!(skipped.warnings()[1].to_string(), "  row 3: x is NaN");
/// # Ok::<(), twolayer_io::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct SkippedRows {
    /// The number of rows whose geometry is null or empty.
    pub no_geometry: u64,
    /// The number of invalid rows that were skipped.
    pub invalid: u64,
    /// The location and the cause of the first five invalid rows.
    pub examples: Vec<(Location, Message)>,
    skip_invalid: bool,
}

impl SkippedRows {
    /// Starts counting. `skip_invalid` decides what [`reject`](Self::reject) does.
    pub fn new(skip_invalid: bool) -> Self {
        Self { skip_invalid, ..Self::default() }
    }

    /// Reports an invalid row, and counts it if invalid rows are being skipped.
    ///
    /// # Errors
    /// [`Error::BadRow`] if invalid rows are not being skipped.
    pub fn reject(&mut self, location: Location, cause: impl Into<Message>) -> Result<()> {
        self.reject_lazily(|| location, cause.into())
    }

    /// Like [`reject`](Self::reject), but computes the location only if it will be shown.
    pub(crate) fn reject_lazily(
        &mut self,
        location: impl FnOnce() -> Location,
        cause: Message,
    ) -> Result<()> {
        if !self.skip_invalid {
            // A cause that names a way to read the row has a better remedy than skipping it.
            let has_remedy = cause
                .options()
                .any(|it| !matches!(it, OptionName::Metres | OptionName::Crs | OptionName::ToCrs));
            let advice = message!["correct the row, or skip it with ", OptionName::SkipInvalid];
            let advice = (!has_remedy).then_some(advice);
            return Err(Error::BadRow { location: location(), cause, advice });
        }
        self.invalid += 1;
        if self.examples.len() < MAX_EXAMPLES {
            self.examples.push((location(), cause));
        }
        Ok(())
    }

    /// Returns lines that tell the user what was skipped. It is empty if nothing was.
    pub fn warnings(&self) -> Vec<Message> {
        let mut lines: Vec<Message> = Vec::new();
        if self.no_geometry > 0 {
            let rows = counted(self.no_geometry, "row");
            lines.push(format!("skipped {rows} with no geometry").into());
        }
        if self.invalid > 0 {
            let all_shown = self.invalid == self.examples.len() as u64;
            let ending = if all_shown { ":" } else { ", starting with:" };
            lines.push(format!("skipped {}{ending}", counted(self.invalid, "invalid row")).into());
            for (location, cause) in &self.examples {
                lines.push(message!["  ", location.prefix(cause.clone())]);
            }
        }
        lines
    }
}

/// Returns whether skipping the bad rows would leave enough to be of use. Otherwise the fault is taken
/// to be that of the whole column.
pub(crate) fn is_worth_skipping(valid: u64, bad: u64) -> bool {
    valid * 10 > bad
}
