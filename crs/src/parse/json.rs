//! Parses JSON with a bound on its depth, and reads the members of its objects.

use std::collections::HashMap;

use tinyjson::JsonValue;

/// Maximum nesting of arrays and objects. The parser is recursive, so this protects the stack.
const MAX_DEPTH: usize = 128;

/// Returns whether both texts are JSON objects with the same members, in any order.
pub fn are_equal(a: &str, b: &str) -> bool {
    parse(a).zip(parse(b)).is_some_and(|((_, a), (_, b))| a == b)
}

/// Parses a JSON object. Also returns its text without the white space between tokens.
pub fn parse(text: &str) -> Option<(String, JsonValue)> {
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

pub fn member<'a>(object: &'a JsonValue, key: &str) -> Option<&'a JsonValue> {
    object.get::<HashMap<_, _>>()?.get(key)
}

/// Returns a member that is a string. The result is empty if there is none.
pub fn string<'a>(object: &'a JsonValue, key: &str) -> &'a str {
    member(object, key).and_then(JsonValue::get::<String>).map_or("", String::as_str)
}

/// Returns a member that is a finite number.
pub fn number(object: &JsonValue, key: &str) -> Option<f64> {
    member(object, key)?.get().copied().filter(|number: &f64| number.is_finite())
}

/// Returns a member that is an array. The result is empty if there is none.
pub fn array<'a>(object: &'a JsonValue, key: &str) -> &'a [JsonValue] {
    member(object, key).and_then(JsonValue::get::<Vec<_>>).map_or(&[], Vec::as_slice)
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn an_object_is_put_on_one_line() {
        let (text, _) = parse("{\n  \"name\": \"a \\\" [ b\",\n  \"axes\": [1, 2]\n}").unwrap();
        assert_eq!(text, r#"{"name":"a \" [ b","axes":[1,2]}"#);
    }

    #[test]
    fn malformed_and_deeply_nested_text_is_refused() {
        for text in ["{", "{}}", "[]", r#"{"a": "\ud800"#, &r#"{"a":"#.repeat(100_000)] {
            assert!(parse(text).is_none());
        }
    }
}
