//! Lists of texts, any of which may be missing: an index's field names, and an object's values.

/// Appends a value.
pub fn push(bytes: &mut Vec<u8>, value: Option<&str>) {
    let mut head = value.map_or(0, |text| text.len() + 1);
    while head >= 0x80 {
        bytes.push(head as u8 | 0x80);
        head >>= 7;
    }
    bytes.push(head as u8);
    bytes.extend_from_slice(value.unwrap_or_default().as_bytes());
}

/// The values in `bytes`, or `None` if they are no such list.
pub fn parse(mut bytes: &[u8]) -> Option<Vec<Option<&str>>> {
    let mut values = Vec::new();
    while !bytes.is_empty() {
        let last = bytes.iter().take(5).position(|&byte| byte < 0x80)?;
        let groups = bytes.split_off(..=last)?.iter().rev();
        let head = groups.fold(0_usize, |head, &byte| head << 7 | usize::from(byte & 0x7F));
        values.push(match head.checked_sub(1) {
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
    fn values_are_spelled_as_the_spec_says_and_a_cut_one_is_refused() {
        let long = "x".repeat(200);
        let (values, mut bytes) = ([Some("é"), None, Some(""), Some(&long)], Vec::new());
        values.iter().for_each(|&value| push(&mut bytes, value));
        assert_eq!(bytes[..8], [3, 0xC3, 0xA9, 0, 1, 0xC9, 1, b'x']);
        assert_eq!(parse(&bytes).unwrap(), values);
        assert!((6..bytes.len()).all(|length| parse(&bytes[..length]).is_none()));
        assert_eq!(parse(&[2, 0xFF]), None);
    }
}
