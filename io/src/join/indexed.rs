//! A side of a join that is an index, and the ways of making one from an input.

use std::collections::HashSet;
use std::mem;
use std::ops::ControlFlow::Continue;

use twolayer::{Attribute, AttributeType, Builder, Column, Index, Rect, Selection};

use super::description::Description;
use super::filter::{Filter, Filters};
use super::large_batch::LargeBatch;
use super::stream::{Source, Stream};
use super::values::Values;
use crate::error::{Error, Result};
use crate::ingest::CancelFlag;

/// An index that was given, or that was built from an input.
pub(super) struct Indexed {
    pub index: Index,
    /// The objects that pass the condition of the left side, and of the right side.
    pub selections: [Selection; 2],
    pub description: Description,
    /// The typed values of the fields by row number, if the index does not store them as text.
    pub values: Option<Values>,
    /// Whether the index has only some of an input's objects.
    pub is_partial: bool,
}

impl Indexed {
    pub fn new(index: Index, description: Description, filters: &Filters) -> Result<Self> {
        let select = |filter: &Option<Filter>| match filter {
            Some(filter) => filter.select(&index, &description),
            None => Ok(index.clone().into()),
        };
        let selections = [select(&filters[0])?, select(&filters[1])?];
        Ok(Self { index, selections, description, values: None, is_partial: false })
    }
}

impl Stream<'_> {
    /// Indexes the whole input.
    pub fn index(&mut self) -> Result<Indexed> {
        let is_plain = !self.wanted.needs_types() && !self.is_whole();
        let description = &mut self.batch.description;
        match &mut self.source {
            // A build finds repeated ids itself, which saves the pass that batches need for that.
            Source::Files(reader) if is_plain => {
                let (index, report) = reader.with_id_fallback(|reader| {
                    let mut builder =
                        with_flag(Builder::in_memory(&description.name), &self.cancel);
                    let report = reader.for_each_feature(|it| {
                        Ok(builder.add_with(it.id, it.geometry.as_geometry()?, it.payload)?)
                    })?;
                    Ok((report.apply_to(builder).into_index()?, report))
                })?;
                self.wanted.note_fields(&report.fields, description);
                description.finish(report)?;
                Indexed::new(index, description.clone(), &self.wanted.index_filters)
            }
            _ => {
                let mut indexer = self.indexer();
                self.read(|error| error, |batch| indexer.add(batch).map(Continue))?;
                indexer.finish(self)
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
        fail: impl Fn(Error) -> E,
        check: impl FnMut(&Description) -> Result<(), E>,
        mut select: impl FnMut(&Index) -> Result<(HashSet<u64>, Rect), E>,
    ) -> Result<Indexed, E> {
        let (mut indexer, mut window) = (self.indexer(), Rect::EVERYWHERE);
        self.read_checked(&fail, check, |batch| {
            batch.rows.retain_in(window).map_err(&fail)?;
            if batch.is_last {
                return indexer.add(batch).map(Continue).map_err(&fail);
            }
            let selected;
            (selected, window) = select(&batch.index_geometries().map_err(&fail)?)?;
            let rows = batch.rows.ids.iter().enumerate();
            batch.to_carry = rows.filter(|(_, id)| selected.contains(id)).map(|it| it.0).collect();
            Ok(Continue(()))
        })?;
        Ok(Indexed { is_partial: !self.batch.is_first, ..indexer.finish(self).map_err(fail)? })
    }

    fn indexer(&self) -> Indexer {
        let values = self.wanted.shows_types().then(Values::default);
        Indexer { builder: None, cancel: self.cancel.clone(), values, len: 0 }
    }
}

fn with_flag(builder: Builder, cancel: &CancelFlag) -> Builder {
    cancel.0.iter().cloned().fold(builder, Builder::cancel_on)
}

/// Builds one index from large batches.
///
/// Typed fields may have any of Arrow's types, so they stay outside the index. The index has one
/// more attribute, the position of each object among those values, by which they are put in the
/// order of the row numbers.
struct Indexer {
    /// It is made at the first batch, which shows the attributes.
    builder: Option<Builder>,
    cancel: CancelFlag,
    values: Option<Values>,
    /// The number of rows so far.
    len: usize,
}

impl Indexer {
    fn add(
        &mut self,
        LargeBatch { rows, description, is_held, .. }: &mut LargeBatch,
    ) -> Result<()> {
        let builder = match &mut self.builder {
            Some(builder) => builder,
            None => {
                let positions = self.values.as_ref().map(|_| position_attribute(description));
                self.builder.insert(with_flag(description.builder(positions)?, &self.cancel))
            }
        };
        let Some(values) = &mut self.values else {
            return rows.add_to(builder, description.fields.len(), &rows.columns);
        };
        let (start, end) = (self.len, self.len + rows.ids.len());
        let positions = twolayer::Values::I64((start as i64..end as i64).collect());
        let mut columns = rows.columns.clone();
        columns.push(Column::from_parts(AttributeType::Int, positions, None)?);
        values.append(start, mem::take(&mut rows.values));
        // The batch has given up its values, so it must be read again if this build fails.
        (self.len, *is_held) = (end, false);
        rows.add_to(builder, 0, &columns)
    }

    fn finish(self, stream: &Stream<'_>) -> Result<Indexed> {
        let description = &stream.batch.description;
        let index =
            description.build(self.builder.map_or_else(|| description.builder(None), Ok)?)?;
        let in_row_order = |values: Values| {
            let rows = Vec::from_iter(0..index.row_limit());
            let positions = index.column_at(&position_attribute(description).name, &rows)?;
            match positions.values() {
                twolayer::Values::I64(positions) => values.reordered(positions),
                _ => Err(Error::other("the positions of the rows are not integers")),
            }
        };
        let values = self.values.map(in_row_order).transpose()?;
        Ok(Indexed {
            values,
            ..Indexed::new(index, description.clone(), &stream.wanted.index_filters)?
        })
    }
}

fn position_attribute(description: &Description) -> Attribute {
    let mut name = "position".to_owned();
    while description.attributes.iter().any(|it| it.name == name) {
        name.push('_');
    }
    Attribute::new(name, AttributeType::Int)
}
