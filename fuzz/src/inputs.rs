//! Building an index from a file, as the commands do.

use std::path::PathBuf;

use twolayer::{Builder, Index};

/// What lies between the files, or the blobs, of one input.
pub const DIVIDER: &[u8] = b"<~>";

/// The flag that each bit of an input's first byte stands for.
pub const FLAGS: [&str; 4] = ["--keep-all", "--skip-invalid", "--boxes", "--id=n"];

/// Builds from `path` with the flags that `bits` choose. Whatever is built must be whole.
pub fn build(path: PathBuf, format: &str, bits: u8, more: &[&str]) {
    let chosen = (0..).zip(FLAGS).filter(|(bit, _)| bits >> bit & 1 != 0).map(|(_, flag)| flag);
    let flags = chosen.chain(["--format", format]).chain(more.iter().copied());
    let flags = Vec::from_iter(flags.map(String::from));
    let output = crate::vacant("built.tl");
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

/// The parts that [`DIVIDER`] cuts `bytes` into.
pub fn parts(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(bytes);
    std::iter::from_fn(move || {
        let bytes = rest?;
        let end = bytes.windows(DIVIDER.len()).position(|window| window == DIVIDER);
        rest = end.map(|end| &bytes[end + DIVIDER.len()..]);
        Some(&bytes[..end.unwrap_or(bytes.len())])
    })
}
