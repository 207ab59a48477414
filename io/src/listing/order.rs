//! The natural order of file names, in which a run of digits counts as one number.

use std::path::{Path, PathBuf};

/// Sorts paths so that `part-10` comes after `part-9`. Row numbers follow this order, so it does not
/// depend on the locale or the file system.
pub(super) fn sort_naturally(paths: &mut [PathBuf]) {
    paths.sort_by_cached_key(|path| (tokens(path), path.clone()));
}

/// Some text, then the length and the digits of the number that follows it, without leading zeros.
/// Numbers of any size compare correctly in that form.
type Token = (Vec<u8>, Option<(usize, Vec<u8>)>);

fn tokens(path: &Path) -> Vec<Token> {
    let (mut rest, mut tokens) = (path.as_os_str().as_encoded_bytes(), Vec::new());
    while let Some(start) = rest.iter().position(u8::is_ascii_digit) {
        let end = start + rest[start..].iter().take_while(|it| it.is_ascii_digit()).count();
        let digits = Vec::from_iter(rest[start..end].iter().copied().skip_while(|&it| it == b'0'));
        tokens.push((rest[..start].to_vec(), Some((digits.len(), digits))));
        rest = &rest[end..];
    }
    tokens.push((rest.to_vec(), None));
    tokens
}
