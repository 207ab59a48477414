//! Finds the value of each row of an Arrow column, through any dictionary or run-end encoding.

use arrow_array::types::{ArrowDictionaryKeyType, RunEndIndexType};
use arrow_array::{
    Array, DictionaryArray, RunArray, downcast_dictionary_array, downcast_run_array,
};
use arrow_schema::DataType;

/// Maps a position in one array to a position in the array beneath it, or to `None` for a null.
type Step<'a> = Box<dyn Fn(usize) -> Option<usize> + Send + Sync + 'a>;

/// A column, as an array of plain values and a way to find each row in it.
///
/// Nothing is copied. Keys and run ends are not trusted: a damaged one gives a position beyond the
/// end of `values`, which the caller must check for.
pub struct Cells<'a> {
    /// The array that holds the values. It has neither a dictionary nor runs.
    pub values: &'a dyn Array,
    steps: Vec<Step<'a>>,
}

impl<'a> Cells<'a> {
    pub fn new(mut array: &'a dyn Array) -> Self {
        let mut steps = Vec::new();
        loop {
            steps.extend(skip_nulls(array));
            let encoded = downcast_dictionary_array!(
                array => Some(look_up_keys(array)),
                _ => downcast_run_array!(array => Some(look_up_runs(array)), _ => None),
            );
            let Some((step, values)) = encoded else { return Self { values: array, steps } };
            steps.push(step);
            array = values;
        }
    }

    /// Returns whether no row is null, and each row's value is at the row's own position.
    pub fn is_plain(&self) -> bool {
        self.steps.is_empty()
    }

    /// Returns the position of a row's value in `values`, or `None` if the row is null.
    #[inline]
    pub fn position(&self, row: usize) -> Option<usize> {
        self.steps.iter().try_fold(row, |position, step| step(position))
    }
}

/// Returns the step that gives `None` for the null rows of an array, if it has any.
fn skip_nulls(array: &dyn Array) -> Option<Step<'_>> {
    if *array.data_type() == DataType::Null {
        return Some(Box::new(|_| None));
    }
    let nulls = array.nulls().filter(|nulls| nulls.null_count() > 0)?;
    Some(Box::new(|row| (row >= nulls.len() || nulls.is_valid(row)).then_some(row)))
}

fn look_up_keys<K>(array: &DictionaryArray<K>) -> (Step<'_>, &dyn Array)
where
    K: ArrowDictionaryKeyType<Native: TryInto<usize>>,
{
    let keys = array.keys().values();
    let key = |row: usize| (*keys.get(row)?).try_into().ok();
    (Box::new(move |row| Some(key(row).unwrap_or(usize::MAX))), array.values())
}

fn look_up_runs<R>(array: &RunArray<R>) -> (Step<'_>, &dyn Array)
where
    R: RunEndIndexType<Native: Into<i64>>,
{
    let (ends, offset) = (array.run_ends().values(), array.run_ends().offset());
    let run = move |row: usize| {
        let row = i64::try_from(row.saturating_add(offset)).unwrap_or(i64::MAX);
        Some(ends.partition_point(|&end| end.into() <= row))
    };
    (Box::new(run), array.values())
}
