//! Telling whether two names mean the same coordinate reference system.

/// Whether two CRS names agree, apart from their spelling.
///
/// EPSG:4326 counts as OGC:CRS84: they differ only in the order of their axes, and x is always the
/// longitude here.
pub(crate) fn same(a: &str, b: &str) -> bool {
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
