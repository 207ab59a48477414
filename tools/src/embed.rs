//! The commands' readers, for a program that has options and messages of its own.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use clap::Parser;
use twolayer::Builder;

use crate::input::{InputOptions, Inputs, KeepOptions};
pub use crate::input::{crs_agree, crs_given, crs_name};
pub use crate::memory::size;
use crate::results::refuse_overwriting;

/// The flags of `twolayer-build` that say what to take from the files.
#[derive(Parser)]
#[command(no_binary_name = true)]
struct Reading {
    #[arg(long)]
    boxes: bool,
    #[arg(long)]
    crs: Option<String>,
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    keep: KeepOptions,
}

/// Builds the index at `output` as `twolayer-build` does with these `flags`. Returns what deserves
/// a warning.
///
/// `start` gives a builder for `output`. It is called again if the ids turn out not to do.
pub fn build(
    output: &Path,
    files: &[PathBuf],
    flags: &[String],
    start: &dyn Fn() -> twolayer::Result<Builder>,
) -> Result<Vec<String>> {
    let Reading { boxes, crs, input, keep } = Reading::try_parse_from(flags).map_err(|error| {
        let text = error.to_string();
        let first_paragraph = text.lines().take_while(|line| !line.is_empty()).map(str::trim);
        anyhow!(Vec::from_iter(first_paragraph).join(" ").replace("error: ", ""))
    })?;
    refuse_overwriting(output, files)?;
    let mut inputs = Inputs::open(files, &input)?;
    (inputs.rules.ignores_crs, inputs.rules.keep) = (crs.is_some(), (&keep).into());
    inputs.with_distinct_ids(|inputs| {
        let mut builder = start()?;
        let mut report = inputs
            .read(|it| Ok(builder.add_with(it.id, it.form.geometry(boxes)?, &it.payload)?))?;
        report.describe(builder, crs.as_ref()).finish()?;
        Ok(report.warnings())
    })
}
