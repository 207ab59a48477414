//! Changes that are committed together.

use std::fmt;

use twolayer_format::log::{Attached, Insertion, Records, Removal};
use twolayer_format::{F64, MAX_COUNT, U64};

use super::ledger::Numbers;
use crate::build::too_large;
use crate::{Geometry, Result, Writer};

/// Inserts and deletes that take effect all at once or not at all, from [`Writer::batch`].
///
/// They apply in the order of the calls. A call that fails leaves the batch as it was, and a batch
/// that is dropped changes nothing. It is held in memory, at about 80 bytes for each change,
/// besides shapes and payloads.
#[must_use = "nothing is changed until `commit` is called"]
pub struct Batch<'a> {
    writer: &'a mut Writer,
    insertions: Vec<Insertion>,
    removals: Vec<Removal>,
    /// The ends and the bytes of the shapes, and of the payloads. Ends stop at the last that has any.
    attached: [(Vec<U64>, Vec<u8>); 2],
    /// The ids that the batch has touched.
    touched: Numbers,
}

impl<'a> Batch<'a> {
    pub(super) fn new(writer: &'a mut Writer) -> Self {
        Self {
            writer,
            insertions: Vec::new(),
            removals: Vec::new(),
            attached: Default::default(),
            touched: Numbers::default(),
        }
    }

    /// Adds a box, a point or a shape, in the place of any object that has this id.
    ///
    /// # Errors
    /// [`InvalidRect`](crate::Error::InvalidRect) for an infinite box;
    /// [`InvalidShape`](crate::Error::InvalidShape) for an empty shape;
    /// [`TooLarge`](crate::Error::TooLarge) past 2³² − 1 objects; [`Damaged`](crate::Error::Damaged).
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
        let ((sides, attached), replaced) =
            (geometry.into().storable(payload)?, self.number_of(id)?);
        let (ledger, inserted) = (&self.writer.ledger, self.insertions.len() as u64);
        if replaced.is_none()
            && ledger.tally.objects() + inserted >= MAX_COUNT + self.removals.len() as u64
        {
            return Err(too_large(ledger.file.path(), "objects"));
        }
        for ((ends, bytes), own) in self.attached.iter_mut().zip(attached) {
            if !own.is_empty() {
                ends.resize(self.insertions.len(), (bytes.len() as u64).into());
                bytes.extend_from_slice(own);
                ends.push((bytes.len() as u64).into());
            }
        }
        self.touched.insert(id, Some(ledger.tally.next_number + inserted));
        self.insertions.push(Insertion { id: id.into(), sides: sides.map(F64::new) });
        self.removals
            .extend(replaced.map(|number| Removal { id: id.into(), number: number.into() }));
        Ok(())
    }

    /// Removes the object with this id, and returns whether there was one.
    pub fn delete(&mut self, id: u64) -> Result<bool> {
        let Some(number) = self.number_of(id)? else { return Ok(false) };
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
    fn number_of(&self, id: u64) -> Result<Option<u64>> {
        self.touched.get(&id).map_or_else(|| self.writer.ledger.number_of(id), |&number| Ok(number))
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
