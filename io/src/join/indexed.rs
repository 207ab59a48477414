//! A side of a join that is an index, and the ways of making one from an input.

use std::collections::HashSet;
use std::mem;
use std::ops::ControlFlow::Continue;

use twolayer::{Builder, Index, Rect};

use super::description::Description;
use super::large_batch::LargeBatch;
use super::stream::{Source, Stream};
use super::values::Values;
use crate::error::{Error, Result};
use crate::ingest::CancelFlag;

/// An index that was given, or that was built from an input.
pub(super) struct Indexed {
    pub index: Index,
    pub description: Description,
    /// The columns with their types, if they are not stored in the index as text.
    pub typed: Option<TypedColumns>,
}

/// The values of an indexed input, which are found by id.
#[derive(Default)]
pub(super) struct TypedColumns {
    pub values: Values,
    /// The id and the position of each row, sorted by id once the index is finished.
    rows: Vec<(u64, usize)>,
}

impl TypedColumns {
    /// Returns the position among the values of the row with this id.
    pub fn position(&self, id: u64) -> Option<usize> {
        // The ids are often row numbers.
        let guess = self.rows.get(id as usize).filter(|row| row.0 == id);
        let search = || self.rows.binary_search_by_key(&id, |row| row.0).ok();
        guess.or_else(|| self.rows.get(search()?)).map(|row| row.1)
    }
}

impl Indexed {
    /// Returns whether the index has only some of an input's objects.
    pub fn is_partial(&self) -> bool {
        self.description.report.as_ref().is_some_and(|report| report.objects > self.index.len())
    }
}

impl From<Index> for Indexed {
    fn from(index: Index) -> Self {
        Self { description: Description::of_index(&index), index, typed: None }
    }
}

impl Stream<'_> {
    /// Indexes the whole input. If it is `typed`, its columns stay beside the index.
    pub fn index(&mut self, typed: bool) -> Result<Indexed> {
        let (keeps_types, is_whole) = (self.keeps_types(typed), self.is_whole());
        let description = &mut self.batch.description;
        match &mut self.source {
            // A build finds repeated ids itself, which saves the pass that batches need for that.
            Source::Files(reader) if !keeps_types && !is_whole => {
                let (index, report) = reader.with_id_fallback(|reader| {
                    let mut builder = new_builder(description, &self.cancel);
                    let report = reader.for_each_feature(|it| {
                        Ok(builder.add_with(it.id, it.geometry.as_geometry()?, it.payload)?)
                    })?;
                    Ok((report.apply_to(builder).into_index()?, report))
                })?;
                description.note_columns(&report.fields, &[]);
                description.finish(report)?;
                Ok(Indexed { index, description: description.clone(), typed: None })
            }
            _ => {
                let mut indexer = self.indexer(typed);
                self.read(|error| error, |batch| indexer.add(batch).map(Continue))?;
                indexer.finish(&self.batch.description)
            }
        }
    }

    /// Indexes only the rows that a search for nearest neighbours needs, in bounded memory.
    ///
    /// `select` receives an index of each batch. It returns the ids that the search finds there,
    /// and a window outside which no row can be as near. Those rows are carried into the next batch,
    /// and the others are dropped. A row that is not among the nearest of some rows is not among the
    /// nearest of all, so the search finds the same in the last batch as in the whole input. `fail`
    /// and `check` are as for [`read_checked`](Self::read_checked).
    pub fn index_nearest<E>(
        &mut self,
        typed: bool,
        fail: impl Fn(Error) -> E,
        check: impl FnMut(&Description) -> Result<(), E>,
        mut select: impl FnMut(&Index) -> Result<(HashSet<u64>, Rect), E>,
    ) -> Result<Indexed, E> {
        let (mut indexer, mut window) = (self.indexer(typed), Rect::EVERYWHERE);
        self.read_checked(&fail, check, |batch| {
            batch.rows.retain_in(window).map_err(&fail)?;
            if batch.is_last {
                return indexer.add(batch).map(Continue).map_err(&fail);
            }
            let selected;
            (selected, window) = select(&batch.index(0).map_err(&fail)?)?;
            let rows = batch.rows.ids.iter().enumerate();
            batch.to_carry = rows.filter(|(_, id)| selected.contains(id)).map(|it| it.0).collect();
            Ok(Continue(()))
        })?;
        indexer.finish(&self.batch.description).map_err(fail)
    }

    fn keeps_types(&self, typed: bool) -> bool {
        typed && !self.columns.is_empty()
    }

    fn indexer(&self, typed: bool) -> Indexer {
        let builder = new_builder(&self.batch.description, &self.cancel);
        Indexer { builder, typed: self.keeps_types(typed).then(TypedColumns::default) }
    }
}

fn new_builder(description: &Description, cancel: &CancelFlag) -> Builder {
    cancel.0.iter().cloned().fold(description.builder(), Builder::cancel_on)
}

/// Builds one index from large batches.
struct Indexer {
    builder: Builder,
    typed: Option<TypedColumns>,
}

impl Indexer {
    fn add(&mut self, batch: &mut LargeBatch) -> Result<()> {
        let rows = &mut batch.rows;
        let Some(typed) = &mut self.typed else {
            return rows.add_to(&mut self.builder, batch.description.fields.len());
        };
        rows.add_to(&mut self.builder, 0)?;
        if !batch.description.fields.is_empty() {
            let start = typed.rows.len();
            typed.rows.extend(rows.ids.iter().zip(start..));
            typed.values.append(start, mem::take(&mut rows.values));
            // The batch has given up its values, so it must be read again if this build fails.
            batch.is_held = false;
        }
        Ok(())
    }

    fn finish(mut self, description: &Description) -> Result<Indexed> {
        self.typed.iter_mut().for_each(|typed| typed.rows.sort_unstable());
        let index = description.build(self.builder)?;
        Ok(Indexed { index, description: description.clone(), typed: self.typed })
    }
}
