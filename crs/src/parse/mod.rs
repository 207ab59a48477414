//! Reads each way of writing a CRS into one form, [`Parsed`]. Nothing here consults the registry.
//!
//! `code` reads codes, URNs and URLs. `wkt`, `projjson` and `proj_string` read whole definitions. A
//! compound or a bound system is reduced to its horizontal part.

mod code;
mod json;
mod proj_string;
mod proj_values;
mod projjson;
mod wkt;
mod wkt_tree;

pub use code::WGS84;
pub use json::are_equal as are_equal_as_json;

use crate::definition::{Axes, Datum, DatumId, Definition, StatedProjection};
use crate::helmert::Ellipsoid;
use crate::spelling::normalised;

/// The longest text that is read as a definition, in bytes. The longest in the registry has about
/// 7 kB. A longer text is compared only as text.
const MAX_BYTES: usize = 1 << 20;

/// What a text says about a CRS. All of it may be missing.
#[derive(Debug, Default)]
pub struct Parsed {
    /// The `AUTHORITY:CODE` that the text is, or that it gives for itself.
    pub code: Option<String>,
    /// The system's name, such as `WGS 84 / UTM zone 33N`.
    pub name: String,
    /// The name of the geographic system that it is based on.
    pub base_name: String,
    /// It is `None` if the text is only a code, or is incomplete, or is not about a horizontal CRS.
    pub definition: Option<Definition>,
    /// The whole text on one line.
    pub text: String,
}

/// Reads a CRS. Returns `None` if the text is empty or says that the CRS is unknown.
pub fn parse(text: &str) -> Option<Parsed> {
    let text = text.trim_matches(|it: char| it.is_whitespace() || it == '\u{feff}' || it == '\0');
    if ["", "undefined", "unknown"].iter().any(|word| text.eq_ignore_ascii_case(word)) {
        return None;
    }
    let as_code = |text: &str| Some(Parsed { code: Some(code::read(text)?), ..Parsed::default() });
    let readers: [fn(&str) -> Option<Parsed>; 4] =
        [as_code, projjson::read, wkt::read, proj_string::read];
    let mut readers = readers.iter().filter(|_| text.len() <= MAX_BYTES);
    let mut parsed = readers.find_map(|read| read(text)).unwrap_or_default();
    if parsed.text.is_empty() {
        parsed.text = text.to_owned();
    }
    // GDAL gives this name to the local system that stands for no system in a GeoPackage.
    let is_undefined = normalised(&parsed.name).starts_with("undefined")
        && parsed.definition.as_ref().is_none_or(|it| it.datum.ellipsoid.major == 0.0);
    (!is_undefined).then_some(parsed)
}

/// Returns whether a text is a JSON object that has a type, as every CRS in PROJJSON has.
pub fn is_projjson(text: &str) -> bool {
    json::parse(text).is_some_and(|(_, root)| json::string(&root, "type").ends_with("CRS"))
}

/// Returns whether a text has the syntax of well-known text.
pub fn is_wkt(text: &str) -> bool {
    wkt::read(text).is_some()
}

/// Defines an engineering system, such as a site's grid. It has no place on the Earth, so only its
/// name and its unit identify it.
fn local_definition(name: &str, unit: f64) -> Definition {
    let id = DatumId::Named(normalised(name));
    let datum = Datum { id, ellipsoid: Ellipsoid::new(0.0, 0.0), ..Datum::WGS84 };
    StatedProjection::new("engineering").into_definition(name, datum, unit, Some(Axes::EAST_NORTH))
}
