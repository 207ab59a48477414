//! Short names of the form `AUTHORITY:CODE`. Nothing here parses a definition or looks one up.

/// The name that [`name_of`](crate::name_of) gives to longitude and latitude on WGS 84.
pub const WGS84: &str = "EPSG:4326";

/// Returns the name in capitals. A bare EPSG number, an EPSG URN or CRS84 becomes `EPSG:CODE`.
pub fn canonical(name: &str) -> String {
    let name = name.trim().to_ascii_uppercase();
    let parts: Vec<&str> =
        name.strip_prefix("URN:OGC:DEF:CRS:").unwrap_or(&name).split(':').collect();
    match parts[..] {
        ["CRS84"] | ["OGC", .., "CRS84"] => WGS84.to_owned(),
        [code] if code.parse::<u32>().is_ok() => format!("EPSG:{code}"),
        ["EPSG", code] | ["EPSG", _, code] if !name.contains('+') => {
            format!("EPSG:{}", code.trim())
        }
        _ => name,
    }
}

/// Returns the number in a name of the form `EPSG:CODE`.
pub fn epsg_number(name: &str) -> Option<u16> {
    name.strip_prefix("EPSG:")?.parse().ok()
}
