//! The encoding of a list of optional strings. It stores an index's field names, and each object's
//! field values.
//!
//! Each item starts with a variable-length integer (LEB128). That is 0 for a missing item.
//! Otherwise it is the string's length plus one, and the string follows in UTF-8.
//!
//! ```
//! use twolayer_format::values;
//!
//! let mut bytes = Vec::new();
//! values::push(&mut bytes, Some("Köln"));
//! values::push(&mut bytes, None);
//! assert_eq!(values::parse(&bytes), Some(vec![Some("Köln"), None]));
//! ```

/// Appends one item to the encoded list in `bytes`. `None` is a missing value.
pub fn push(bytes: &mut Vec<u8>, value: Option<&str>) {
    let mut prefix = value.map_or(0, |text| text.len() + 1);
    while prefix >= 0x80 {
        bytes.push(prefix as u8 | 0x80);
        prefix >>= 7;
    }
    bytes.push(prefix as u8);
    bytes.extend_from_slice(value.unwrap_or_default().as_bytes());
}

/// Decodes a list. Returns `None` if an item is truncated, is not UTF-8, or has a length prefix of
/// more than five bytes.
pub fn parse(mut bytes: &[u8]) -> Option<Vec<Option<&str>>> {
    let mut values = Vec::new();
    while !bytes.is_empty() {
        let last = bytes.iter().take(5).position(|&byte| byte < 0x80)?;
        let groups = bytes.split_off(..=last)?.iter().rev();
        let prefix = groups.fold(0_usize, |prefix, &byte| prefix << 7 | usize::from(byte & 0x7F));
        values.push(match prefix.checked_sub(1) {
            Some(length) => Some(str::from_utf8(bytes.split_off(..length)?).ok()?),
            None => None,
        });
    }
    Some(values)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn encoding_matches_the_spec_and_a_truncated_value_is_rejected() {
        let long = "x".repeat(200);
        let (values, mut bytes) = ([Some("é"), None, Some(""), Some(&long)], Vec::new());
        values.iter().for_each(|&value| push(&mut bytes, value));
        assert_eq!(bytes[..8], [3, 0xC3, 0xA9, 0, 1, 0xC9, 1, b'x']);
        assert_eq!(parse(&bytes).unwrap(), values);
        assert!((6..bytes.len()).all(|length| parse(&bytes[..length]).is_none()));
        assert_eq!(parse(&[2, 0xFF]), None);
    }
}
