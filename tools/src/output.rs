//! Writing results: rows of whole numbers, as CSV or JSON Lines.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use tempfile::TempPath;
use twolayer::{Error, Index};

use crate::command::Usage;
use crate::table::{Piece, Table};

/// Rows are written once this many bytes of them have collected.
pub const BUFFER: usize = 1 << 16;

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct OutputOptions {
    /// Print how many results there are instead of the results
    #[arg(long)]
    pub count: bool,

    /// Stop after N results in all
    #[arg(long, value_name = "N")]
    limit: Option<u64>,

    /// Write to FILE instead of standard output. It appears only when it is complete
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// How to write the results [default: jsonl for a FILE that ends in .jsonl, else csv]
    #[arg(long, value_name = "NAME")]
    output_format: Option<Format>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Csv,
    Jsonl,
}

impl OutputOptions {
    pub fn limit(&self) -> u64 {
        self.limit.unwrap_or(u64::MAX)
    }

    /// Opens the output, which may be none of `inputs`.
    pub fn open<'a>(&self, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<Output> {
        let ending = self.output.as_deref().and_then(Path::extension);
        let named =
            if ending.is_some_and(|it| it == "jsonl") { Format::Jsonl } else { Format::Csv };
        let format = self.output_format.unwrap_or(named);
        let Some(path) = self.output.as_deref().filter(|&path| path != Path::new("-")) else {
            let name = "standard output".to_owned();
            return Ok(Output {
                writer: Box::new(io::stdout()),
                name,
                format,
                draft: None,
                is_terminal: io::stdout().is_terminal(),
            });
        };
        refuse_overwriting(path, inputs)?;
        let name = path.display().to_string();
        ensure!(
            !is_index(path),
            Usage(format!("{name}: the output is an index; give -o another name"))
        );
        let (file, draft) = create(path).with_context(|| format!("{name}: cannot create"))?;
        Ok(Output { is_terminal: file.is_terminal(), writer: Box::new(file), name, format, draft })
    }
}

/// Fails if writing `output` would destroy one of `inputs`, or the log of an index.
pub fn refuse_overwriting<'a>(
    output: &Path,
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    let real = fs::canonicalize(output).unwrap_or_else(|_| output.to_owned());
    let is_log =
        real.extension().is_some_and(|it| it == "wal") && is_index(&real.with_extension(""));
    let message =
        format!("{}: that name is for the log of an index; give -o another", output.display());
    ensure!(!is_log, Usage(message));
    // Comparing opens both files, which would wait on a pipe.
    for input in inputs.into_iter().filter(|input| input.is_file() && output.is_file()) {
        let message =
            format!("{}: the output is also an input; give -o another name", output.display());
        ensure!(!same_file::is_same_file(input, output).unwrap_or(false), Usage(message));
    }
    Ok(())
}

/// Whether a file is an index, whole or not.
fn is_index(path: &Path) -> bool {
    !matches!(Index::open(path), Err(Error::NotAnIndex { .. } | Error::Io { .. }))
}

/// A temporary file and the name that it is to get.
type Draft = (TempPath, PathBuf);

/// A regular file is written under another name first. A device or a pipe is written to.
fn create(path: &Path) -> io::Result<(File, Option<Draft>)> {
    let existing = fs::metadata(path).ok();
    // These are links to whatever the shell has opened, which must not be replaced.
    let is_descriptor = path.starts_with("/dev/stdout") || path.starts_with("/dev/fd");
    if is_descriptor || existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return Ok((File::options().append(true).open(path)?, None));
    }
    let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = target.parent().unwrap_or(&target);
    let draft = tempfile::Builder::new()
        .prefix(".twolayer-")
        .make_in(folder, |path| File::create_new(path))?;
    let (file, temporary) = draft.into_parts();
    existing.map_or(Ok(()), |existing| file.set_permissions(existing.permissions()))?;
    Ok((file, Some((temporary, target))))
}

/// Where results go.
pub struct Output {
    writer: Box<dyn Write + Send>,
    name: String,
    format: Format,
    draft: Option<Draft>,
    is_terminal: bool,
}

impl Output {
    pub fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    /// Starts a table with these columns.
    pub fn table<const N: usize>(&mut self, columns: [&str; N]) -> Result<Table<N>> {
        let before = |column: usize| match (self.format, column) {
            (Format::Csv, 0) => String::new(),
            (Format::Csv, _) => ",".to_owned(),
            (Format::Jsonl, 0) => format!("{{\"{}\":", columns[0]),
            (Format::Jsonl, _) => format!(",\"{}\":", columns[column]),
        };
        let before = std::array::from_fn(|column| Piece::of(&before(column)));
        if self.format == Format::Jsonl {
            return Ok(Table { before, after: Piece::of("}\n") });
        }
        self.write((columns.join(",") + "\n").as_bytes())?;
        Ok(Table { before, after: Piece::of("\n") })
    }

    /// Writes a bare number, which is valid in every format.
    pub fn number(&mut self, number: u64) -> Result<()> {
        self.write(format!("{number}\n").as_bytes())
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.writer.write_all(bytes).with_context(|| format!("{}: cannot write", self.name))
    }

    pub fn finish(mut self) -> Result<()> {
        let failed = || format!("{}: cannot write", self.name);
        self.writer.flush().with_context(failed)?;
        let Some((temporary, target)) = self.draft else { return Ok(()) };
        temporary.persist(target).map_err(|failure| failure.error).with_context(failed)
    }
}
