//! [`Batch`]: a group of inserts and deletes that is committed atomically.
//!
//! A batch collects its changes in memory as log records. Committing it hands them to the
//! [`Writer`], which appends them to the log as one frame.
//!
//! The log refers to an object by its *number*. For an object in the index file, that is its home.
//! Inserted objects get the numbers that follow. A replacement is logged as an insertion, together
//! with a removal of the old number.

use std::fmt;

use twolayer_format::log::{Attached, Commit, Insertion, Records, Removal};
use twolayer_format::{F64, MAX_COUNT, U64};

use super::id_map::NumbersById;
use crate::segment::build::too_large;
use crate::{Error, Geometry, Result, Value, Writer};

/// The maximum size of a batch in the log. There is a limit because every reader loads the whole
/// log into memory.
const MAX_BATCH_BYTES: usize = 1 << 32;

/// A group of inserts and deletes that take effect together or not at all. Create one with
/// [`Writer::batch`].
///
/// The changes apply in the order of the calls. A call that fails leaves the batch unchanged, and
/// dropping a batch without [committing](Self::commit) it discards its changes.
///
/// A batch is kept in memory, at about 80 bytes for each change plus its shapes, payloads and
/// values. Its size in the log is limited to 4 GiB. That size counts 40 bytes for each insert and
/// 16 bytes for each deleted or replaced object. Each shape, payload and list of values counts its
/// length plus 8 bytes.
///
/// # Examples
/// ```
/// use twolayer::{Builder, Index, Rect, Writer};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("taxis.tl");
/// Builder::create(&path)?.finish()?;
/// let mut writer = Writer::open(&path)?;
///
/// let mut batch = writer.batch();
/// batch.insert(7, (13.4, 52.5))?;
/// batch.insert_with(8, Rect::new(0.0, 0.0, 2.0, 1.0)?, b"depot")?;
/// assert!(batch.delete(7)?);
/// assert!(!batch.contains(7)?);
/// assert!(Index::open(&path)?.is_empty(), "readers see nothing before the commit");
///
/// batch.commit()?;
/// assert_eq!(Index::open(&path)?.search(Rect::EVERYWHERE).ids()?, [8]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "nothing is changed until `commit` is called"]
pub struct Batch<'a> {
    writer: &'a mut Writer,
    insertions: Vec<Insertion>,
    removals: Vec<Removal>,
    /// The shapes, the payloads and the tuples of values, each as end offsets and concatenated
    /// bytes. The offsets stop at the last insertion that has any bytes, and `commit` pads them to
    /// one for each insertion.
    attached: [(Vec<U64>, Vec<u8>); 3],
    /// Scratch space for encoding the values of one object.
    tuple: Vec<u8>,
    /// The ids that this batch has inserted or deleted. These entries override the writer's id map.
    changed: NumbersById,
    /// How many more bytes the batch may take in the log.
    remaining_bytes: usize,
}

impl<'a> Batch<'a> {
    pub(super) fn new(writer: &'a mut Writer) -> Self {
        Self {
            writer,
            insertions: Vec::new(),
            removals: Vec::new(),
            attached: Default::default(),
            tuple: Vec::new(),
            changed: NumbersById::default(),
            remaining_bytes: MAX_BATCH_BYTES,
        }
    }

    /// Inserts a box, a point or a shape. If an object already has this id, the new object replaces
    /// it. If the index has attributes, the new object's are all null.
    ///
    /// # Errors
    /// - [`InvalidRect`](Error::InvalidRect) if a coordinate is infinite or NaN.
    /// - [`InvalidShape`](Error::InvalidShape) if the shape is empty.
    /// - [`TooLarge`](Error::TooLarge) if the index would exceed 2³² − 1 objects, or the batch
    ///   would exceed 4 GiB.
    /// - [`Damaged`](Error::Damaged) if looking up the id reads a damaged part of the index file.
    #[inline]
    pub fn insert<'g>(&mut self, id: u64, geometry: impl Into<Geometry<'g>>) -> Result<()> {
        self.insert_with(id, geometry, &[])
    }

    /// Like [`insert`](Self::insert), but also stores a payload: any bytes, up to 1 GiB.
    ///
    /// # Errors
    /// Those of [`insert`](Self::insert), and [`InvalidOption`](Error::InvalidOption) if the
    /// payload is larger than 1 GiB.
    #[inline]
    pub fn insert_with<'g>(
        &mut self,
        id: u64,
        geometry: impl Into<Geometry<'g>>,
        payload: &[u8],
    ) -> Result<()> {
        self.insert_with_values(id, geometry, payload, &[])
    }

    /// Like [`insert_with`](Self::insert_with), but also stores values for the index's
    /// [attributes](Writer::attributes), in their order. If there are fewer values than attributes,
    /// the rest are null.
    ///
    /// # Errors
    /// - Those of [`insert_with`](Self::insert_with).
    /// - [`InvalidColumn`](Error::InvalidColumn) if a value does not [fit](Value::fits) its
    ///   attribute, or if the values take more than 1 GiB together.
    /// - [`InvalidOption`](Error::InvalidOption) if there are more values than attributes.
    ///
    /// # Examples
    /// ```
    /// use twolayer::{Attribute, AttributeType, Builder, Index, Value, Writer};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("taxis.tl");
    /// let free = Attribute::new("free", AttributeType::Bool);
    /// Builder::create(&path)?.attributes([free])?.finish()?;
    /// let mut writer = Writer::open(&path)?;
    ///
    /// let mut batch = writer.batch();
    /// batch.insert_with_values(7, (13.4, 52.5), &[], &[true.into()])?;
    /// assert!(batch.insert_with_values(8, (13.5, 52.4), &[], &["yes".into()]).is_err());
    /// batch.commit()?;
    /// assert_eq!(Index::open(&path)?.get(7)?.unwrap().attribute(0)?, Value::Bool(true));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline]
    pub fn insert_with_values<'g>(
        &mut self,
        id: u64,
        geometry: impl Into<Geometry<'g>>,
        payload: &[u8],
        values: &[Value<'_>],
    ) -> Result<()> {
        let ((bbox, [shape, payload]), replaced) =
            (geometry.into().storable(payload)?, self.number_of(id)?);
        self.writer.id_map.file.schema().encode(values, &mut self.tuple)?;
        let (id_map, inserted) = (&self.writer.id_map, self.insertions.len() as u64);
        // A new id adds an object. The test is `objects + inserted - removed >= MAX_COUNT`.
        if replaced.is_none()
            && id_map.stats.objects() + inserted >= MAX_COUNT + self.removals.len() as u64
        {
            return Err(too_large(id_map.file.path(), "objects"));
        }
        let number = id_map.stats.next_number + inserted;
        let lengths = [shape.len(), payload.len(), self.tuple.len()].into_iter();
        let attached_bytes: usize =
            lengths.filter(|&it| it > 0).map(|it| it + size_of::<U64>()).sum();
        let removal_bytes = replaced.map_or(0, |_| size_of::<Removal>());
        self.reserve_bytes(size_of::<Insertion>() + removal_bytes + attached_bytes)?;
        for ((ends, bytes), attachment) in
            self.attached.iter_mut().zip([shape, payload, &self.tuple])
        {
            if !attachment.is_empty() {
                ends.resize(self.insertions.len(), (bytes.len() as u64).into());
                bytes.extend_from_slice(attachment);
                ends.push((bytes.len() as u64).into());
            }
        }
        self.changed.insert(id, Some(number));
        self.insertions.push(Insertion { id: id.into(), sides: bbox.map(F64::new) });
        self.removals
            .extend(replaced.map(|number| Removal { id: id.into(), number: number.into() }));
        Ok(())
    }

    /// Deletes the object with this id. Returns whether there was such an object, taking the
    /// earlier changes in this batch into account.
    ///
    /// # Errors
    /// - [`TooLarge`](Error::TooLarge) if the batch would exceed 4 GiB.
    /// - [`Damaged`](Error::Damaged) if looking up the id reads a damaged part of the index file.
    pub fn delete(&mut self, id: u64) -> Result<bool> {
        let Some(number) = self.number_of(id)? else { return Ok(false) };
        self.reserve_bytes(size_of::<Removal>())?;
        self.changed.insert(id, None);
        self.removals.push(Removal { id: id.into(), number: number.into() });
        Ok(true)
    }

    /// Returns whether an object would have this id if the batch were committed now.
    ///
    /// # Errors
    /// [`Damaged`](Error::Damaged) if looking up the id reads a damaged part of the index file.
    pub fn contains(&self, id: u64) -> Result<bool> {
        Ok(self.number_of(id)?.is_some())
    }

    /// Appends the changes to the log. Every [`Index`](crate::Index) that is opened or refreshed
    /// afterwards includes them. An empty batch writes nothing.
    ///
    /// The call waits until the changes are on the disk, unless
    /// [syncing](crate::WriterOptions::sync) is turned off. If the log has grown large, it also
    /// [compacts](crate::WriterOptions::auto_compact) the index, which takes as long as a build. A
    /// failed compaction does not undo the commit, so it is normally reported by
    /// [`Writer::take_warnings`] instead of as an error.
    ///
    /// # Errors
    /// - [`CommitUnknown`](Error::CommitUnknown) if the sync fails. The changes are then stored
    ///   either completely or not at all, and the writer is disabled. Open a new writer to find out
    ///   which.
    /// - [`Io`](Error::Io) if the log cannot be created or written, for example on a full disk.
    /// - [`WriterDisabled`](Error::WriterDisabled) if an earlier failure has disabled the writer.
    /// - [`LogDamaged`](Error::LogDamaged), [`LogMismatch`](Error::LogMismatch) or
    ///   [`Io`](Error::Io) if the compaction finds that the log is damaged, or that one of the
    ///   index's files was removed or replaced. This disables the writer.
    ///
    /// After any error other than `CommitUnknown`, readers do not see the changes. A failed commit
    /// never undoes an earlier one.
    pub fn commit(mut self) -> Result<()> {
        let [shapes, payloads, tuples] = self.attached.each_mut().map(|(ends, bytes)| {
            if let Some(&last) = ends.last() {
                ends.resize(self.insertions.len(), last);
            }
            Attached { ends, bytes }
        });
        let records = Records {
            insertions: &self.insertions,
            removals: &self.removals,
            attached: [shapes, payloads],
        };
        self.writer.commit(Commit { records, tuples })
    }

    /// Counts `bytes` towards the size limit of the batch, or fails if they do not fit.
    #[inline]
    fn reserve_bytes(&mut self, bytes: usize) -> Result<()> {
        self.remaining_bytes =
            self.remaining_bytes.checked_sub(bytes).ok_or_else(|| Error::TooLarge {
                path: self.writer.id_map.file.path().to_owned(),
                what: "bytes of changes in one commit; use smaller batches",
                limit: MAX_BATCH_BYTES as u64,
            })?;
        Ok(())
    }

    /// Returns the number of the object that has this id after the changes so far, if there is one.
    #[inline]
    fn number_of(&self, id: u64) -> Result<Option<u64>> {
        self.changed.get(&id).map_or_else(|| self.writer.id_map.number_of(id), |&number| Ok(number))
    }
}

impl fmt::Debug for Batch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batch")
            .field("insertions", &self.insertions.len())
            .field("removals", &self.removals.len())
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Builder, Index};

    #[test]
    fn a_full_batch_rejects_further_changes_and_can_still_be_committed() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.tl");
        Builder::create(&path).unwrap().finish().unwrap();
        let mut writer = Writer::open(&path).unwrap();
        let mut batch = writer.batch();
        batch.remaining_bytes = 100;
        batch.insert_with(1, (0.0, 0.0), b"name").unwrap();
        let message = batch.insert_with(2, (0.0, 0.0), b"x").unwrap_err().to_string();
        assert!(message.contains("a.tl") && message.contains("smaller batches"), "{message}");
        batch.insert(3, (0.0, 0.0)).unwrap();
        assert!(matches!(batch.delete(1), Err(Error::TooLarge { .. })));
        batch.commit().unwrap();
        let mut ids = Index::open(&path).unwrap().search((0.0, 0.0)).ids().unwrap();
        ids.sort_unstable();
        assert_eq!(ids, [1, 3]);
    }
}
