//! Gives Python the rules of `twolayer-io` that tell when a question is probably a mistake.

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use twolayer_io::rules::mistakes::{self, Question};

use crate::column::numbers;
use crate::error::{Outcome, invalid};
use crate::spelling::Caller;

/// Where a data set lies. An index and a `RowFilter` each give one.
#[pyclass(module = "twolayer._core", frozen)]
pub struct Footprint(pub mistakes::Footprint);

#[pymethods]
impl Footprint {
    /// Makes the footprint of data that an (n, 4) array of boxes covers.
    #[new]
    fn new(name: String, crs: Option<&str>, boxes: PyReadonlyArray2<'_, f64>) -> Outcome<Self> {
        let mut footprint = mistakes::Footprint::new(name);
        footprint.set_crs(crs);
        footprint.extend(numbers(&boxes)?.as_chunks().0.iter().copied());
        Ok(Self(footprint))
    }

    /// The extent without the wild rows, or `None` if there are no rows.
    #[getter]
    fn main_extent(&self) -> Option<[f64; 4]> {
        self.0.main_extent()
    }

    /// Returns a warning if the coordinates do not fit their CRS.
    fn check_crs(&self, caller: &str) -> Outcome<Option<String>> {
        let caller = Caller::named(caller)?;
        Ok(mistakes::check_crs(&self.0).map(|warning| caller.spell(&warning)))
    }

    /// Returns a warning if asking `question` of this data and `other` is probably a mistake.
    #[pyo3(signature = (other, question, caller, distance = None, metres = false))]
    fn check(
        &self,
        other: &Self,
        question: &str,
        caller: &str,
        distance: Option<f64>,
        metres: bool,
    ) -> Outcome<Option<String>> {
        let question = match question {
            "join" => Question::join(),
            "nearest" => Question::nearest(),
            "single" => Question::single(),
            "insertion" => Question::insertion(),
            other => return Err(invalid(format!("there is no question called {other}"))),
        };
        let caller = Caller::named(caller)?;
        let warning = question.distance(distance).metres(metres).check(&self.0, &other.0);
        Ok(warning.map(|warning| caller.spell(&warning)))
    }
}
