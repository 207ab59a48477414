//! Searching an input as if it were an index, without holding all of it in memory.

use std::collections::HashSet;
use std::fmt;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;

use twolayer::{Index, Rect};

use super::checks::check_columns;
use super::description::Description;
use super::rows::Amount;
use super::stream::{Source, Stream};
use crate::error::{Error, Result};
use crate::output::{Table, names_shape};
use crate::{Reader, Report};

/// One pass over an input, which presents it as one index or several for a search to run on.
///
/// Each index is in memory, and has the input's name, its coordinate reference system (CRS) and the
/// columns to keep as its fields.
///
/// ```
/// use std::ops::ControlFlow;
/// use twolayer::Rect;
/// use twolayer_io::{Error, Reader, join::Scan};
///
/// # let path = "../tools/tests/fixtures/plots.shp";
/// let (window, mut ids) = (Rect::new(4.0, 4.0, 5.0, 5.0)?, Vec::new());
/// Scan::new(Reader::open(path)?, &[], None).for_each_index(
///     window,
///     |_, _| Ok::<_, Error>(()),
///     |index| Ok(ControlFlow::Continue(ids.extend(index.search(window).ids()?))),
/// )?;
/// assert_eq!(ids, [7]);
/// # Ok::<(), Error>(())
/// ```
///
/// # Checks
/// Before each batch, the `check` of a method receives an index that has no objects, but has the
/// CRS and the fields that are known by then. Once the input has ended, it also receives the
/// report, and is not called again. If it refuses the first batch of a file that may yet name its
/// CRS, the last call decides.
///
/// # Errors
/// Each method can fail with the errors of [`Reader::for_each_batch`] and of its callbacks, and
/// with [`Error::InvalidOption`] if the input lacks one of the columns.
#[must_use = "a scan does nothing until it is asked for an index"]
pub struct Scan<'a>(Stream<'a>);

impl<'a> Scan<'a> {
    /// Creates a scan that keeps `columns`, except for the
    /// [names of the shape](crate::output::OutputOptions::columns). `batch_rows` is as in
    /// [`JoinOptions`](super::JoinOptions::batch_rows).
    pub fn new(reader: Reader<'a>, columns: &[String], batch_rows: Option<NonZeroUsize>) -> Self {
        // As in an index, those give the shape after any reprojection, and not the file's own cell.
        let columns = columns.iter().filter(|name| !names_shape(name));
        let source = Source::Files(Box::new(reader));
        Self(Stream::new(source, columns.cloned().collect(), Amount::of_batch(batch_rows)))
    }

    /// Calls `visit` with an index of each batch, until it breaks. There is at least one. The
    /// indexes leave out the rows whose bounding boxes do not intersect `window`.
    pub fn for_each_index<E: From<Error>>(
        mut self,
        window: Rect,
        check: impl FnMut(&Index, Option<&Report>) -> Result<(), E>,
        mut visit: impl FnMut(&Index) -> Result<ControlFlow<()>, E>,
    ) -> Result<(), E> {
        let check = self.with_columns(check);
        self.0.read_checked(E::from, check, |batch| {
            batch.rows.retain_in(window)?;
            visit(&batch.index(batch.description.fields.len())?)
        })
    }

    /// Returns an index of only those rows that one search for nearest neighbours needs.
    ///
    /// `search` must return the ids that the search finds in an index, and a window that any object
    /// at least as near as those intersects. Later rows outside that window are passed over. The
    /// search then finds the same in the index that this returns as in one of the whole input.
    pub fn index_nearest<E: From<Error>>(
        mut self,
        check: impl FnMut(&Index, Option<&Report>) -> Result<(), E>,
        search: impl FnMut(&Index) -> Result<(HashSet<u64>, Rect), E>,
    ) -> Result<Index, E> {
        let check = self.with_columns(check);
        Ok(self.0.index_nearest(false, E::from, check, search)?.index)
    }

    /// Returns an index of every row, which is built as by
    /// [`Builder::in_memory`](twolayer::Builder::in_memory). It calls `check` only at the end.
    pub fn index_all<E: From<Error>>(
        mut self,
        check: impl FnMut(&Index, Option<&Report>) -> Result<(), E>,
    ) -> Result<Index, E> {
        let indexed = self.0.index(false)?;
        self.with_columns(check)(&indexed.description).map(|()| indexed.index)
    }

    /// Extends the caller's check with that of the columns.
    fn with_columns<E: From<Error>, F: FnMut(&Index, Option<&Report>) -> Result<(), E>>(
        &self,
        mut check: F,
    ) -> impl FnMut(&Description) -> Result<(), E> + use<E, F> {
        let wanted = self.0.columns.clone();
        move |description| {
            let outline = description.outline()?;
            check(&outline, description.report.as_ref())?;
            Ok(check_columns(&Table::new([("id", Some(&outline))]), &[description], &wanted)?)
        }
    }
}

impl fmt::Debug for Scan<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Scan").field(&self.0.batch.description.name).finish()
    }
}
