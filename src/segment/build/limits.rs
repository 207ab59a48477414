//! The errors of a build that reaches a limit.

use std::path::Path;

use twolayer_format::MAX_COUNT;

use crate::Error;

pub(super) const COPIES: &str = "copies of boxes in further tiles; choose a coarser grid";

#[cold]
pub(crate) fn too_large(path: &Path, what: &'static str) -> Error {
    Error::TooLarge { path: path.to_owned(), what, limit: MAX_COUNT }
}

pub(crate) fn no_memory(path: &Path) -> impl Fn(std::io::Error) -> Error {
    Error::io(path, "get the memory to build it")
}
