//! The values of the attributes in a batch of decoded rows.

use twolayer::Column;

use super::projection::Projection;
use super::raw_rows::{Row, Rows};
use crate::attributes::{AttributeSource, Evidence, Syntax, push_converted};
use crate::message::Message;
use crate::table::Value;

/// A column for each attribute, or during a survey of their types, the evidence about each.
#[derive(Default)]
pub(crate) struct RawValues {
    /// How the text of the next row is to be understood.
    pub syntax: Syntax,
    /// It is empty until a row with a geometry has been added.
    columns: Vec<Column>,
    /// The rows that the columns leave out because they have no geometry, in increasing order.
    gaps: Vec<usize>,
    /// Each row with a value that does not fit its type, and the cause.
    misfits: Vec<(usize, Message)>,
    pub(super) evidence: Vec<Evidence>,
}

impl RawValues {
    /// Adds the values of `row`, which `value` returns for each column of the file.
    #[inline]
    pub(super) fn push<'a>(
        &mut self,
        row: usize,
        has_geometry: bool,
        projection: &Projection,
        mut value: impl FnMut(usize) -> Option<Value<'a>>,
    ) {
        if !has_geometry {
            return self.gaps.push(row);
        }
        self.examine(projection, &mut value);
        let new = &projection.attributes[self.columns.len()..];
        self.columns.extend(new.iter().map(|source| Column::new(source.attribute.kind.clone())));
        for (column, AttributeSource { attribute, column: own }) in
            self.columns.iter_mut().zip(&projection.attributes)
        {
            let pushed =
                push_converted(column, &attribute.name, own.and_then(&mut value), self.syntax);
            self.misfits.extend(pushed.err().map(|cause| (row, cause)));
        }
    }

    /// Adds a row's values to the evidence, if this is a survey of types.
    #[inline]
    pub(super) fn examine<'a>(
        &mut self,
        projection: &Projection,
        mut value: impl FnMut(usize) -> Option<Value<'a>>,
    ) {
        self.evidence.resize_with(projection.examined.len(), Evidence::default);
        for (evidence, examined) in self.evidence.iter_mut().zip(&projection.examined) {
            if let Some((column, reading)) = *examined
                && let Some(value) = value(column)
            {
                evidence.add(&value, reading, self.syntax);
            }
        }
    }

    /// Adds a whole column, with a value for every row of the batch.
    pub(super) fn push_column(&mut self, column: Column) {
        self.columns.push(column);
    }

    /// Like [`push_column`](Self::push_column), but converts the values one by one.
    pub(super) fn convert_column<'a>(
        &mut self,
        source: &AttributeSource,
        values: impl Iterator<Item = Option<Value<'a>>>,
    ) {
        let mut column = Column::new(source.attribute.kind.clone());
        for (row, value) in values.enumerate() {
            let pushed = push_converted(&mut column, &source.attribute.name, value, self.syntax);
            self.misfits.extend(pushed.err().map(|cause| (row, cause)));
        }
        self.columns.push(column);
    }

    /// Makes a bad row of each row that has a misfit, unless it is skipped or bad already.
    pub(super) fn reject_misfits(&mut self, rows: &mut Rows) {
        if self.misfits.is_empty() {
            return;
        }
        let mut all = Vec::from_iter(std::mem::take(rows).into_rows());
        for (row, cause) in self.misfits.drain(..) {
            if all[row].bbox().is_some() {
                all[row] = Row::Bad(None, cause);
            }
        }
        *rows = all.into_iter().collect();
    }

    pub(super) fn is_empty(&self) -> bool {
        self.columns.is_empty()
    }

    /// Returns the columns, and the position in them of a row that has a geometry.
    #[inline]
    pub fn locate(&self, row: usize) -> (&[Column], usize) {
        (&self.columns, row - self.gaps.partition_point(|&gap| gap < row))
    }

    /// Returns the columns of the `count` valid rows. `rows` has their positions in the batch, but
    /// is not used if every row is valid.
    pub fn into_columns(self, count: usize, rows: &[usize]) -> Vec<Column> {
        if self.columns.iter().all(|column| column.len() == count) {
            return self.columns;
        }
        let positions = Vec::from_iter(rows.iter().map(|&row| self.locate(row).1));
        self.columns.iter().map(|column| column.take(positions.iter().copied())).collect()
    }
}
