//! One side of a join, which starts as an index or as a stream, and may be indexed later.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::description::Description;
use super::indexed::Indexed;
use super::input::Input;
use super::options::JoinOptions;
use super::rows::Amount;
use super::stream::{Source, Stream};
use crate::error::Result;
use crate::rules::check_index_crs;

pub(super) enum Operand<'a> {
    Indexed(Box<Indexed>),
    Streamed(Box<Stream<'a>>),
}

impl<'a> Operand<'a> {
    /// Applies the options to an input. It reads nothing.
    pub fn new(input: Input<'a>, options: &JoinOptions) -> Result<Self> {
        let source = match input {
            Input::Index(index) => {
                let indexed = Indexed::from(index);
                if let Some(to) = options.to_crs.as_ref().filter(|_| !options.assume_same_crs) {
                    check_index_crs(&indexed.description.name, indexed.index.crs(), to)?;
                }
                return Ok(Self::Indexed(Box::new(indexed)));
            }
            Input::Files(reader) => {
                let reader = reader.boxes(options.boxes).metres(options.metres);
                let reader = options.to_crs.iter().try_fold(reader, |it, crs| it.to_crs(crs))?;
                Source::Files(Box::new(reader))
            }
            Input::Batches(source) => Source::Batches(source),
        };
        let limit = Amount::of_batch(options.batch_rows);
        Ok(Self::Streamed(Box::new(Stream::new(source, options.columns_to_keep(), limit))))
    }

    pub fn cancel_on(self, flag: &Arc<AtomicBool>) -> Self {
        match self {
            Self::Streamed(stream) => Self::Streamed(Box::new(stream.cancel_on(Arc::clone(flag)))),
            indexed => indexed,
        }
    }

    pub fn description(&self) -> &Description {
        match self {
            Self::Indexed(indexed) => &indexed.description,
            Self::Streamed(stream) => &stream.batch.description,
        }
    }

    /// Returns the side as an index, which is built now if the side is still a stream.
    pub fn index(&mut self, typed: bool) -> Result<&Indexed> {
        match self {
            Self::Indexed(indexed) => Ok(indexed),
            Self::Streamed(stream) => {
                *self = Self::Indexed(Box::new(stream.index(typed)?));
                self.index(typed)
            }
        }
    }
}
