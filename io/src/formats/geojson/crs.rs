//! The members that name a coordinate reference system (CRS): `crs` from the GeoJSON specification
//! of 2008, and `coordRefSys` from JSON-FG (OGC 21-045).

use serde_json::Value;

/// A longer member is no CRS. Parsing it would take many times its size in memory.
pub const MAX_CRS_BYTES: usize = 1 << 20;

fn parse(json: &[u8]) -> Option<Value> {
    (json.len() <= MAX_CRS_BYTES).then(|| serde_json::from_slice(json).ok())?
}

/// Returns the name or the definition in a `crs` member.
pub fn crs_name(json: &[u8]) -> Option<String> {
    let crs = parse(json)?;
    if crs["type"].as_str().is_some_and(|kind| kind.ends_with("CRS")) {
        // The member is PROJJSON.
        return Some(crs.to_string());
    }
    let details = crs.get("properties").filter(|it| it.is_object()).unwrap_or(&crs);
    let text = |key| details[key].as_str().map(str::to_owned);
    let esri_code = |key| {
        let code = number(&details[key])?;
        // Esri's own codes start here, and its smaller ones are EPSG's.
        Some(format!("{}:{code}", if code < 32768 { "EPSG" } else { "ESRI" }))
    };
    let authority = crs["type"].as_str().filter(|it| it.eq_ignore_ascii_case("ESRI"));
    (crs.as_str().map(str::to_owned))
        .or_else(|| ["name", "urn", "init", "wkt", "proj4"].into_iter().find_map(text))
        .or_else(|| {
            let code = number(&crs).or(number(&details["code"]))?;
            Some(format!("{}:{code}", authority.unwrap_or("EPSG").to_ascii_uppercase()))
        })
        .or_else(|| text("code"))
        .or_else(|| ["latestWkid", "wkid"].into_iter().find_map(esri_code))
        .or_else(|| text("href").map(linked_name))
}

/// Returns a whole number, which may be written as text.
fn number(value: &Value) -> Option<u64> {
    value.as_u64().or_else(|| value.as_str()?.parse().ok())
}

/// Returns the CRS that a link's address names. We do not follow a link, so any other is unknown.
/// That still means that the default CRS does not apply.
fn linked_name(address: String) -> String {
    let lower_case = address.to_ascii_lowercase();
    if lower_case.contains("/def/crs/") || lower_case.starts_with("urn:") {
        return address;
    }
    let code = ["/epsg/", "epsg.io/"].into_iter().find_map(|before| {
        lower_case.split_once(before)?.1.split(['/', '.']).next()?.parse::<u32>().ok()
    });
    code.map_or("unknown".to_owned(), |code| format!("EPSG:{code}"))
}

/// The CRS of a JSON-FG `place`.
#[derive(Clone, PartialEq)]
pub struct PlaceCrs {
    pub definition: String,
    /// Whether each position has y first. JSON-FG follows the axis order of the CRS's authority, so
    /// this is true of EPSG:4326. It is `None` if the CRS is not known.
    pub is_y_first: Option<bool>,
}

impl PlaceCrs {
    /// Interprets a `coordRefSys` member. Returns `None` if it is null.
    pub fn parse(json: &[u8]) -> Option<Self> {
        let definition = match &parse(json).unwrap_or("unknown".into()) {
            Value::Null => return None,
            // The first part of a compound CRS is the horizontal one.
            Value::Array(parts) => parts.first().and_then(single_definition),
            single => single_definition(single),
        };
        let definition = definition.unwrap_or("unknown".to_owned());
        Some(Self { is_y_first: twolayer_crs::is_northing_first(&definition), definition })
    }
}

fn single_definition(crs: &Value) -> Option<String> {
    match crs.as_str().or(crs["href"].as_str()) {
        // Drafts of the standard allow a code in square brackets.
        Some(name) => Some(name.trim_matches(['[', ']']).to_owned()),
        None => crs.get("value").map(Value::to_string),
    }
}
