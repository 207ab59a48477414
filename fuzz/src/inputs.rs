//! Builds an index from a fuzzed input file, as `twolayer-build` does, and checks the result.

use std::path::PathBuf;

use twolayer::{Builder, Index};

/// The separator between the parts of one fuzz input, such as the files of a Shapefile.
pub const DIVIDER: &[u8] = b"<~>";

/// The command-line flags that the low four bits of an input's first byte switch on.
pub const FLAGS: [&str; 4] = ["--keep-all", "--skip-invalid", "--boxes", "--id=n"];

/// Builds an index from `path`, with the [`FLAGS`] that `bits` selects. A successful build must
/// produce a valid index, and a failed one must leave no file.
pub fn build(path: PathBuf, format: &str, bits: u8, extra_flags: &[&str]) {
    let chosen = (0..).zip(FLAGS).filter(|(bit, _)| bits >> bit & 1 != 0).map(|(_, flag)| flag);
    let flags = chosen.chain(["--format", format]).chain(extra_flags.iter().copied());
    let flags = Vec::from_iter(flags.map(String::from));
    let output = crate::fresh_path("built.tl");
    let start = || Ok(Builder::create(&output)?.sync(false).memory(1 << 30));
    if twolayer_tools::embed::build(&output, &[path], &flags, &start).is_ok() {
        let index = Index::open(&output).unwrap();
        index.verify().unwrap();
        for object in &index {
            let values = object.unwrap().values().unwrap().unwrap();
            assert!(values.len() <= index.fields().len());
        }
    } else {
        assert!(!output.exists());
    }
}

/// Splits `bytes` at each [`DIVIDER`].
pub fn parts(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(bytes);
    std::iter::from_fn(move || {
        let bytes = rest?;
        let end = bytes.windows(DIVIDER.len()).position(|window| window == DIVIDER);
        rest = end.map(|end| &bytes[end + DIVIDER.len()..]);
        Some(&bytes[..end.unwrap_or(bytes.len())])
    })
}
