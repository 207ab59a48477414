//! Searching an input as if it were an index, without holding all of it in memory.

use std::collections::HashSet;
use std::fmt;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;

use twolayer::{Index, Rect};

use super::checks::check_columns;
use super::description::Description;
use super::filter::Filter;
use super::rows::Amount;
use super::stream::{Source, Stream};
use super::wanted::Wanted;
use crate::error::{Error, Result};
use crate::message::OptionName;
use crate::output::{Table, names_shape};
use crate::{Reader, Report, SqlCondition};

/// One pass over an input, which presents it as one index or several for a search to run on.
///
/// Each index is in memory, and has the input's name, its coordinate reference system (CRS) and the
/// columns to keep as its fields, or as its attributes if the scan is [`typed`](Self::typed).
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
/// CRS and the columns that are known by then. Once the input has ended, it also receives the
/// report, and is not called again. If it refuses the first batch of a file that may yet name its
/// CRS, the last call decides.
///
/// # Errors
/// Each method can fail with the errors of [`Reader::for_each_batch`] and of its callbacks, and
/// with [`Error::InvalidOption`] if the input lacks one of the columns, or the condition does not
/// suit it.
#[must_use = "a scan does nothing until it is asked for an index"]
pub struct Scan<'a> {
    reader: Reader<'a>,
    columns: Vec<String>,
    is_typed: bool,
    condition: Option<SqlCondition>,
    limit: Amount,
}

impl<'a> Scan<'a> {
    /// Creates a scan that keeps `columns`, except for the
    /// [names of the shape](crate::output::OutputOptions::columns). `batch_rows` is as in
    /// [`JoinOptions`](super::JoinOptions::batch_rows).
    pub fn new(reader: Reader<'a>, columns: &[String], batch_rows: Option<NonZeroUsize>) -> Self {
        // As in an index, those give the shape after any reprojection, and not the file's own cell.
        let columns = columns.iter().filter(|name| !names_shape(name));
        let (columns, limit) = (columns.cloned().collect(), Amount::of_batch(batch_rows));
        Self { reader, columns, is_typed: false, condition: None, limit }
    }

    /// Drops the rows that do not satisfy a condition as they are read, so that no index has them.
    pub fn condition(self, condition: Option<SqlCondition>) -> Self {
        Self { condition, ..self }
    }

    /// Sets whether the columns become attributes, with the same types in every index. By default
    /// they become fields, in the file's own spelling.
    pub fn typed(self, is_typed: bool) -> Self {
        Self { is_typed, ..self }
    }

    /// Calls `visit` with an index of each batch, until it breaks. There is at least one. The
    /// indexes leave out the rows whose bounding boxes do not intersect `window`.
    pub fn for_each_index<E: From<Error>>(
        self,
        window: Rect,
        check: impl FnMut(&Index, Option<&Report>) -> Result<(), E>,
        mut visit: impl FnMut(&Index) -> Result<ControlFlow<()>, E>,
    ) -> Result<(), E> {
        let (mut stream, check) = self.start(check)?;
        stream.read_checked(E::from, check, |batch| {
            batch.rows.retain_in(window)?;
            visit(&batch.index()?)
        })
    }

    /// Returns an index of only those rows that one search for nearest neighbours needs.
    ///
    /// `search` must return the ids that the search finds in an index, and a window that any object
    /// at least as near as those intersects. Later rows outside that window are passed over. The
    /// search then finds the same in the index that this returns as in one of the whole input.
    pub fn index_nearest<E: From<Error>>(
        self,
        check: impl FnMut(&Index, Option<&Report>) -> Result<(), E>,
        search: impl FnMut(&Index) -> Result<(HashSet<u64>, Rect), E>,
    ) -> Result<Index, E> {
        let (mut stream, check) = self.start(check)?;
        Ok(stream.index_nearest(E::from, check, search)?.index)
    }

    /// Returns an index of every row, which is built as by
    /// [`Builder::in_memory`](twolayer::Builder::in_memory). It calls `check` only at the end.
    pub fn index_all<E: From<Error>>(
        self,
        check: impl FnMut(&Index, Option<&Report>) -> Result<(), E>,
    ) -> Result<Index, E> {
        let (mut stream, mut check) = self.start(check)?;
        let indexed = stream.index()?;
        check(&indexed.description).map(|()| indexed.index)
    }

    /// Checks the condition, and returns the stream of rows. It extends the caller's check with
    /// that of the columns.
    fn start<E: From<Error>, F: FnMut(&Index, Option<&Report>) -> Result<(), E>>(
        self,
        mut check: F,
    ) -> Result<(Stream<'a>, impl FnMut(&Description) -> Result<(), E> + use<E, F>)> {
        let Self { reader, columns, is_typed, condition, limit } = self;
        let filter = condition.map(|it| Filter::new(OptionName::Where, it));
        let mut wanted = Wanted { filter, ..Wanted::default() };
        *(if is_typed { &mut wanted.attributes } else { &mut wanted.shown }) = columns.clone();
        let mut stream = Stream::new(Source::Files(Box::new(reader)), wanted, limit);
        stream.settle()?;
        Ok((stream, move |description: &Description| {
            let outline = description.build(description.builder(None)?)?;
            check(&outline, description.report.as_ref())?;
            Ok(check_columns(&Table::new([("id", Some(&outline))]), &[description], &columns)?)
        }))
    }
}

impl fmt::Debug for Scan<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Scan").field(&self.reader).finish()
    }
}
