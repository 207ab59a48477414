//! Decides whether two CRSs are the same. Every join, query and insert uses this one rule.

use crate::datum_match::{NAMED_ELLIPSOID_TOLERANCE, is_same_datum, shifts_agree};
use crate::definition::{DatumId, Definition};
use crate::identify::{is_projection_of_one_datum, is_same_but_for_datum, resolve};
use crate::parse::are_equal_as_json;

/// Returns whether coordinates in CRS `a` may be compared with coordinates in CRS `b`.
///
/// Each argument is a code (`EPSG:3857`, `3857`, a URN or a URL) or a whole definition, in any
/// dialect of well-known text, in PROJJSON or as a PROJ string. Two CRSs are the same if they have
/// the same datum, projection and unit. These differences do not count:
///
/// - The code. EPSG:3067 and EPSG:25835 are one system.
/// - The order of the axes, as in EPSG:4326 and OGC:CRS84. In twolayer, x is always the longitude.
/// - A vertical part, as in EPSG:7415 and EPSG:28992.
/// - A missing datum. Most PROJ strings give only an ellipsoid, and so match any datum on it.
///
/// A CRS that is empty, `undefined` or `unknown` is the same as any other. A text that cannot be
/// understood is the same only as an equal text. A later release may recognise more pairs.
///
/// Equal strings cost one comparison, and two codes a few microseconds. A definition whose datum has
/// an unknown name can take milliseconds, because the registry is searched.
///
/// ```
/// # use twolayer_crs::same_crs;
/// assert!(same_crs("urn:ogc:def:crs:OGC:1.3:CRS84", "epsg:4326"));
/// assert!(same_crs("+proj=utm +zone=35 +ellps=GRS80", "EPSG:3067"));
/// assert!(!same_crs("EPSG:25835", "EPSG:32635"));
/// ```
pub fn same_crs(a: &str, b: &str) -> bool {
    if a == b {
        return true;
    }
    let Some((a, b)) = resolve(a).zip(resolve(b)) else { return true };
    match (&a.definition, &b.definition) {
        (Some(a), Some(b)) => is_same_system(a, b),
        _ => {
            a.code.zip(b.code).is_some_and(|(a, b)| a.eq_ignore_ascii_case(&b))
                || a.text.eq_ignore_ascii_case(&b.text)
                || are_equal_as_json(&a.text, &b.text)
        }
    }
}

fn is_same_system(a: &Definition, b: &Definition) -> bool {
    is_same_but_for_datum(a, b)
        && (is_same_datum(&a.datum, &b.datum) || has_renamed_datum(a, b) || has_renamed_datum(b, a))
}

/// Returns whether `own` is the registered system `other` with an unknown name for its datum. We
/// accept this only if no other datum uses the same projection, as with a national grid.
fn has_renamed_datum(own: &Definition, other: &Definition) -> bool {
    let (DatumId::Named(_), DatumId::Registered(key)) = (&own.datum.id, &other.datum.id) else {
        return false;
    };
    own.datum.ellipsoid.is_within(NAMED_ELLIPSOID_TOLERANCE, other.datum.ellipsoid)
        && shifts_agree(&own.datum, &other.datum)
        && is_projection_of_one_datum(own, key)
}
