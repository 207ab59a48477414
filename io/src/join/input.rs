//! The things that can be a side of a join.

use std::fmt;
use std::path::Path;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use twolayer::Index;

use crate::error::Result;
use crate::{Geometries, InputSize, Reader, Report};

/// One side of a [`Join`](super::Join). An [`Index`] and a [`Reader`] each convert into it.
#[non_exhaustive]
pub enum Input<'a> {
    /// An index, which is joined in place.
    Index(Index),
    /// Files. The join itself tells the reader about boxes, metres, reprojection and the columns to
    /// keep.
    Files(Box<Reader<'a>>),
    /// Rows that the caller supplies.
    Batches(Box<dyn BatchSource + 'a>),
}

impl From<Index> for Input<'_> {
    fn from(index: Index) -> Self {
        Self::Index(index)
    }
}

impl<'a> From<Reader<'a>> for Input<'a> {
    fn from(reader: Reader<'a>) -> Self {
        Self::Files(Box::new(reader))
    }
}

impl fmt::Debug for Input<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Index(index) => index.fmt(f),
            Self::Files(reader) => reader.fmt(f),
            Self::Batches(source) => f.debug_tuple("Batches").field(&source.name()).finish(),
        }
    }
}

/// Supplies the rows of one side of a join, for data that is not in a file.
///
/// The source applies the rules for its rows itself, including those of the options
/// [`boxes`](super::JoinOptions::boxes), [`metres`](super::JoinOptions::metres) and
/// [`to_crs`](super::JoinOptions::to_crs). Its methods may be called on any thread, and an error
/// from one of them ends the join.
pub trait BatchSource: Send {
    /// Returns the name by which messages refer to the data.
    fn name(&self) -> &str;

    /// Returns an estimate of the data's size, from which the join chooses the side to index.
    fn size(&self) -> Option<InputSize>;

    /// Goes to the first row. From there on, the batches have those of `columns` that the data has,
    /// and this returns their schema.
    ///
    /// A join calls this again only if it is run again. A stream that cannot be repeated should
    /// then fail.
    fn start(&mut self, columns: &[String]) -> Result<SchemaRef>;

    /// Returns the names of all the data's columns, for an error to list. It is called after `start`.
    fn column_names(&self) -> Vec<String> {
        Vec::new()
    }

    /// Returns the next rows, or `None` after the last. Some tens of thousands of rows are best,
    /// because the join cannot bound its memory by less than one such batch.
    fn next_batch(&mut self) -> Result<Option<SourceBatch>>;

    /// Returns what was found in the data, after its last batch.
    fn report(&mut self) -> Result<Report>;
}

/// Consecutive rows of a [`BatchSource`].
#[derive(Clone, Debug)]
pub struct SourceBatch {
    /// The id of each row. No two rows of the source may have the same.
    pub ids: Vec<u64>,
    /// The geometry of each row, which must be finite and not empty.
    pub geometries: Geometries,
    /// The values of each row, in the schema that [`BatchSource::start`] returned.
    pub columns: RecordBatch,
    /// The coordinate reference system, as far as it is known by this batch.
    pub crs: Option<String>,
}

/// Opens `path` as an index, or returns `None` if it is an input for a [`Reader`].
///
/// A name that ends in `.tl` is always opened as an index, so that a damaged index is not read as
/// CSV.
///
/// # Errors
/// [`Error::Index`](crate::Error::Index), with the errors of [`Index::open`].
///
/// ```
/// assert!(twolayer_io::join::open_index("../tools/tests/fixtures/plots.shp")?.is_none());
/// assert!(twolayer_io::join::open_index("missing.tl").is_err());
/// # Ok::<(), twolayer_io::Error>(())
/// ```
pub fn open_index(path: impl AsRef<Path>) -> Result<Option<Index>> {
    use twolayer::Error::{Io, NotAnIndex};
    let path = path.as_ref();
    let must_be_index = path.extension().is_some_and(|extension| extension == "tl");
    if !must_be_index && (path == Path::new("-") || !path.is_file()) {
        return Ok(None);
    }
    match Index::open(path) {
        Err(NotAnIndex { .. } | Io { .. }) if !must_be_index => Ok(None),
        opened => Ok(Some(opened?)),
    }
}
