//! [`Selection`], the objects of an index that satisfy a condition.

use std::sync::Arc;

use crate::exec::filter::Filter;
use crate::exec::join::JoinInput;
use crate::wal::Snapshot;
use crate::{Condition, Geometry, Index, JoinSide, Nearest, Region, Result, Search, SearchEach};

/// The objects of an index that satisfy a [`Condition`], made by [`Index::select`].
///
/// A selection answers the same queries as an index, as if the other objects were not there. So the
/// five nearest are the five nearest that satisfy the condition. A reference to a selection can be
/// a side of a [join](crate::join()). Clones are cheap, and any number of threads may query at
/// once.
///
/// ```
/// use twolayer::{Attribute, AttributeType, Builder, Comparison, Condition, Rect};
///
/// let is_open = Attribute::new("open", AttributeType::Bool);
/// let mut builder = Builder::in_memory("chargers").attributes([is_open])?;
/// builder.add_with_values(1, (1.0, 0.0), &[], &[false.into()])?;
/// builder.add_with_values(2, (5.0, 0.0), &[], &[true.into()])?;
/// let chargers = builder.into_index()?;
///
/// let open = chargers.select(&Condition::compare("open", Comparison::Equal, true))?;
/// assert_eq!(open.nearest((0.0, 0.0)).limit(1).neighbours()?[0].id(), 2);
/// assert_eq!(twolayer::join(&open, &[Rect::new(0.0, 0.0, 9.0, 9.0)?]).pairs()?, [(2, 0)]);
/// # Ok::<(), twolayer::Error>(())
/// ```
///
/// # Cost
/// A search evaluates the condition only for the objects that it comes across. The first join, or
/// the first call of [`count`](Self::count) or [`rows`](Self::rows), evaluates it for all objects.
/// The selection then keeps the outcome, in two bits for each object.
#[derive(Clone, Debug)]
pub struct Selection {
    index: Index,
    filter: Option<Arc<Filter>>,
}

impl Index {
    /// Returns the objects that satisfy a condition. This reads no object. See [`Selection`] for an
    /// example.
    ///
    /// # Errors
    /// - [`InvalidColumn`](crate::Error::InvalidColumn) if the condition names a column that the
    ///   index lacks, or compares a column with a value of another type.
    /// - [`InvalidOption`](crate::Error::InvalidOption) if the condition is
    ///   [too deep](Condition::MAX_DEPTH).
    pub fn select(&self, condition: &Condition) -> Result<Selection> {
        let filter = Filter::new(&self.snapshot, condition)?.map(Arc::new);
        Ok(Selection { index: self.clone(), filter })
    }
}

impl Selection {
    /// Returns the whole index. Its row numbers are also those of the selection.
    pub fn index(&self) -> &Index {
        &self.index
    }

    /// Works like [`Index::search`].
    #[inline]
    pub fn search<'q>(&self, region: impl Into<Region<'q>>) -> Search<'_, 'q> {
        Search::new(&self.index.snapshot, self.filter.as_deref(), region.into())
    }

    /// Works like [`Index::search_each`].
    pub fn search_each<'a, R: Sync>(&'a self, regions: &'a [R]) -> SearchEach<'a, R>
    where
        &'a R: Into<Region<'a>>,
    {
        SearchEach::new(&self.index.snapshot, self.filter.as_deref(), regions)
    }

    /// Works like [`Index::nearest`]. If few objects satisfy the condition, the search must visit
    /// correspondingly more tiles.
    pub fn nearest<'q>(&self, to: impl Into<Geometry<'q>>) -> Nearest<'_, 'q> {
        Nearest::new(&self.index.snapshot, self.filter.as_deref(), to.into())
    }

    /// Returns the number of objects.
    ///
    /// # Errors
    /// [`Damaged`](crate::Error::Damaged) if a page that the condition needs is damaged.
    pub fn count(&self) -> Result<u64> {
        self.applied().map(Snapshot::len)
    }

    /// Returns the [row number](crate::Object::row) of each object, in ascending order.
    ///
    /// # Errors
    /// The same as for [`count`](Self::count).
    pub fn rows(&self) -> Result<impl Iterator<Item = u64> + Send> {
        self.applied().map(Snapshot::rows)
    }

    fn applied(&self) -> Result<&Snapshot> {
        self.filter.as_deref().map_or(Ok(&self.index.snapshot), Filter::apply)
    }
}

/// Selects every object. Queries then cost the same as on the index.
impl From<Index> for Selection {
    fn from(index: Index) -> Self {
        Self { index, filter: None }
    }
}

impl<'a> From<&'a Selection> for JoinSide<'a> {
    fn from(selection: &'a Selection) -> Self {
        let input = JoinInput::Index(&selection.index.snapshot);
        Self { input, filter: selection.filter.as_deref() }
    }
}
