//! Converts one side of `twolayer.join` to an input of the join.

use std::path::PathBuf;

use pyo3::prelude::*;
use twolayer_io::Reader;
use twolayer_io::join::{Input, JoinOptions, Side};

use super::source::{DataSide, Source};
use crate::error::{Failure, Outcome};
use crate::files::{FileOptions, with_crs};
use crate::index::Index;
use crate::spelling::Caller;

/// One side, as the classes in `twolayer/_sides.py` describe it.
#[derive(FromPyObject)]
pub enum SideArgument {
    Index(Py<Index>),
    Files { paths: Vec<PathBuf>, options: FileOptions, crs: Option<String> },
    Data(DataSide),
}

impl SideArgument {
    pub fn open(self, side: Side, join: &JoinOptions) -> Outcome<Input<'static>> {
        match self {
            Self::Index(index) => Ok(index.get().0.clone().into()),
            Self::Data(data) => Ok(Input::Batches(Box::new(Source::from(data)))),
            Self::Files { paths, options, crs } => {
                let caller = Caller::Join(Some(side));
                let options = options.parse(caller)?;
                let reader = Reader::open_all(paths).map_err(|it| Failure::of(it, caller))?;
                Ok(with_crs(reader.options(options), crs, join.to_crs.is_some()).into())
            }
        }
    }
}
