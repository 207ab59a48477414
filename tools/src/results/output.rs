//! Where results go, and in which format.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use rayon::prelude::*;
use tempfile::TempPath;
use twolayer::{Error, Index};

use super::cells::{CsvText, push_json};
use crate::command::Usage;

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

    /// Add these kept columns, or wkt for the shape. In a join, left.NAME or right.NAME picks a side
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',', conflicts_with = "count")]
    pub with: Vec<String>,

    /// Put no ' before CSV text that a spreadsheet would run as a formula
    #[arg(long)]
    no_formula_guard: bool,

    /// Write to FILE instead of standard output. It appears only when it is complete
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// How to write the results [default: by FILE's ending .jsonl, .geojson or .json, else csv]
    #[arg(long, value_name = "NAME")]
    output_format: Option<Format>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Format {
    Csv,
    #[value(alias = "ndjson")]
    Jsonl,
    #[value(alias = "json")]
    Geojson,
}

impl OutputOptions {
    pub fn limit(&self) -> u64 {
        self.limit.unwrap_or(u64::MAX)
    }

    /// Whether rows show more of their objects than ids.
    pub fn shows_objects(&self) -> bool {
        !self.count && (!self.with.is_empty() || self.format() == Format::Geojson)
    }

    fn format(&self) -> Format {
        let ending = self.output.as_deref().and_then(Path::extension).and_then(|it| it.to_str());
        self.output_format.or_else(|| Format::from_str(ending?, true).ok()).unwrap_or(Format::Csv)
    }

    /// Opens the output, which may be none of `inputs`.
    pub fn open<'a>(&self, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<Output> {
        let output = |is_terminal, writer, name, draft| Output {
            writer,
            name,
            draft,
            format: self.format(),
            text: CsvText { is_terminal, guards_formulas: !self.no_formula_guard },
            with: self.with.clone(),
            features: None,
        };
        let Some(path) = self.output.as_deref().filter(|&path| path != Path::new("-")) else {
            let writer: Box<dyn Write + Send> = Box::new(io::stdout());
            return Ok(output(
                io::stdout().is_terminal(),
                writer,
                "standard output".to_owned(),
                None,
            ));
        };
        refuse_overwriting(path, inputs)?;
        let name = path.display().to_string();
        ensure!(
            !is_index(path),
            Usage(format!("{name}: the output is an index; give -o another name"))
        );
        let (file, draft) = create(path).with_context(|| format!("{name}: cannot create"))?;
        Ok(output(file.is_terminal(), Box::new(file), name, draft))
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
    draft: Option<Draft>,
    pub(super) format: Format,
    pub(super) text: CsvText,
    pub(super) with: Vec<String>,
    /// Once a collection of features has been started, whether it has any.
    features: Option<bool>,
}

impl Output {
    pub fn is_terminal(&self) -> bool {
        self.text.is_terminal
    }

    /// Starts a GeoJSON collection. Each feature is then written with a comma before it.
    pub(super) fn start_features(&mut self, crs: Option<&str>) -> Result<()> {
        let mut head = br#"{"type":"FeatureCollection","#.to_vec();
        // RFC 7946 has only WGS 84. GDAL and others still read this older member.
        if let Some(crs) = crs.filter(|crs| !twolayer::same_crs(crs, "OGC:CRS84")) {
            head.extend(br#""crs":{"type":"name","properties":{"name":"#);
            push_json(&mut head, crs);
            head.extend(b"}},");
        }
        head.extend(br#""features":["#);
        self.write(&head).inspect(|()| self.features = Some(false))
    }

    /// Spells rows on all threads, some at a time, and writes them in order.
    pub fn write_rows(
        &mut self,
        rows: usize,
        push: impl Fn(&mut Vec<u8>, usize) -> Result<()> + Sync,
    ) -> Result<()> {
        let shows_objects = !self.with.is_empty() || self.format == Format::Geojson;
        let (per_buffer, buffers) =
            (if shows_objects { 16 } else { 4096 }, 32 * rayon::current_num_threads());
        for first in (0..rows).step_by(per_buffer * buffers) {
            let spell = |start: usize| {
                let mut buffer = Vec::new();
                (start..rows.min(start + per_buffer))
                    .try_for_each(|row| push(&mut buffer, row))
                    .map(|()| buffer)
            };
            let starts =
                (first..rows.min(first + per_buffer * buffers)).into_par_iter().step_by(per_buffer);
            starts
                .map(spell)
                .collect::<Result<Vec<_>>>()?
                .iter()
                .try_for_each(|buffer| self.write(buffer))?;
        }
        Ok(())
    }

    /// Writes a bare number, which is valid in every format.
    pub fn number(&mut self, number: u64) -> Result<()> {
        self.write(format!("{number}\n").as_bytes())
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        if let (Some(false), Some(rest)) = (self.features, bytes.strip_prefix(b",")) {
            (self.features, bytes) = (Some(true), rest);
        }
        self.writer.write_all(bytes).with_context(|| format!("{}: cannot write", self.name))
    }

    pub fn finish(mut self) -> Result<()> {
        if self.features.is_some() {
            self.write(b"\n]}\n")?;
        }
        let failed = || format!("{}: cannot write", self.name);
        self.writer.flush().with_context(failed)?;
        let Some((temporary, target)) = self.draft else { return Ok(()) };
        temporary.persist(target).map_err(|failure| failure.error).with_context(failed)
    }
}
