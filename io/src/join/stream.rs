//! Reading an input in large batches, each of which reuses the memory of the one before.

use std::mem;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::description::Description;
use super::input::BatchSource;
use super::large_batch::LargeBatch;
use super::rows::Amount;
use super::wanted::Wanted;
use crate::error::{Error, Result};
use crate::ingest::CancelFlag;
use crate::{InputSize, Reader, Report};

/// An input that has not been indexed.
pub(super) struct Stream<'a> {
    pub source: Source<'a>,
    pub wanted: Wanted,
    pub cancel: CancelFlag,
    pub batch: LargeBatch,
    /// Whether the consumer looks only at the first batch. That batch is then small if it would
    /// have to be read again anyway.
    pub is_sampling: bool,
}

pub(super) enum Source<'a> {
    Files(Box<Reader<'a>>),
    Batches(Box<dyn BatchSource + 'a>),
}

/// Whether a consumer of batches has had enough, or why it failed.
pub(super) type Consumed<E> = Result<ControlFlow<()>, E>;

impl<'a> Stream<'a> {
    pub fn new(source: Source<'a>, wanted: Wanted, limit: Amount) -> Self {
        let description = Description::of_input(match &source {
            Source::Files(reader) => reader.names().next().unwrap_or("the input".as_ref()),
            Source::Batches(source) => source.name().as_ref(),
        });
        let source = match source {
            Source::Files(reader) => Source::Files(Box::new(wanted.apply_to(*reader))),
            batches => batches,
        };
        let batch = LargeBatch::new(description, limit);
        Self { source, wanted, cancel: CancelFlag::default(), batch, is_sampling: false }
    }

    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Self {
        if let Source::Files(reader) = self.source {
            self.source = Source::Files(Box::new(reader.cancel_on(Arc::clone(&flag))));
        }
        Self { cancel: CancelFlag(Some(flag)), ..self }
    }

    /// Returns whether all the input's rows are in memory.
    pub fn is_whole(&self) -> bool {
        self.batch.is_held && self.batch.is_first && self.batch.is_last
    }

    /// Returns an estimate of the input's size, and whether its number of rows is exact.
    pub fn size(&self) -> Option<(Amount, bool)> {
        let size = match &self.source {
            _ if self.is_whole() => return Some((self.batch.rows.amount(), true)),
            Source::Files(reader) => reader.estimate_size(),
            Source::Batches(source) => source.size(),
        }?;
        let rows = size.rows.unwrap_or(size.bytes / InputSize::MIN_ROW_BYTES) as usize;
        Some((Amount { rows, bytes: size.bytes as usize }, size.rows.is_some()))
    }

    /// Learns the types of the columns of files, and checks the filters against them. Returns false
    /// for another source, whose columns are known only once it is read.
    pub fn settle(&mut self) -> Result<bool> {
        let Source::Files(reader) = &mut self.source else { return Ok(false) };
        if self.wanted.needs_types() {
            let attributes = reader.settle_attributes()?;
            self.batch.description.names = reader.column_names().to_vec();
            self.wanted.start_file(&attributes, &mut self.batch.description)?;
        }
        Ok(true)
    }

    /// Reads the first batch, and holds it for the next call of [`read`](Self::read).
    pub fn read_ahead(&mut self) -> Result<()> {
        self.read(|error| error, |_| Ok(Break(())))
    }

    /// Passes each batch to `consume`, but only after `check` has accepted what is known of the
    /// input by then. `fail` converts the input's own errors.
    ///
    /// A file may name its coordinate reference system or a column late. So if that could be why
    /// the first batch fails the check, the input is read to its end and checked again, and is read
    /// a second time if it passes. That also lets an error list all the input's columns.
    ///
    /// If `consume` breaks, an input whose ids were replaced is still read to its end, because only
    /// its report tells the user what the ids mean.
    pub fn read_checked<E>(
        &mut self,
        fail: impl Fn(Error) -> E,
        mut check: impl FnMut(&Description) -> Result<(), E>,
        mut consume: impl FnMut(&mut LargeBatch) -> Consumed<E>,
    ) -> Result<(), E> {
        let (has_columns, mut is_in_doubt) = (!self.wanted.shown.is_empty(), false);
        let (is_sampling, mut is_satisfied) = (self.is_sampling, false);
        self.read(&fail, |batch| {
            let description = &batch.description;
            let may_change = description.report.is_none()
                && (has_columns || description.crs.is_none() || description.is_crs_assumed);
            if !is_in_doubt {
                match check(description) {
                    Ok(()) if is_satisfied => {}
                    Ok(()) if description.is_renumbered && !is_sampling => {
                        is_satisfied = consume(batch)?.is_break();
                    }
                    Ok(()) => return consume(batch),
                    Err(_) if batch.is_first && may_change => is_in_doubt = true,
                    Err(error) => return Err(error),
                }
            }
            Ok(Continue(()))
        })?;
        if is_in_doubt {
            check(&self.batch.description)?;
            self.read(fail, consume)?;
        }
        Ok(())
    }

    /// Passes each batch to `consume`, from the first. There is at least one, and the last may be
    /// empty. `fail` converts the input's own errors.
    pub fn read<E>(
        &mut self,
        fail: impl Fn(Error) -> E,
        mut consume: impl FnMut(&mut LargeBatch) -> Consumed<E>,
    ) -> Result<(), E> {
        if !self.is_whole() {
            // The source can return only its own type of error, so the consumer's is kept here.
            let mut outcome = Ok(Continue(()));
            let filled = self.fill(&mut |batch| {
                outcome = consume(batch);
                batch.is_held = matches!(outcome, Ok(Break(())));
                match outcome {
                    Ok(Continue(())) => batch.advance(),
                    _ => Err(Error::Cancelled),
                }
            });
            if outcome?.is_break() {
                return Ok(());
            }
            filled.and_then(|report| self.batch.finish(report)).map_err(fail)?;
        }
        consume(&mut self.batch).map(drop)
    }

    /// Reads the source to its end, and calls `flush` whenever the batch is full.
    fn fill(&mut self, flush: &mut dyn FnMut(&mut LargeBatch) -> Result<()>) -> Result<Report> {
        let is_large = || self.size().is_some_and(|(size, _)| !size.fits(self.batch.limit));
        let takes_sample = self.is_sampling && is_large();
        let Self { batch, wanted, .. } = self;
        let holds_first = mem::take(&mut batch.is_held) && batch.is_first;
        let source = match &mut self.source {
            Source::Files(reader) => {
                batch.restart();
                let report = reader.for_each_batch(|more| {
                    batch.rows.push(wanted.take_from_file(more, &mut batch.description)?)?;
                    if takes_sample || batch.is_full() { flush(batch) } else { Ok(()) }
                })?;
                // A file with no valid rows has columns, but no batch that names them.
                wanted.note_fields(&report.fields, &mut batch.description);
                return Ok(report);
            }
            Source::Batches(source) => source,
        };
        // Unlike a reader, this kind of source may be unable to start again, but it can resume.
        if !holds_first {
            let schema = source.start(&wanted.names())?;
            batch.description.names = source.column_names();
            wanted.start_source(schema, &mut batch.description)?;
            batch.restart();
        }
        loop {
            if batch.is_full() {
                flush(batch)?;
            }
            self.cancel.check()?;
            let Some(more) = source.next_batch()? else { return source.report() };
            batch.rows.push(wanted.take_from_source(more, &mut batch.description)?)?;
        }
    }
}
