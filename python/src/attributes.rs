//! Chooses the columns that a build or an insert stores as attributes, and converts their values.

use pyo3::prelude::*;
use twolayer::Attribute;
use twolayer_io::AttributeSpec;
use twolayer_io::arrow::{self, AttributeChoice as Choice};
use twolayer_io::output::array_of;

use crate::arrow::Values;
use crate::column::Column;
use crate::error::{Outcome, invalid};
use crate::index::Index;
use crate::spelling::spelled;
use crate::work;

/// The columns that the user wants as attributes.
#[pyclass(module = "twolayer._core", frozen)]
pub struct AttributeChoice(pub Choice);

#[pymethods]
impl AttributeChoice {
    /// Takes specs such as `fare:float`. If they `are_lists`, commas separate further specs.
    #[staticmethod]
    fn named(specs: Vec<String>, are_lists: bool) -> Outcome<Self> {
        let parse = |text: &String| match are_lists {
            true => AttributeSpec::parse_list(text),
            false => text.parse().map(|spec| vec![spec]),
        };
        let lists = specs.iter().map(parse).collect::<Result<Vec<_>, _>>();
        let lists =
            lists.map_err(|error| invalid(format!("invalid value for attributes=: {error}")))?;
        Ok(Self(Choice::Named(lists.concat())))
    }

    #[staticmethod]
    fn all() -> Self {
        Self(Choice::All)
    }

    /// Returns the attributes of an index, or `None` if it has none.
    #[staticmethod]
    fn of_index(index: &Index) -> Option<Self> {
        let attributes = index.0.attributes();
        (!attributes.is_empty()).then(|| Self(Choice::OfIndex(attributes.to_vec())))
    }

    /// Returns the positions of the chosen columns among `names`. `reserved` has those of the
    /// geometry and the ids.
    fn columns(&self, names: Vec<String>, reserved: Vec<usize>) -> Outcome<Vec<usize>> {
        Ok(self.0.columns(&names, &reserved)?)
    }
}

/// Converts the chosen columns of one table, a chunk at a time.
#[pyclass(module = "twolayer._core", frozen)]
pub struct AttributeReader(pub arrow::AttributeReader);

#[pymethods]
impl AttributeReader {
    /// Settles the types, from the first rows of the chosen columns.
    #[new]
    fn new(py: Python<'_>, choice: &AttributeChoice, sample: Vec<Values>) -> Outcome<Self> {
        let (fields, arrays): (Vec<_>, Vec<_>) =
            sample.into_iter().map(|it| (it.field, it.array)).unzip();
        Ok(Self(py.detach(|| arrow::AttributeReader::new(&choice.0, &fields, &arrays, &[]))?))
    }

    /// Gives a chunk of geometries its values, from the same rows of the chosen columns.
    fn fill(&self, py: Python<'_>, column: &mut Column, values: Vec<Values>) -> Outcome {
        let arrays = Vec::from_iter(values.into_iter().map(|it| it.array));
        column.values = work::run(py, |_| Ok(self.0.read(&arrays, &mut column.rows)?))?;
        Ok(())
    }

    /// Takes the values out of a chunk, and returns them as Arrow arrays. They have no rows if the
    /// chunk has not been filled.
    fn take_values(&self, column: &mut Column) -> Outcome<Vec<Values>> {
        let mut filled = column.values.drain(..);
        let take = |Attribute { name, kind, .. }: &Attribute| {
            let values = filled.next().unwrap_or_else(|| twolayer::Column::new(kind.clone()));
            Ok(Values::new(name, array_of(values)?))
        };
        self.0.attributes().iter().map(take).collect()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().iter().map(spelled).collect()
    }
}
