//! The flags that say where results go and what they contain, and opening the output.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use twolayer_io::output::{Destination, OutputFormat, OutputOptions, ResultWriter};

use crate::failure::Usage;
use crate::{args, cleanup, interrupt};

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct OutputFlags {
    /// Print the number of results instead of the results
    #[arg(long)]
    pub count: bool,

    /// Stop after N results in total
    #[arg(long, value_name = "N")]
    pub limit: Option<u64>,

    /// Add these columns of an input file, or attributes or fields of an index, or geometry or wkt for the shape. In a join, left.NAME or right.NAME picks a side
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',', conflicts_with = "count")]
    pub with: Vec<String>,

    #[command(flatten)]
    file: FileFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct FileFlags {
    /// Do not put a ' before CSV text that a spreadsheet would run as a formula
    #[arg(long)]
    no_formula_guard: bool,

    /// Write to FILE instead of standard output. The file appears only when it is complete
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// The format of the results [default: from FILE's extension, or else csv]
    #[arg(long, value_name = "NAME", value_parser = args::output_format())]
    output_format: Option<OutputFormat>,
}

impl OutputFlags {
    pub fn limit(&self) -> u64 {
        self.limit.unwrap_or(u64::MAX)
    }

    /// Returns whether the format keeps the types of an input file's columns.
    pub fn is_typed(&self) -> bool {
        self.file.format().is_ok_and(|format| !format.is_text())
    }

    /// Opens the output, and fails if it is one of `inputs`.
    pub fn open<'a>(&self, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<ResultWriter> {
        let writer = self.file.open(&self.with, inputs)?;
        ensure!(
            !self.count || writer.format() != OutputFormat::GeoJson,
            Usage("--count gives no features to write as GeoJSON".into())
        );
        Ok(writer)
    }
}

impl FileFlags {
    /// Opens the output for rows that show the columns `with`, and fails if it is one of `inputs`.
    pub fn open<'a>(
        &self,
        with: &[String],
        inputs: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<ResultWriter> {
        let destination = match self.output.as_deref().filter(|&path| path != Path::new("-")) {
            Some(path) => create_file(path, inputs)?,
            None => Destination::standard_output(),
        };
        let mut options = OutputOptions::default();
        options.format = self.format()?;
        options.columns = with.to_vec();
        options.allow_formulas = self.no_formula_guard;
        Ok(ResultWriter::new(destination, options))
    }

    fn format(&self) -> twolayer_io::Result<OutputFormat> {
        match (self.output_format, &self.output) {
            (Some(format), _) => Ok(format),
            (None, Some(path)) => OutputFormat::for_path(path),
            (None, None) => Ok(OutputFormat::Csv),
        }
    }
}

/// Starts an output file that leaves nothing behind if the command is stopped by a signal.
pub fn create_file<'a>(
    path: &Path,
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<Destination> {
    // A device or a named pipe has no temporary file. Opening it can block, so signals must
    // keep their default effect.
    if path.metadata().is_ok_and(|existing| !existing.is_file()) {
        return Ok(Destination::file(path, inputs)?);
    }
    // The list stays locked while the file is created, so that a signal cannot leave it behind.
    let mut to_delete = cleanup::files_to_delete();
    let destination = Destination::file(path, inputs)?;
    to_delete.extend(destination.temporary_path().map(Path::to_owned));
    Ok(destination)
}

/// Completes the output, unless a signal has arrived. In that case it fails, and any earlier file
/// at the output's path stays unchanged.
pub fn finish(writer: ResultWriter) -> Result<()> {
    interrupt::check()?;
    Ok(writer.finish()?)
}

/// Writes an explanation in place of the rows.
pub fn write_line(writer: &mut ResultWriter, line: impl Display) -> Result<()> {
    Ok(writer.write(format!("{line}\n").as_bytes())?)
}
