//! The running value of one aggregate, for every object of a side.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::ops::Range;

use super::{Aggregate, Source};
use crate::attribute::OwnedValue;
use crate::{AttributeType, Column, Error, Result, Value, Values};

/// Consecutive pairs of a chunk that belong to the same object.
pub(super) struct PairsOfRow {
    pub(super) row: usize,
    /// The positions of the pairs in the chunk.
    pub(super) pairs: Range<usize>,
}

/// What an accumulator computes. Totals can be continued only with equal definitions.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Definition {
    function: Function,
    /// The name of the source, for error messages.
    name: String,
    source_type: AttributeType,
    pub(super) result_type: AttributeType,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Function {
    Count,
    Sum,
    Mean,
    /// The value that compares in this way with all the others.
    Extreme(Ordering),
}

impl Definition {
    pub(super) fn new(aggregate: &Aggregate<'_>, source_type: &AttributeType) -> Result<Self> {
        let function = match aggregate {
            Aggregate::Count | Aggregate::CountOf(_) => Function::Count,
            Aggregate::Sum(_) => Function::Sum,
            Aggregate::Mean(_) => Function::Mean,
            Aggregate::Min(_) => Function::Extreme(Ordering::Less),
            Aggregate::Max(_) => Function::Extreme(Ordering::Greater),
        };
        Ok(Self {
            function,
            name: aggregate.source().map_or("", Source::name).to_owned(),
            source_type: source_type.clone(),
            result_type: aggregate.result_type(source_type)?,
        })
    }
}

#[derive(Clone, Debug)]
pub(super) struct Accumulator {
    pub(super) definition: Definition,
    /// For each row, the number of values that are not null.
    counts: Vec<u64>,
    state: State,
}

/// The running value of each row.
#[derive(Clone, Debug)]
enum State {
    OnlyCounts,
    FloatSums(Vec<f64>),
    /// Sums of integers or decimals, which wrap around on overflow. The map has the net number of
    /// times that a sum has wrapped. A sum is therefore an error only if its final value does not
    /// fit, whatever the order in which the threads add to it.
    ExactSums(Vec<i128>, HashMap<usize, i64>),
    Extremes(Vec<OwnedValue>, Ordering),
}

impl Accumulator {
    pub(super) fn new(definition: Definition, rows: usize) -> Self {
        let state = match (definition.function, &definition.source_type) {
            (Function::Count, _) => State::OnlyCounts,
            (Function::Extreme(order), _) => State::Extremes(vec![Value::Null.into(); rows], order),
            (_, AttributeType::Float) => State::FloatSums(vec![0.0; rows]),
            _ => State::ExactSums(vec![0; rows], HashMap::new()),
        };
        Self { definition, counts: vec![0; rows], state }
    }

    /// Adds a chunk of pairs. `values` has a row for each pair, or is `None` to count the pairs.
    pub(super) fn add(&mut self, chunk: &[PairsOfRow], values: Option<&Column>) {
        let validity = values.and_then(Column::validity);
        for PairsOfRow { row, pairs } in chunk {
            let valid =
                |validity: &[bool]| validity[pairs.clone()].iter().filter(|&&it| it).count();
            self.counts[*row] += validity.map_or(pairs.len(), valid) as u64;
        }
        let Some(values) = values else { return };
        match (&mut self.state, values.values()) {
            (State::OnlyCounts, _) => {}
            (State::FloatSums(sums), Values::F64(numbers)) if validity.is_none() => {
                for PairsOfRow { row, pairs } in chunk {
                    sums[*row] += numbers[pairs.clone()].iter().sum::<f64>();
                }
            }
            (state, _) => {
                for PairsOfRow { row, pairs } in chunk {
                    pairs.clone().for_each(|pair| state.add(*row, values.get(pair)));
                }
            }
        }
    }

    /// Returns the number of values of a row, which may lie past the last.
    pub(super) fn count(&self, row: u64) -> u64 {
        self.counts.get(row as usize).copied().unwrap_or(0)
    }

    /// Returns the result of each of `rows`.
    pub(super) fn column(&self, rows: &[u64]) -> Result<Column> {
        let Definition { name, result_type, .. } = &self.definition;
        let mut column = Column::new(result_type.clone());
        for &row in rows {
            let value = self.result(row).filter(|value| value.fits(result_type));
            let overflow =
                || Error::column(name, format!("its sum overflows the type {result_type}"));
            column.push_fitting(value.ok_or_else(overflow)?);
        }
        Ok(column)
    }

    /// Returns the result of a row, or `None` if it overflows.
    fn result(&self, row: u64) -> Option<Value<'_>> {
        let (count, row) = (self.count(row), row as usize);
        let is_mean = self.definition.function == Function::Mean;
        Some(match &self.state {
            State::OnlyCounts => Value::Int(count.try_into().ok()?),
            _ if count == 0 => Value::Null,
            State::Extremes(extremes, _) => extremes[row].get(),
            State::FloatSums(sums) if is_mean => Value::Float(sums[row] / count as f64),
            State::FloatSums(sums) => Value::Float(sums[row]),
            State::ExactSums(sums, carries) => {
                let (sum, carry) = (sums[row], carries.get(&row).copied().unwrap_or(0));
                let scale = match self.definition.source_type {
                    AttributeType::Decimal { scale, .. } => Some(scale),
                    _ => None,
                };
                match scale {
                    _ if is_mean => {
                        let sum = carry as f64 * 2_f64.powi(128) + sum as f64;
                        let unit = 10_u128.pow(scale.unwrap_or(0).into()) as f64;
                        Value::Float(sum / (unit * count as f64))
                    }
                    _ if carry != 0 => return None,
                    Some(_) => Value::Decimal(sum),
                    None => Value::Int(sum.try_into().ok()?),
                }
            }
        })
    }
}

impl State {
    #[inline]
    fn add(&mut self, row: usize, value: Value<'_>) {
        match (self, value) {
            (_, Value::Null) => {}
            (Self::FloatSums(sums), Value::Float(number)) => sums[row] += number,
            (Self::ExactSums(sums, carries), value) => {
                let number = match value {
                    Value::Decimal(digits) => digits,
                    Value::Int(number) => number.into(),
                    flag => (flag == Value::Bool(true)).into(),
                };
                let has_wrapped;
                (sums[row], has_wrapped) = sums[row].overflowing_add(number);
                if has_wrapped {
                    *carries.entry(row).or_default() += number.signum() as i64;
                }
            }
            (Self::Extremes(extremes, order), value) => {
                if value.compare(&extremes[row].get()).is_none_or(|it| it == *order) {
                    extremes[row] = value.into();
                }
            }
            (Self::OnlyCounts | Self::FloatSums(_), _) => {}
        }
    }
}
