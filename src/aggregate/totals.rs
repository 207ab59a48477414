//! [`Totals`], and the way that the threads of a join add to them.

use std::sync::{Mutex, PoisonError};

use super::accumulator::{Accumulator, Definition, PairsOfRow};
use super::{Aggregate, Source};
use crate::condition::ColumnRef;
use crate::exec::join::JoinInput;
use crate::wal::Snapshot;
use crate::{AttributeType, Column, Error, Result, Values};

/// The aggregates of each object of one side of a join.
///
/// Start with `Totals::default()`, and pass it to [`Join::aggregate`](crate::Join::aggregate),
/// which has an example. An object is named by its [row number](crate::Object::row) in an index, or
/// by its position in a slice. Any other number gives the results of an object with no pairs.
///
/// The totals take 8 bytes for each object, and 8 to 40 more for each aggregate, however many pairs
/// and threads there are.
#[derive(Clone, Debug, Default)]
pub struct Totals {
    /// The number of objects, if a join has added to the totals.
    rows: Option<usize>,
    /// The count of pairs, followed by the other aggregates.
    accumulators: Vec<Accumulator>,
    /// For each aggregate that was asked for, the position of its accumulator.
    results: Vec<usize>,
}

impl Totals {
    /// Returns the number of pairs that an object is in.
    ///
    /// A semi join keeps the objects for which this is positive, and an anti join keeps the others.
    pub fn count(&self, row: u64) -> u64 {
        self.accumulators.first().map_or(0, |pairs| pairs.count(row))
    }

    /// Returns a column for each aggregate, with the result for each of `rows`.
    ///
    /// # Errors
    /// [`InvalidColumn`](Error::InvalidColumn) if a sum of integers or decimals overflows.
    pub fn columns(&self, rows: &[u64]) -> Result<Vec<Column>> {
        self.results.iter().map(|&result| self.accumulators[result].column(rows)).collect()
    }

    /// Prepares to add pairs to the totals of `rows` objects, whose partners are in `other`.
    pub(crate) fn share<'a>(
        &'a mut self,
        rows: usize,
        other: JoinInput<'a>,
        aggregates: &[Aggregate<'a>],
    ) -> Result<SharedTotals<'a>> {
        let mut definitions = vec![Definition::new(&Aggregate::Count, &AttributeType::Int)?];
        let (mut readers, mut results) = (vec![None], Vec::new());
        for aggregate in aggregates {
            let Some(source) = aggregate.source() else {
                results.push(0);
                continue;
            };
            let (reader, kind) = SourceReader::new(source, other)?;
            results.push(definitions.len());
            definitions.push(Definition::new(aggregate, kind)?);
            readers.push(Some(reader));
        }
        if self.rows.is_none() {
            let accumulators = definitions.into_iter().map(|it| Accumulator::new(it, rows));
            *self = Self { rows: Some(rows), accumulators: accumulators.collect(), results };
        } else if self.rows != Some(rows)
            || self.results != results
            || !self.accumulators.iter().map(|it| &it.definition).eq(&definitions)
        {
            let expected = "new ones, or those of the same side and the same aggregates";
            let found = "others".to_owned();
            return Err(Error::InvalidOption { option: "totals", expected, found });
        }
        let accumulators = self.accumulators.iter_mut().map(Mutex::new);
        Ok(SharedTotals(readers.into_iter().zip(accumulators).collect()))
    }
}

/// The totals during a join: each accumulator, with the source of its values if it has one.
///
/// A copy for each thread would multiply the memory by the number of threads. Instead, a thread
/// reads the values of a chunk first, and then holds each lock only while it adds them.
pub(crate) struct SharedTotals<'a>(Vec<(Option<SourceReader<'a>>, Mutex<&'a mut Accumulator>)>);

impl SharedTotals<'_> {
    pub(crate) fn reads_distances(&self) -> bool {
        self.0.iter().any(|(reader, _)| matches!(reader, Some(SourceReader::Distance)))
    }

    /// Adds pairs, given the rows whose totals they count for, and the rows of their partners.
    pub(crate) fn add(&self, rows: &[u64], partners: &[u64], distances: &[f64]) -> Result<()> {
        let mut end = 0;
        let chunk = Vec::from_iter(rows.chunk_by(u64::eq).map(|equal| {
            end += equal.len();
            PairsOfRow { row: equal[0] as usize, pairs: end - equal.len()..end }
        }));
        for (reader, accumulator) in &self.0 {
            let values = reader.as_ref().map(|it| it.read(partners, distances)).transpose()?;
            accumulator.lock().unwrap_or_else(PoisonError::into_inner).add(&chunk, values.as_ref());
        }
        Ok(())
    }
}

/// A [`Source`] that has been checked against the other side of the join.
enum SourceReader<'a> {
    Distance,
    Stored(&'a Snapshot, ColumnRef),
    Given(&'a Column),
}

impl<'a> SourceReader<'a> {
    /// Returns the reader, and the type of its values.
    fn new(source: Source<'a>, other: JoinInput<'a>) -> Result<(Self, &'a AttributeType)> {
        match (source, other) {
            (Source::Distance, _) => Ok((Self::Distance, const { &AttributeType::Float })),
            (Source::Stored(name), JoinInput::Index(snapshot)) => {
                let column = snapshot.base().find_column(name)?;
                Ok((Self::Stored(snapshot, column), snapshot.base().column_type(column)))
            }
            (Source::Given(_, column), JoinInput::Slice(_))
                if column.len() as u64 == other.len() =>
            {
                Ok((Self::Given(column), column.kind()))
            }
            (Source::Stored(name), _) => Err(Error::column(name, "the other side is not an index")),
            (Source::Given(name, _), _) => {
                Err(Error::column(name, "the other side is not a slice of the same length"))
            }
        }
    }

    fn read(&self, rows: &[u64], distances: &[f64]) -> Result<Column> {
        match self {
            Self::Distance => {
                Column::from_parts(AttributeType::Float, Values::F64(distances.to_vec()), None)
            }
            Self::Stored(snapshot, column) => snapshot.gather(*column, rows),
            Self::Given(column) => Ok(column.take(rows.iter().map(|&row| row as usize))),
        }
    }
}
