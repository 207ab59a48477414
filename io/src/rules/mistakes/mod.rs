//! The rules that tell when a question is probably a mistake.
//!
//! Some mistakes give a valid but useless answer: a join of degrees with metres finds no pairs, and
//! a distance of 500 degrees finds them all. Each rule here returns a warning that names the likely
//! cause and the option that corrects it. No rule changes a result, and a rule stays silent where
//! the evidence would also fit a right question.
//!
//! | Mistake | Rule |
//! |---|---|
//! | Sides in different units, with swapped axes, or in different places | [`Question::check`] |
//! | A distance in degrees that was meant as metres | [`Question::check`] |
//! | Coordinates that do not fit their coordinate reference system (CRS) | [`check_crs`] |
//! | Edges that are longer than 180°, or are declared to be curved | [`EdgeCheck`] |
//!
//! The first three judge each data set by its [`Footprint`]. A [`Reader`](crate::Reader) applies
//! the last itself, and reports the footprint of what it read.

mod degrees;
mod edges;
mod footprint;
mod question;
mod sides;

pub(crate) use degrees::fits_degrees;
pub use edges::EdgeCheck;
pub(crate) use edges::{WIDTH_OF_A_HEMISPHERE, find_edge};
pub use footprint::Footprint;
pub use question::Question;
pub use sides::check_crs;
pub(crate) use sides::{check_meridian, different_units};
