//! `twolayer query`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{ArgGroup, Args};
use rayon::prelude::*;
use twolayer::{Index, Rect};

use crate::args;
use crate::command::{Common, Usage};
use crate::input::{InputOptions, Inputs};
use crate::output::{BUFFER, Output, OutputOptions};
use crate::table::Table;

/// The windows that are counted at a time, and the hits that are held in memory at a time.
const WINDOWS_AT_ONCE: usize = 1 << 20;
const HITS_AT_ONCE: u64 = 1 << 21;

/// Prints the ids of the objects that meet a window, a point, or each of many
#[derive(Args)]
#[command(group = ArgGroup::new("range").required(true), after_help = EXAMPLES)]
pub struct Query {
    /// The index to search
    index: PathBuf,

    /// Find what meets this box. Touching counts, and a side may be inf or -inf
    #[arg(long, group = "range", value_name = "XMIN,YMIN,XMAX,YMAX")]
    #[arg(allow_hyphen_values = true, value_parser = args::window)]
    window: Option<Rect>,

    /// Find what holds this point
    #[arg(long, group = "range", value_name = "X,Y")]
    #[arg(allow_hyphen_values = true, value_parser = args::point)]
    point: Option<Rect>,

    /// Ask each box or point of a CSV or .f64 file, or of - for standard input
    #[arg(long, group = "range", value_name = "INPUT")]
    queries: Option<PathBuf>,

    #[command(flatten)]
    output: OutputOptions,

    #[command(flatten)]
    input: InputOptions,

    #[command(flatten)]
    common: Common,
}

const EXAMPLES: &str = "\
Examples:
  twolayer query roads.tl --window -74.1,40.6,-73.9,40.9
  twolayer query roads.tl --point 13.4,52.5 --count
  twolayer query roads.tl --queries stops.csv -o pairs.csv";

impl Query {
    pub fn run(self) -> Result<()> {
        let stray = self.queries.is_none() && self.input != InputOptions::default();
        ensure!(!stray, Usage("the input flags describe --queries, which is not given".into()));
        self.common.start_threads()?;
        let index = Index::open(&self.index)?;
        let mut output = self.output.open(self.queries.iter().chain([&self.index]))?;
        let limit = self.output.limit();

        if let Some(window) = self.window.or(self.point) {
            if self.output.count {
                output.number(index.search(window).count()?.min(limit))?;
            } else {
                let table = output.table(["id"])?;
                stream(&index, window, limit, &mut output, |buffer, id| table.push(buffer, [id]))?;
            }
        } else {
            let (mut ids, mut windows) = (Vec::new(), Vec::new());
            let report =
                Inputs::open(self.queries.as_slice(), &self.input)?.with_any_ids(|inputs| {
                    ids.clear();
                    windows.clear();
                    inputs.read(|id, window| {
                        ids.push(id);
                        windows.push(window);
                        Ok(())
                    })
                })?;
            report.lines().for_each(|line| self.common.note(line));
            let batch = Batch { index: &index, ids: &ids, windows: &windows };
            let write = if self.output.count { Batch::write_counts } else { Batch::write_hits };
            write(batch, limit, &mut output)?;
        }
        output.finish()
    }
}

/// Writes up to `limit` hits of one window, in memory that does not grow with their number.
fn stream(
    index: &Index,
    window: Rect,
    mut limit: u64,
    output: &mut Output,
    push: impl Fn(&mut Vec<u8>, u64),
) -> Result<()> {
    let mut buffer = Vec::new();
    index.search(window).try_visit(|hit| -> Result<_> {
        let Some(left) = limit.checked_sub(1) else { return Ok(ControlFlow::Break(())) };
        limit = left;
        push(&mut buffer, hit.id());
        if buffer.len() >= BUFFER {
            output.write(&buffer)?;
            buffer.clear();
        }
        Ok(ControlFlow::Continue(()))
    })?;
    output.write(&buffer)
}

/// The windows of `--queries`, with their ids.
#[derive(Clone, Copy)]
struct Batch<'a> {
    index: &'a Index,
    ids: &'a [u64],
    windows: &'a [Rect],
}

impl Batch<'_> {
    fn write_counts(self, limit: u64, output: &mut Output) -> Result<()> {
        let table = output.table(["query", "count"])?;
        let windows = &self.windows[..self.windows.len().min(limit as usize)];
        for (ids, windows) in self.ids.chunks(WINDOWS_AT_ONCE).zip(windows.chunks(WINDOWS_AT_ONCE))
        {
            let counts = self.index.search_each(windows).counts()?;
            write_rows(&table, counts.len(), |row| [ids[row], counts[row]], output)?;
        }
        Ok(())
    }

    /// Counting first tells how many windows' hits fit in memory together.
    fn write_hits(self, mut limit: u64, output: &mut Output) -> Result<()> {
        let table = output.table(["query", "id"])?;
        let (mut first, mut counts) = (0, Vec::new().into_iter());
        while first < self.windows.len() && limit > 0 {
            let (ids, windows) = (&self.ids[first..], &self.windows[first..]);
            if counts.len() == 0 {
                let windows = &windows[..windows.len().min(WINDOWS_AT_ONCE)];
                counts = self.index.search_each(windows).counts()?.into_iter();
            }
            let (mut group, mut hits) = (0, 0);
            while let Some(count) = counts.as_slice().first() {
                if group > 0 && hits + count > HITS_AT_ONCE.min(limit) {
                    break;
                }
                (group, hits) = (group + 1, hits + count);
                counts.next();
            }
            if group == 1 {
                let push = |buffer: &mut _, id| table.push(buffer, [ids[0], id]);
                stream(self.index, windows[0], limit, output, push)?;
            } else {
                let pairs = self.index.search_each(&windows[..group]).pairs()?;
                write_rows(&table, pairs.len(), |row| [ids[pairs[row].0], pairs[row].1], output)?;
            }
            first += group;
            limit = limit.saturating_sub(hits);
        }
        Ok(())
    }
}

/// Spells rows on all threads, and writes them in order.
fn write_rows(
    table: &Table<2>,
    rows: usize,
    row: impl Fn(usize) -> [u64; 2] + Sync,
    output: &mut Output,
) -> Result<()> {
    let spell = |mut buffer: Vec<u8>, number| {
        table.push(&mut buffer, row(number));
        buffer
    };
    let buffers: Vec<Vec<u8>> =
        (0..rows).into_par_iter().fold_chunks(4096, Vec::new, spell).collect();
    buffers.iter().try_for_each(|buffer| output.write(buffer))
}
