//! The errors of a build that exceeds a limit of the format or runs out of memory.

use std::path::Path;

use twolayer_format::MAX_COUNT;

use crate::Error;

/// How a [`too_large`] error describes an excess of copies (entries of class B, C or D).
pub(super) const TOO_MANY_COPIES: &str = "copies of boxes in further tiles; choose a coarser grid";

/// Returns the error for an index that would contain more than [`MAX_COUNT`] of `what`.
#[cold]
pub(crate) fn too_large(path: &Path, what: &'static str) -> Error {
    Error::TooLarge { path: path.to_owned(), what, limit: MAX_COUNT }
}

/// Returns a function for `map_err` that reports a failed allocation in the build of `path`.
pub(crate) fn no_memory(path: &Path) -> impl Fn(std::io::Error) -> Error {
    Error::io(path, "get the memory to build it")
}
