//! Says what a CRS's coordinates are: their unit, and the order of their axes.

use crate::identify::resolve;
use crate::parse::parse;
use crate::registry::System;
use crate::spelling::normalised;

/// Returns whether coordinates in this CRS are degrees of longitude and latitude, or `None` if the
/// text does not say. It is `false` for a geographic system in grads, and for an unknown EPSG code.
///
/// It takes any form that [`same_crs`](crate::same_crs) takes, and does not search the registry.
///
/// ```
/// # use twolayer_crs::is_geographic;
/// assert_eq!(is_geographic("EPSG:4326"), Some(true));
/// assert_eq!(is_geographic("+proj=utm +zone=33"), Some(false));
/// assert_eq!(is_geographic("the floor plan"), None);
/// ```
pub fn is_geographic(name: &str) -> Option<bool> {
    let crs = parse(name)?;
    if let Some(definition) = crs.definition {
        return Some(definition.projection.is_none() && definition.unit == 1.0);
    }
    if let Some(system) = crs.code.as_deref().and_then(System::find) {
        return Some(system.is_geographic() && system.unit() == 1.0);
    }
    // An incomplete definition is judged by its keywords. A projected system's definition contains
    // its geographic base, so test for projected first.
    let text = crs.text.to_ascii_uppercase();
    let has = |words: &[&str]| words.iter().any(|word| text.contains(word));
    if has(&["PROJCS", "PROJCRS", "PROJECTEDCRS", "GEOCCS", "LOCAL_CS", "ENGCRS"]) {
        Some(false)
    } else if has(&["GEOGCS", "GEOGCRS", "GEOGRAPHICCRS", "=LONGLAT", "=LATLONG", "CRS83", "CRS27"])
    {
        Some(true)
    } else {
        (has(&["+PROJ="]) || crs.code.is_some_and(|code| code.starts_with("EPSG:")))
            .then_some(false)
    }
}

/// Returns the unit of a CRS's longitude and latitude, such as `degrees` or `grads`. Returns `None`
/// if the CRS is projected or is not understood.
///
/// ```
/// assert_eq!(twolayer_crs::angular_unit("EPSG:4807"), Some("grads"));
/// assert_eq!(twolayer_crs::angular_unit("EPSG:27572"), None);
/// ```
pub fn angular_unit(crs: &str) -> Option<&'static str> {
    let definition = resolve(crs)?.definition.filter(|it| it.projection.is_none())?;
    Some(match definition.unit {
        1.0 => "degrees",
        0.9 => "grads",
        _ => "an unusual unit of angle",
    })
}

/// Returns whether a CRS lists its latitude or northing first, or `None` if it is not understood.
/// This matters only in the few formats that follow that order, such as JSON-FG.
///
/// ```
/// # use twolayer_crs::is_northing_first;
/// assert_eq!(is_northing_first("EPSG:4326"), Some(true));
/// assert_eq!(is_northing_first("http://www.opengis.net/def/crs/OGC/0/CRS84"), Some(false));
/// ```
pub fn is_northing_first(crs: &str) -> Option<bool> {
    let crs = resolve(crs)?;
    // OGC's systems are known by the codes of EPSG's, which have the other order.
    let letters = normalised(&crs.text);
    let is_ogc = ["crs84", "crs83", "crs27"].iter().any(|code| letters.contains(code));
    Some(crs.definition?.axes.0[0] == b'N' && !is_ogc)
}

#[cfg(test)]
mod tests {
    #[test]
    fn geographic_systems_are_recognised() {
        for (name, expected) in [
            ("ogc:crs84", Some(true)),
            ("4269", Some(true)),
            ("EPSG:7844", Some(true)),
            ("EPSG:4326+5773", Some(true)),
            ("GEOGCS[\"WGS 84\"]", Some(true)),
            ("EPSG:3857", Some(false)),
            ("EPSG:4087", Some(false)),
            ("EPSG:4978", Some(false)),
            ("PROJCS[\"UTM\",GEOGCS[\"WGS 84\"]]", Some(false)),
            ("+proj=utm +zone=33", Some(false)),
            ("the floor plan", None),
        ] {
            assert_eq!(super::is_geographic(name), expected, "{name}");
        }
    }
}
