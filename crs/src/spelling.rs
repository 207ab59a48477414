//! Compares names while ignoring the ways in which dialects spell them differently.

/// Returns the characters of a name that matter, in lower case. Spaces, punctuation and Esri's
/// prefixes are dropped. A plus sign stays, because CH1903 and CH1903+ are different datums.
fn letters(name: &str) -> impl Iterator<Item = char> {
    let name = name.strip_prefix("GCS_").or(name.strip_prefix("D_")).unwrap_or(name);
    name.chars().filter(|&it| it.is_alphanumeric() || it == '+').map(|it| it.to_ascii_lowercase())
}

/// Returns the form of a name in which its spellings are equal.
pub fn normalised(name: &str) -> String {
    letters(name).collect()
}

/// Returns whether `name` is a spelling of a name that has already been [`normalised`].
pub fn is_spelling_of(name: &str, normalised: &str) -> bool {
    letters(name).eq(normalised.chars())
}
