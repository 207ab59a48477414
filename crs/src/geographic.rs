//! Decides whether a CRS's coordinates are degrees of longitude and latitude.

use crate::parse::parse;
use crate::registry::System;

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
