//! Gives each CRS one name, however a file spells it.

use crate::identify::{find_system, resolve};

/// The most characters of a definition that [`describe`] shows.
const MAX_DESCRIPTION: usize = 80;

/// Returns the name of a CRS that a file defines, as `AUTHORITY:CODE` if it has a code.
///
/// The definition may have any form that [`same_crs`](crate::same_crs) takes. A system that has
/// heights is named by its horizontal part. If the definition names no registered datum, or no code
/// means the same, the name is the definition itself, on one line. The result is `None` if the
/// definition is empty or says that the CRS is unknown.
///
/// Finding the code of a definition that states none takes a few milliseconds, so call this once
/// for each file, not for each row.
///
/// ```
/// # use twolayer_crs::name_of;
/// assert_eq!(name_of("urn:ogc:def:crs,crs:EPSG::2154,crs:EPSG::5720").unwrap(), "EPSG:2154");
/// assert_eq!(name_of("+proj=utm +zone=18 +datum=NAD83").unwrap(), "EPSG:26918");
/// assert_eq!(name_of("undefined"), None);
/// ```
pub fn name_of(definition: &str) -> Option<String> {
    let crs = resolve(definition)?;
    let code = crs.code.clone().or_else(|| Some(find_system(&crs)?.code().to_owned()));
    Some(code.unwrap_or(crs.text))
}

/// Returns the name to record in an index for a CRS that a user typed.
///
/// `AUTHORITY:CODE` is kept as the user chose it, with the authority in capitals. Any other text
/// goes through [`name_of`], so the result is `None` if it says that the CRS is unknown.
///
/// ```
/// # use twolayer_crs::given;
/// assert_eq!(given("ogc:CRS84").unwrap(), "OGC:CRS84");
/// assert_eq!(given("3857").unwrap(), "EPSG:3857");
/// ```
pub fn given(text: &str) -> Option<String> {
    let is_word =
        |part: &str| part.chars().all(|it| it.is_ascii_alphanumeric() || "_+".contains(it));
    match text.trim().split_once(':') {
        Some((authority, code)) if is_word(authority) && is_word(code) => {
            Some(format!("{}:{code}", authority.to_ascii_uppercase()))
        }
        _ => name_of(text),
    }
}

/// Returns a short text that identifies a CRS in a message. A code is returned as [`given`] has it, and a
/// definition is replaced by the name in it, or else is cut short.
///
/// ```
/// # use twolayer_crs::describe;
/// assert_eq!(describe("OGC:CRS84"), "OGC:CRS84");
/// assert_eq!(describe(r#"LOCAL_CS["Site grid", UNIT["metre", 1]]"#), "\"Site grid\"");
/// ```
pub fn describe(crs: &str) -> String {
    let text = match resolve(crs) {
        Some(it) if !it.name.is_empty() => it.code.unwrap_or_else(|| format!("\"{}\"", it.name)),
        Some(it) if it.code.is_some() => given(crs).unwrap_or(it.text),
        _ => crs.trim().to_owned(),
    };
    match text.char_indices().nth(MAX_DESCRIPTION) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text,
    }
}
