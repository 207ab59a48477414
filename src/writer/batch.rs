//! Changes that are committed together.

use std::fmt;

use twolayer_format::log::{Attached, Insertion, Records, Removal};
use twolayer_format::{F64, MAX_COUNT, U64};

use super::id_map::Numbers;
use crate::segment::build::too_large;
use crate::{Error, Geometry, Result, Writer};

/// The most that a batch may take in the log, which every reader holds in memory.
const MOST_BYTES: usize = 1 << 32;

/// Inserts and deletes that take effect all at once or not at all, from [`Writer::batch`].
///
/// They apply in the order of the calls. A call that fails leaves the batch as it was, and a batch
/// that is dropped changes nothing. It is held in memory, at about 80 bytes for each change,
/// besides shapes and payloads. In the log it may take 4 GiB: 40 bytes for each insert, 16 for each
/// object that goes, and its shapes and payloads with 8 bytes for each.
#[must_use = "nothing is changed until `commit` is called"]
pub struct Batch<'a> {
    writer: &'a mut Writer,
    insertions: Vec<Insertion>,
    removals: Vec<Removal>,
    /// The ends and the bytes of the shapes, and of the payloads. Ends stop at the last that has any.
    attached: [(Vec<U64>, Vec<u8>); 2],
    /// The ids that the batch has touched.
    touched: Numbers,
    /// How many more bytes it may take in the log.
    room: usize,
}

impl<'a> Batch<'a> {
    pub(super) fn new(writer: &'a mut Writer) -> Self {
        Self {
            writer,
            insertions: Vec::new(),
            removals: Vec::new(),
            attached: Default::default(),
            touched: Numbers::default(),
            room: MOST_BYTES,
        }
    }

    /// Adds a box, a point or a shape, in the place of any object that has this id.
    ///
    /// # Errors
    /// [`InvalidRect`](crate::Error::InvalidRect) for an infinite box;
    /// [`InvalidShape`](crate::Error::InvalidShape) for an empty shape;
    /// [`TooLarge`](crate::Error::TooLarge) past 2³² − 1 objects or the size of a batch;
    /// [`Damaged`](crate::Error::Damaged).
    #[inline]
    pub fn insert<'g>(&mut self, id: u64, geometry: impl Into<Geometry<'g>>) -> Result<()> {
        self.insert_with(id, geometry, &[])
    }

    /// Like [`insert`](Self::insert), with a payload: up to 1 GiB of any bytes.
    #[inline]
    pub fn insert_with<'g>(
        &mut self,
        id: u64,
        geometry: impl Into<Geometry<'g>>,
        payload: &[u8],
    ) -> Result<()> {
        let ((bbox, attached), replaced) =
            (geometry.into().storable(payload)?, self.number_of(id)?);
        let (id_map, inserted) = (&self.writer.id_map, self.insertions.len() as u64);
        if replaced.is_none()
            && id_map.stats.objects() + inserted >= MAX_COUNT + self.removals.len() as u64
        {
            return Err(too_large(id_map.file.path(), "objects"));
        }
        let number = id_map.stats.next_number + inserted;
        let own =
            attached.iter().filter(|own| !own.is_empty()).map(|own| own.len() + size_of::<U64>());
        let removal = replaced.map_or(0, |_| size_of::<Removal>());
        self.take_room(size_of::<Insertion>() + removal + own.sum::<usize>())?;
        for ((ends, bytes), own) in self.attached.iter_mut().zip(attached) {
            if !own.is_empty() {
                ends.resize(self.insertions.len(), (bytes.len() as u64).into());
                bytes.extend_from_slice(own);
                ends.push((bytes.len() as u64).into());
            }
        }
        self.touched.insert(id, Some(number));
        self.insertions.push(Insertion { id: id.into(), sides: bbox.map(F64::new) });
        self.removals
            .extend(replaced.map(|number| Removal { id: id.into(), number: number.into() }));
        Ok(())
    }

    /// Removes the object with this id, and returns whether there was one.
    pub fn delete(&mut self, id: u64) -> Result<bool> {
        let Some(number) = self.number_of(id)? else { return Ok(false) };
        self.take_room(size_of::<Removal>())?;
        self.touched.insert(id, None);
        self.removals.push(Removal { id: id.into(), number: number.into() });
        Ok(true)
    }

    /// Whether an object would have this id if the batch were committed now.
    pub fn contains(&self, id: u64) -> Result<bool> {
        Ok(self.number_of(id)?.is_some())
    }

    /// Writes the changes to the log, and waits until they are on the disk unless
    /// [the writer does not](crate::WriterOptions::sync). Every index that is opened or refreshed
    /// afterwards has them.
    ///
    /// It may also [compact](crate::WriterOptions::auto_compact). A failure of that is a
    /// [`Warning`](crate::Warning), as the commit stands; unless it finds the log damaged or gone.
    ///
    /// # Errors
    /// After [`CommitUnknown`](crate::Error::CommitUnknown), the changes are there in whole or not
    /// at all, and the writer is disabled. After any other error they are not there. Earlier
    /// commits stand in either case.
    pub fn commit(mut self) -> Result<()> {
        let attached = self.attached.each_mut().map(|(ends, bytes)| {
            if let Some(&last) = ends.last() {
                ends.resize(self.insertions.len(), last);
            }
            Attached { ends, bytes }
        });
        self.writer.commit(Records {
            insertions: &self.insertions,
            removals: &self.removals,
            attached,
        })
    }

    #[inline]
    fn take_room(&mut self, bytes: usize) -> Result<()> {
        self.room = self.room.checked_sub(bytes).ok_or_else(|| Error::TooLarge {
            path: self.writer.id_map.file.path().to_owned(),
            what: "bytes of changes in one commit; use smaller batches",
            limit: MOST_BYTES as u64,
        })?;
        Ok(())
    }

    #[inline]
    fn number_of(&self, id: u64) -> Result<Option<u64>> {
        self.touched.get(&id).map_or_else(|| self.writer.id_map.number_of(id), |&number| Ok(number))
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
    fn a_full_batch_refuses_more_and_commits_what_it_has() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.tl");
        Builder::create(&path).unwrap().finish().unwrap();
        let mut writer = Writer::open(&path).unwrap();
        let mut batch = writer.batch();
        batch.room = 100;
        batch.insert_with(1, (0.0, 0.0), b"name").unwrap();
        let refusal = batch.insert_with(2, (0.0, 0.0), b"x").unwrap_err().to_string();
        assert!(refusal.contains("a.tl") && refusal.contains("smaller batches"), "{refusal}");
        batch.insert(3, (0.0, 0.0)).unwrap();
        assert!(matches!(batch.delete(1), Err(Error::TooLarge { .. })));
        batch.commit().unwrap();
        let mut ids = Index::open(&path).unwrap().search((0.0, 0.0)).ids().unwrap();
        ids.sort_unstable();
        assert_eq!(ids, [1, 3]);
    }
}
