//! The methods of [`Index`] that read objects by their row numbers, as the rows of a table.

use crate::{Column, Index, Object, Rect, Result};

impl Index {
    /// Returns a number that is greater than every [row number](Object::row).
    ///
    /// It exceeds [`len`](Self::len) if objects have been deleted since the last compaction.
    pub fn row_limit(&self) -> u64 {
        self.snapshot.row_limit()
    }

    /// Returns the object that has this [row number](Object::row), in constant time.
    ///
    /// # Errors
    /// - [`InvalidOption`](crate::Error::InvalidOption) if the number is not below the
    ///   [limit](Self::row_limit). The row of a deleted object is not an error.
    /// - [`Damaged`](crate::Error::Damaged) if a page that it reads is damaged.
    #[inline]
    pub fn object_at(&self, row: u64) -> Result<Object<'_>> {
        let (segment, home) = self.snapshot.locate(row)?;
        Ok(Object { segment, home, id: segment.id(home).map_err(|damage| segment.error(damage))? })
    }

    /// Returns the ids of the objects that have these row numbers.
    ///
    /// # Errors
    /// The same as for [`object_at`](Self::object_at).
    pub fn ids_at(&self, rows: &[u64]) -> Result<Vec<u64>> {
        let mut ids = Vec::new();
        self.snapshot.for_each_segment_of(rows, |segment, homes| {
            let more = segment.gather_ids(homes)?;
            if ids.is_empty() {
                ids = more
            } else {
                ids.extend(more)
            }
            Ok(())
        })?;
        Ok(ids)
    }

    /// Returns the [bounding boxes](Object::rect) of the objects that have these row numbers.
    ///
    /// # Errors
    /// The same as for [`object_at`](Self::object_at).
    pub fn rects_at(&self, rows: &[u64]) -> Result<Vec<Rect>> {
        let mut rects = Vec::with_capacity(rows.len());
        self.snapshot
            .for_each_segment_of(rows, |segment, homes| segment.gather_rects(homes, &mut rects))?;
        Ok(rects)
    }

    /// Returns the values of a column for the objects that have these row numbers.
    ///
    /// `name` is that of an [attribute](Self::attributes), or else of a [field](Self::fields),
    /// whose values are text. Only the pages that hold those values are read.
    ///
    /// ```
    /// use twolayer::{Attribute, AttributeType, Builder, Rect, Value};
    ///
    /// let fare = Attribute::new("fare", AttributeType::Float);
    /// let mut builder = Builder::in_memory("trips").attributes([fare])?;
    /// builder.add_with_values(7, (1.0, 1.0), &[], &[12.5.into()])?;
    /// builder.add_with_values(8, (9.0, 9.0), &[], &[30.0.into()])?;
    /// let trips = builder.into_index()?;
    ///
    /// let rows = trips.search(Rect::new(0.0, 0.0, 5.0, 5.0)?).rows()?;
    /// assert_eq!(trips.ids_at(&rows)?, [7]);
    /// assert_eq!(trips.column_at("fare", &rows)?.get(0), Value::Float(12.5));
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`InvalidColumn`](crate::Error::InvalidColumn) if there is no such column, and those of
    /// [`object_at`](Self::object_at).
    pub fn column_at(&self, name: &str, rows: &[u64]) -> Result<Column> {
        self.snapshot.gather(self.snapshot.base().find_column(name)?, rows)
    }
}
