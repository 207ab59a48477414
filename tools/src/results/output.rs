//! Where results go, and in which format.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use clap::{Args, ValueEnum};
use rayon::prelude::*;

use super::Destination;
use super::cells::{CsvText, push_json};
use crate::command::Usage;
use crate::input::crs_name;

/// Rows are written once this many bytes of them have collected.
pub const BUFFER: usize = 1 << 16;

/// Endings that promise a format which is not written, and so are not taken to mean CSV.
const OTHER_ENDINGS: &str = "arrow feather fgb geojsonl geojsons geoparquet gml gpkg gz kml parquet shp sqlite tl tsv xlsx zip zst";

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

    fn ending(&self) -> Option<&str> {
        self.output.as_deref()?.extension()?.to_str()
    }

    fn format(&self) -> Format {
        let by_ending = || Format::from_str(self.ending()?, true).ok();
        self.output_format.or_else(by_ending).unwrap_or(Format::Csv)
    }

    /// Opens the output, which may be none of `inputs`.
    pub fn open<'a>(&self, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<Output> {
        let destination = match self.output.as_deref().filter(|&path| path != Path::new("-")) {
            Some(path) => Destination::file(path, inputs)?,
            None => Destination::standard_output(),
        };
        let is_other =
            |ending: &&str| OTHER_ENDINGS.split(' ').any(|it| it.eq_ignore_ascii_case(ending));
        if let (Some(ending), None) = (self.ending().filter(is_other), self.output_format) {
            bail!(Usage(format!(
                "results are not written as .{ending}; use .csv, .jsonl or .geojson, or --output-format"
            )));
        }
        let is_fit = !self.count || self.format() != Format::Geojson;
        ensure!(is_fit, Usage("--count gives no features to write as GeoJSON".into()));
        let is_terminal = destination.is_terminal;
        Ok(Output {
            destination,
            format: self.format(),
            text: CsvText { is_terminal, guards_formulas: !self.no_formula_guard },
            with: self.with.clone(),
            features: None,
        })
    }
}

/// Where results go.
pub struct Output {
    destination: Destination,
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
        if let Some(crs) = crs.and_then(crs_name).filter(|crs| crs != twolayer_crs::WGS84) {
            head.extend(br#""crs":{"type":"name","properties":{"name":"#);
            push_json(&mut head, &crs);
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

    /// Writes a bare number, which is valid as CSV and as JSON.
    pub fn number(&mut self, number: u64) -> Result<()> {
        self.write(format!("{number}\n").as_bytes())
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        if let (Some(false), Some(rest)) = (self.features, bytes.strip_prefix(b",")) {
            (self.features, bytes) = (Some(true), rest);
        }
        self.destination.write(bytes)
    }

    pub fn finish(mut self) -> Result<()> {
        if self.features.is_some() {
            self.write(b"\n]}\n")?;
        }
        self.destination.finish()
    }
}
