//! Names and compares coordinate reference systems (CRSs). This crate does not reproject.
//!
//! Files spell one CRS in many ways: an EPSG code, a URN, well-known text (WKT) or PROJJSON.
//! [`name_of`] reduces a file's definition to one name, and [`given`] does so for a CRS that a user
//! typed. [`same_crs`] decides whether data in two CRSs may be used together, and [`is_geographic`]
//! whether its coordinates are degrees.
//!
//! ```
//! use twolayer_crs::{is_geographic, name_of, same_crs};
//!
//! assert_eq!(name_of("urn:ogc:def:crs:EPSG::3857").unwrap(), "EPSG:3857");
//! assert!(same_crs("OGC:CRS84", "EPSG:4326"));
//! assert_eq!(is_geographic("EPSG:3857"), Some(false));
//! ```

mod codes;
mod compare;
mod geographic;
mod matching;
mod names;
mod projjson;
mod wkt;

pub use codes::WGS84;
pub use compare::same_crs;
pub use geographic::is_geographic;
pub use names::{given, name_of};
