//! Reads a CRS that is named by its code: `EPSG:3857`, `3857`, an OGC URN or an OGC URL.

/// The name that [`name_of`](crate::name_of) gives to longitude and latitude on WGS 84.
pub const WGS84: &str = "EPSG:4326";

/// Returns the `AUTHORITY:CODE` that a text names. For a compound system it is the first code.
pub fn read(text: &str) -> Option<String> {
    // JSON-FG puts a code in square brackets.
    let text = text.strip_prefix('[').and_then(|it| it.strip_suffix(']')).unwrap_or(text);
    let has_prefix = |prefix: &str| {
        text.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix))
    };
    if has_prefix("urn:") || has_prefix("http") {
        return of_uri(text);
    }
    let is_word = |part: &str| {
        !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
    };
    let horizontal = text.split('+').next()?;
    match Vec::from_iter(horizontal.splitn(4, ':').map(str::trim))[..] {
        [number] if number.parse::<u32>().is_ok() => Some(canonical("EPSG", number)),
        [word] if word.eq_ignore_ascii_case("CRS84") => Some(WGS84.to_owned()),
        [word] if word.replace(' ', "").eq_ignore_ascii_case("WGS84") => Some(WGS84.to_owned()),
        // The middle part is the registry's version.
        [authority, code] | [authority, _, code] if is_word(authority) && is_word(code) => {
            Some(canonical(authority, code))
        }
        _ => None,
    }
}

/// Reads a name like `urn:ogc:def:crs:EPSG::3857` or `http://www.opengis.net/def/crs/EPSG/0/3857`.
fn of_uri(text: &str) -> Option<String> {
    // A compound URN separates its systems with commas, and a compound URL with ampersands.
    text.split([',', '&']).find_map(|system| {
        if let Some((_, code)) = system.split_once("/epsg.xml#") {
            return Some(canonical("EPSG", code));
        }
        let parts: Vec<&str> = system.trim_end_matches('/').split([':', '/']).collect();
        let start = parts.iter().rposition(|part| part.eq_ignore_ascii_case("crs"))?;
        let [_, authority, .., code] = parts[start..] else { return None };
        Some(canonical(authority, code))
    })
}

/// Joins an authority and a code. OGC's systems get the codes of their EPSG counterparts, which
/// differ from them only in the order of their axes.
pub fn canonical(authority: &str, code: &str) -> String {
    let authority = authority.to_ascii_uppercase();
    match (&*authority, code.to_ascii_uppercase().trim_start_matches("CRS")) {
        ("OGC" | "CRS", "84" | "84H") => WGS84.to_owned(),
        ("OGC" | "CRS", "83") => "EPSG:4269".to_owned(),
        ("OGC" | "CRS", "27") => "EPSG:4267".to_owned(),
        _ => format!("{authority}:{code}"),
    }
}
