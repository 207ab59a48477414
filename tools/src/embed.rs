//! Building an index from a list of command-line flags, for programs that embed the commands.
//!
//! New code should use the `twolayer-io` crate, which this module only wraps.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use clap::Parser;
use twolayer::Builder;
use twolayer_io::Reader;
pub use twolayer_io::crs::{given as crs_given, name_of as crs_name, same_crs as crs_agree};
use twolayer_io::output::refuse_overwriting;
pub use twolayer_io::text::parse_size as size;

use crate::failure;
use crate::input::{InputFlags, KeepFlags, with_crs};

/// The flags of `twolayer-build` that control how the files are read.
#[derive(Parser)]
#[command(no_binary_name = true)]
struct ReadFlags {
    #[arg(long)]
    boxes: bool,
    #[arg(long)]
    crs: Option<String>,
    #[arg(long)]
    to_crs: Option<String>,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    keep: KeepFlags,
}

/// Builds the index at `output` as `twolayer-build` does with these `flags`. Returns the lines of
/// any warnings.
///
/// `start` returns a builder for `output`. It is called again if the id column is unusable.
///
/// # Errors
/// Fails for an invalid flag, and wherever `twolayer-build` would. The text of the error names
/// flags. It can be downcast to [`twolayer::Error`] or [`std::io::Error`] if that is its kind.
pub fn build(
    output: &Path,
    files: &[PathBuf],
    flags: &[String],
    start: &dyn Fn() -> twolayer::Result<Builder>,
) -> Result<Vec<String>> {
    let ReadFlags { boxes, crs, to_crs, input, keep } =
        ReadFlags::try_parse_from(flags).map_err(|error| {
            let text = error.to_string();
            let first_paragraph = text.lines().take_while(|line| !line.is_empty()).map(str::trim);
            anyhow!(Vec::from_iter(first_paragraph).join(" ").replace("error: ", ""))
        })?;
    let report = refuse_overwriting(output, files).and_then(|()| {
        let reader = keep.apply_to(Reader::open_all(files)?.options(input.options()).boxes(boxes));
        with_crs(reader, crs.as_deref(), to_crs.as_deref())?.build(start)
    });
    let report = report.map_err(|error| failure::for_command_line(error.into()))?;
    Ok(report.warnings().iter().map(failure::with_flags).collect())
}
