//! What the name of a coordinate reference system tells.

mod epsg;

/// Whether coordinates are degrees of longitude and latitude, or `None` if the name does not say.
pub(crate) fn is_geographic(name: &str) -> Option<bool> {
    let name = canonical(name);
    if let Some(code) = name.strip_prefix("EPSG:") {
        let horizontal = code.split('+').next()?;
        return horizontal.parse().ok().map(epsg::is_geographic);
    }
    // A projected system's definition holds the geographic one that it starts from.
    let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
    if has(&["PROJCS", "PROJCRS", "PROJECTEDCRS", "GEOCCS", "LOCAL_CS", "ENGCRS"]) {
        Some(false)
    } else if has(&["GEOGCS", "GEOGCRS", "GEOGRAPHICCRS", "=LONGLAT", "=LATLONG", "CRS83", "CRS27"])
    {
        Some(true)
    } else {
        has(&["+PROJ="]).then_some(false)
    }
}

/// Whether two CRS names agree, apart from their spelling. A join asks this of its sides.
///
/// EPSG:4326 counts as OGC:CRS84: they differ only in the order of their axes, and x is always the
/// longitude here. It goes by the names alone, and a later release may know more that agree.
pub fn same_crs(a: &str, b: &str) -> bool {
    canonical(a) == canonical(b)
}

/// `AUTHORITY:CODE` in capitals, also from a bare EPSG number or an OGC URN.
fn canonical(name: &str) -> String {
    let name = name.trim().to_ascii_uppercase();
    let parts: Vec<&str> =
        name.strip_prefix("URN:OGC:DEF:CRS:").unwrap_or(&name).split(':').collect();
    match parts[..] {
        ["CRS84"] | ["OGC", .., "CRS84"] => "EPSG:4326".to_owned(),
        [code] if code.parse::<u32>().is_ok() => format!("EPSG:{code}"),
        ["EPSG", code] | ["EPSG", _, code] if !name.contains('+') => {
            format!("EPSG:{}", code.trim())
        }
        _ => name,
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_tell_degrees_from_other_units() {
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
