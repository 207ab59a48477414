//! Names, compares and converts between coordinate reference systems (CRSs).
//!
//! Files spell one CRS in many ways: an EPSG code, a URN, well-known text (WKT), PROJJSON or a PROJ
//! string. [`name_of`] reduces a file's definition to one name, and [`given`] does so for a CRS that
//! a user typed. [`same_crs`] decides whether data in two CRSs may be used together, and
//! [`is_geographic`] whether its coordinates are degrees. [`to_projjson`] and [`to_wkt`] write a
//! whole definition. With the feature `transform`, a `Transformer` converts coordinates from one CRS
//! to another.
//!
//! ```
//! use twolayer_crs::{is_geographic, name_of, same_crs};
//!
//! assert_eq!(name_of("urn:ogc:def:crs:EPSG::3857").unwrap(), "EPSG:3857");
//! assert!(same_crs("OGC:CRS84", "EPSG:4326"));
//! assert_eq!(is_geographic("EPSG:3857"), Some(false));
//! ```

// `parse` reads each spelling into a `definition`, which is a normal form. `identify` completes it
// from the `registry`. `compare`, `names`, `write` and `transform` all work on the result.

mod compare;
mod coordinates;
mod datum_match;
mod definition;
mod helmert;
mod identify;
mod names;
mod parse;
mod registry;
mod spelling;
#[cfg(feature = "transform")]
mod transform;
mod write;

pub use compare::same_crs;
pub use coordinates::{angular_unit, is_geographic, is_northing_first};
pub use names::{describe, given, name_of};
pub use parse::WGS84;
#[cfg(feature = "transform")]
pub use transform::{Extrapolation, Transformer, Unsupported};
pub use write::{to_projjson, to_wkt};
