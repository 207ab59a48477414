//! Converts coordinates from one CRS to another.
//!
//! A [`Transformer`] undoes the source's projection, changes the datum, and applies the target's
//! projection. `projector` does the first and last steps, with the formulas of the `library` or else
//! our own `formulas`. `shift` changes the datum, by a `route` that `route_search` has found.

mod equal_area;
mod formulas;
mod library;
mod new_zealand;
mod projector;
mod route;
mod route_search;
mod shift;
mod solve;
mod unsupported;

use std::fmt;

use self::projector::Projector;
use self::shift::DatumShift;
pub use self::shift::Extrapolation;
pub use self::unsupported::Unsupported;
use crate::identify::resolve;
use crate::parse::Parsed;
use crate::{describe, same_crs};

/// Converts x and y from one CRS to another. Any number of threads can use it at once.
///
/// x is always the longitude or the easting. Between two datums, each position takes the most
/// accurate registered operation whose area of use contains it, as in PROJ. So the result for a
/// position does not depend on the rest of the data. Operations that need a grid file are not used.
///
/// ```
/// let to_feet = twolayer_crs::Transformer::new("EPSG:4326", "EPSG:2263")?;
/// assert_eq!(to_feet.apply([-74.0, 40.7])?.map(f64::round), [984_250.0, 194_305.0]);
/// assert_eq!(to_feet.operations(), [r#"EPSG:1188 "NAD83 to WGS 84 (1)", accurate to 4 m"#]);
/// # Ok::<(), twolayer_crs::Unsupported>(())
/// ```
pub struct Transformer {
    /// It is `None` if the two systems are the same.
    steps: Option<Steps>,
    assumes_datum: bool,
}

/// The work of a transformer between two different systems.
struct Steps {
    source: Projector,
    shift: DatumShift,
    target: Projector,
}

impl Transformer {
    /// Prepares the conversion, in a few milliseconds. Each CRS may have any form that [`same_crs`]
    /// takes. If they are the same, coordinates are left as they are.
    ///
    /// # Errors
    /// If a CRS is not understood or has a projection that is not supported, or if no operation
    /// without a grid file is known between the two datums.
    pub fn new(from: &str, to: &str) -> Result<Self, Unsupported> {
        let parsed = [from, to].map(resolve);
        let has_no_datum =
            |it: &Option<Parsed>| Some(it.as_ref()?.definition.as_ref()?.datum.is_unknown());
        let assumes_datum =
            has_no_datum(&parsed[0]).zip(has_no_datum(&parsed[1])).is_some_and(|(a, b)| a != b);
        if parsed.iter().all(Option::is_some) && same_crs(from, to) {
            return Ok(Self { steps: None, assumes_datum });
        }
        let (source, target) = (Projector::new(from)?, Projector::new(to)?);
        let shift = DatumShift::new(source.datum(), target.datum(), [from, to].map(describe))?;
        Ok(Self { steps: Some(Steps { source, shift, target }), assumes_datum })
    }

    /// Checks that coordinates can be converted to or from a CRS, before the other CRS is known.
    ///
    /// # Errors
    /// If the CRS is not understood, or has a projection that is not supported.
    pub fn check_crs(crs: &str) -> Result<(), Unsupported> {
        Projector::new(crs).map(drop)
    }

    /// Returns whether the two CRSs are the same.
    pub fn is_identity(&self) -> bool {
        self.steps.is_none()
    }

    /// Returns the longitude of the middle of the target's projection, if that projection suits only
    /// one region.
    pub fn central_meridian(&self) -> Option<f64> {
        self.steps.as_ref()?.target.central_meridian()
    }

    /// Converts one position. The result is finite.
    ///
    /// # Errors
    /// If the position is outside the domain of either CRS, or if the only operation for its place
    /// needs a grid file.
    pub fn apply(&self, xy: [f64; 2]) -> Result<[f64; 2], Unsupported> {
        let Some(Steps { source, shift, target }) = &self.steps else { return Ok(xy) };
        target.project(shift.apply(source.unproject(xy)?)?)
    }

    /// Describes each datum operation that has been used so far, with its accuracy.
    pub fn operations(&self) -> Vec<String> {
        self.steps.as_ref().map(|steps| steps.shift.operations()).unwrap_or_default()
    }

    /// Returns whether a CRS names no datum, and was taken to have the datum of the other CRS
    /// because it has that datum's ellipsoid.
    pub fn assumes_datum(&self) -> bool {
        self.assumes_datum
    }

    /// Reports any positions so far that lay outside the area of use of every operation.
    pub fn extrapolation(&self) -> Option<Extrapolation> {
        self.steps.as_ref()?.shift.extrapolation()
    }
}

impl fmt::Debug for Transformer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transformer")
            .field("operations", &self.operations())
            .finish_non_exhaustive()
    }
}
