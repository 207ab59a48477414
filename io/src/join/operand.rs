//! One side of a join, which starts as an index or as a stream, and may be indexed later.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use twolayer::Side;

use super::description::Description;
use super::filter::Filters;
use super::indexed::Indexed;
use super::input::Input;
use super::options::JoinOptions;
use super::rows::Amount;
use super::stream::{Source, Stream};
use super::wanted::Wanted;
use crate::error::Result;
use crate::rules::check_index_crs;

pub(super) enum Operand<'a> {
    Indexed(Box<Indexed>),
    Streamed(Box<Stream<'a>>),
    /// The right input of a nearest join, and an index of only those of its rows that the join
    /// needs.
    Neighbours(Box<Indexed>, Box<Stream<'a>>),
}

impl<'a> Operand<'a> {
    /// Applies the options to an input, and reads nothing. `sides` has both sides if the input is
    /// on both, and otherwise its one side twice.
    pub fn new(
        input: Input<'a>,
        sides: [Side; 2],
        filters: &Filters,
        options: &JoinOptions,
    ) -> Result<Self> {
        let filters = sides.map(|side| filters[side as usize].clone());
        let source = match input {
            Input::Index(index) => {
                let description = Description::of_index(&index);
                if let Some(to) = options.to_crs.as_ref().filter(|_| !options.assume_same_crs) {
                    check_index_crs(&description.name, index.crs(), to)?;
                }
                return Ok(Self::Indexed(Box::new(Indexed::new(index, description, &filters)?)));
            }
            Input::Files(reader) => {
                let reader = reader.boxes(options.boxes).metres(options.metres);
                let reader = options.to_crs.iter().try_fold(reader, |it, crs| it.to_crs(crs))?;
                Source::Files(Box::new(reader))
            }
            Input::Batches(source) => Source::Batches(source),
        };
        let (wanted, limit) =
            (wanted(sides, filters, options), Amount::of_batch(options.batch_rows));
        Ok(Self::Streamed(Box::new(Stream::new(source, wanted, limit))))
    }

    pub fn cancel_on(self, flag: &Arc<AtomicBool>) -> Self {
        let obeying = |stream: Box<Stream<'a>>| Box::new(stream.cancel_on(Arc::clone(flag)));
        match self {
            Self::Streamed(stream) => Self::Streamed(obeying(stream)),
            Self::Neighbours(indexed, stream) => Self::Neighbours(indexed, obeying(stream)),
            indexed => indexed,
        }
    }

    /// Learns the types of the columns, and checks the conditions, if that takes no reading of rows.
    /// Returns whether the types are known.
    pub fn settle(&mut self) -> Result<bool> {
        if let Self::Streamed(stream) = self { stream.settle() } else { Ok(true) }
    }

    pub fn description(&self) -> &Description {
        match self {
            Self::Indexed(indexed) | Self::Neighbours(indexed, _) => &indexed.description,
            Self::Streamed(stream) => &stream.batch.description,
        }
    }

    /// Returns the side as an index, which is built now if the side is still a stream.
    pub fn index(&mut self) -> Result<&Indexed> {
        match self {
            Self::Indexed(indexed) | Self::Neighbours(indexed, _) => Ok(indexed),
            Self::Streamed(stream) => {
                *self = Self::Indexed(Box::new(stream.index()?));
                self.index()
            }
        }
    }
}

/// Returns what the join needs from an input that is on these `sides`.
fn wanted(sides: [Side; 2], mut filters: Filters, options: &JoinOptions) -> Wanted {
    let mut wanted = Wanted { is_typed: options.typed, ..Wanted::default() };
    if sides.iter().any(|&side| options.shows(side)) {
        wanted.shown = options.columns_to_keep();
    }
    let aggregated = sides.iter().flat_map(|&side| options.columns_to_aggregate(side));
    wanted.attributes.extend(aggregated.map(str::to_owned));
    if sides[0] == sides[1] || options.has_one_condition() {
        wanted.filter = filters[0].take();
    } else {
        let tested = filters.iter().flatten().flat_map(|it| it.columns());
        wanted.attributes.extend(tested.cloned());
        wanted.index_filters = filters;
    }
    wanted
}
