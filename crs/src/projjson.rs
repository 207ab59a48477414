//! Reads PROJJSON, the JSON form of a CRS definition, which GeoParquet and GeoArrow use.

use std::collections::HashMap;

use tinyjson::JsonValue;

/// Maximum nesting of arrays and objects. The parser is recursive, so this protects the stack.
const MAX_DEPTH: usize = 128;

/// Returns the `AUTHORITY:CODE` that a definition gives for itself, or else the definition on one
/// line. Returns `None` if the text is not a JSON object.
pub fn name_of(text: &str) -> Option<String> {
    let (compact, crs) = parse(text)?;
    Some(code_of(&crs).unwrap_or(compact))
}

/// Returns whether both texts are JSON objects with the same members, in any order.
pub fn are_equal(a: &str, b: &str) -> bool {
    parse(a).zip(parse(b)).is_some_and(|((_, a), (_, b))| a == b)
}

/// Parses a JSON object. Also returns its text without the white space between tokens.
fn parse(text: &str) -> Option<(String, JsonValue)> {
    if !text.starts_with('{') {
        return None;
    }
    let mut compact = String::with_capacity(text.len());
    let (mut depth, mut in_string, mut is_escaped) = (0_usize, false, false);
    for character in text.chars() {
        match character {
            _ if is_escaped => is_escaped = false,
            '"' => in_string = !in_string,
            _ if in_string => is_escaped = character == '\\',
            '{' | '[' if depth == MAX_DEPTH => return None,
            '{' | '[' => depth += 1,
            '}' | ']' => depth = depth.checked_sub(1)?,
            _ if character.is_ascii_whitespace() => continue,
            _ => {}
        }
        compact.push(character);
    }
    Some((compact, text.parse().ok()?))
}

/// Returns the `AUTHORITY:CODE` of a system, or of its horizontal part if it is bound or compound.
fn code_of(crs: &JsonValue) -> Option<String> {
    let id = member(crs, "id").or_else(|| first_of(crs, "ids"));
    let own_code = id.and_then(|id| {
        let authority: &String = member(id, "authority")?.get()?;
        match member(id, "code")? {
            JsonValue::String(code) => Some(format!("{authority}:{code}")),
            JsonValue::Number(code) => Some(format!("{authority}:{code}")),
            _ => None,
        }
    });
    own_code.or_else(|| code_of(member(crs, "source_crs").or_else(|| first_of(crs, "components"))?))
}

fn member<'a>(object: &'a JsonValue, key: &str) -> Option<&'a JsonValue> {
    object.get::<HashMap<_, _>>()?.get(key)
}

/// Returns the first element of the array that an object has under `key`.
fn first_of<'a>(object: &'a JsonValue, key: &str) -> Option<&'a JsonValue> {
    member(object, key)?.get::<Vec<_>>()?.first()
}

#[cfg(test)]
mod tests {
    use super::name_of;

    #[test]
    fn a_definition_without_a_code_is_put_on_one_line() {
        let name = name_of("{\n  \"name\": \"a \\\" [ b\",\n  \"axes\": [1, 2]\n}");
        assert_eq!(name.unwrap(), r#"{"name":"a \" [ b","axes":[1,2]}"#);
    }

    #[test]
    fn malformed_and_deeply_nested_text_is_not_projjson() {
        for text in ["{", "{}}", "[]", r#"{"a": "\ud800"#, &r#"{"a":"#.repeat(100_000)] {
            assert_eq!(name_of(text), None);
        }
    }
}
