//! `twolayer query`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{ArgGroup, Args};
use rayon::prelude::*;
use twolayer::{Disk, Index, Predicate, Region, Search, SearchEach, Tally};

use crate::args;
use crate::ask::Asked;
use crate::command::{Common, Usage};
use crate::input::{Form, InputOptions};
use crate::results::{BUFFER, Output, OutputOptions, Rows, Table};

/// The windows that are counted at a time, and the hits that are held in memory at a time.
const WINDOWS_AT_ONCE: usize = 1 << 20;
const HITS_AT_ONCE: u64 = 1 << 21;

/// Prints the objects that meet a window, a point, a disk, a shape, or each of many
#[derive(Args)]
#[command(group = ArgGroup::new("asked").required(true), override_usage = USAGE, after_help = EXAMPLES)]
pub struct Query {
    /// The index to search
    index: PathBuf,

    /// A disk, with its rim
    #[arg(long, group = "asked", value_name = "X,Y,RADIUS")]
    #[arg(allow_hyphen_values = true, value_parser = args::disk)]
    disk: Option<Disk>,

    #[command(flatten)]
    asked: Asked,

    /// Find the objects where "the query NAME the object" holds, as in: a point within a polygon
    #[arg(long, value_name = "NAME", default_value_t, ignore_case = true, value_parser = args::predicate())]
    predicate: Predicate,

    /// Take the disk's radius as metres along great circles, from longitude and latitude
    #[arg(long, alias = "meters")]
    metres: bool,

    /// Print how many exact tests the answer takes, instead of the answer
    #[arg(long, conflicts_with_all = ["count", "limit", "with", "output", "output_format"])]
    explain: bool,

    #[command(flatten)]
    output: OutputOptions,

    #[command(flatten)]
    input: InputOptions,

    #[command(flatten)]
    common: Common,
}

const USAGE: &str =
    "twolayer query [OPTIONS] <INDEX> <--window|--point|--disk|--shape|--queries> <VALUE>";
const EXAMPLES: &str = "\
Examples:
  twolayer query roads.tl --window -74.1,40.6,-73.9,40.9
  twolayer query roads.tl --disk 13.4,52.5,500 --metres --count
  twolayer query counties.tl --point -73.97,40.78 --predicate within --with name
  twolayer query roads.tl --queries stops.csv -o pairs.csv";

impl Query {
    pub fn run(self) -> Result<()> {
        self.asked.check(&self.input)?;
        let message = "--metres is the unit of a --disk, which is not given";
        ensure!(!self.metres || self.disk.is_some(), Usage(message.into()));
        self.common.start_threads()?;
        let index = Index::open(&self.index)?;
        let mut output = self.output.open(self.asked.queries.iter().chain([&self.index]))?;
        let (limit, single) = (self.output.limit(), self.asked.single(&index)?);

        if let Some(region) = self.disk.map(Region::from).or(single.as_ref().map(Region::from)) {
            let search = self.search(&index, region);
            if self.explain {
                output.write(format!("{}\n", search.tally()?).as_bytes())?;
            } else if self.output.count {
                output.number(search.count()?.min(limit))?;
            } else {
                // Asked first, so that a refusal comes before the header is written.
                search.visit(|_| ControlFlow::Break(()))?;
                let rows = Rows::start(self.table(["id"], [Some(&index)]), &mut output)?;
                stream(search, limit, &mut output, |buffer, id| rows.push(buffer, [id], 0.0))?;
            }
        } else {
            let (ids, forms) = self.asked.read(&index, |_| Ok(()), &self.input, &self.common)?;
            let batch = Batch { query: &self, index: &index, ids: &ids, windows: &forms };
            match (self.explain, self.output.count) {
                (true, _) => output.write(format!("{}\n", batch.tally()?).as_bytes())?,
                (false, true) => batch.write_counts(limit, &mut output)?,
                (false, false) => batch.write_hits(limit, &mut output)?,
            }
        }
        output.finish()
    }

    fn search<'a>(&self, index: &'a Index, region: Region<'a>) -> Search<'a, 'a> {
        index.search(region).predicate(self.predicate).boxes(self.asked.boxes).metres(self.metres)
    }

    fn table<'a, const N: usize>(
        &self,
        ids: [&'static str; N],
        indexes: [Option<&'a Index>; N],
    ) -> Table<'a, N> {
        Table { ids, indexes, has_distance: false, boxes: self.asked.boxes }
    }
}

/// Writes up to `limit` hits of one search, in memory that does not grow with their number.
fn stream(
    search: Search<'_, '_>,
    mut limit: u64,
    output: &mut Output,
    push: impl Fn(&mut Vec<u8>, u64) -> Result<()>,
) -> Result<()> {
    let mut buffer = Vec::new();
    search.try_visit(|hit| -> Result<_> {
        let Some(left) = limit.checked_sub(1) else { return Ok(ControlFlow::Break(())) };
        limit = left;
        push(&mut buffer, hit.id())?;
        if buffer.len() >= BUFFER {
            output.write(&buffer)?;
            buffer.clear();
        }
        Ok(ControlFlow::Continue(()))
    })?;
    output.write(&buffer)
}

/// The regions of `--queries`, with their ids.
#[derive(Clone, Copy)]
struct Batch<'a> {
    query: &'a Query,
    index: &'a Index,
    ids: &'a [u64],
    windows: &'a [Form],
}

impl<'a> Batch<'a> {
    fn search_each(self, windows: &'a [Form]) -> SearchEach<'a, Form> {
        self.index
            .search_each(windows)
            .predicate(self.query.predicate)
            .boxes(self.query.asked.boxes)
    }

    fn tally(self) -> twolayer::Result<Tally> {
        let tallies =
            self.windows.par_iter().map(|form| self.query.search(self.index, form.into()).tally());
        tallies.try_reduce(Tally::default, |mut sum, tally| {
            sum += tally;
            Ok(sum)
        })
    }

    fn write_counts(self, limit: u64, output: &mut Output) -> Result<()> {
        let rows = Rows::start(self.query.table(["query", "count"], [None; 2]), output)?;
        let windows = &self.windows[..self.windows.len().min(limit as usize)];
        for (ids, windows) in self.ids.chunks(WINDOWS_AT_ONCE).zip(windows.chunks(WINDOWS_AT_ONCE))
        {
            let counts = self.search_each(windows).counts()?;
            output.write_rows(counts.len(), |buffer, row| {
                rows.push(buffer, [ids[row], counts[row]], 0.0)
            })?;
        }
        Ok(())
    }

    /// Counting first tells how many windows' hits fit in memory together.
    fn write_hits(self, mut limit: u64, output: &mut Output) -> Result<()> {
        let rows =
            Rows::start(self.query.table(["query", "id"], [None, Some(self.index)]), output)?;
        let (mut first, mut counts) = (0, Vec::new().into_iter());
        while first < self.windows.len() && limit > 0 {
            let (ids, windows) = (&self.ids[first..], &self.windows[first..]);
            if counts.len() == 0 {
                let windows = &windows[..windows.len().min(WINDOWS_AT_ONCE)];
                counts = self.search_each(windows).counts()?.into_iter();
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
                let push = |buffer: &mut _, id| rows.push(buffer, [ids[0], id], 0.0);
                stream(self.query.search(self.index, (&windows[0]).into()), limit, output, push)?;
            } else {
                let pairs = self.search_each(&windows[..group]).pairs()?;
                output.write_rows(pairs.len(), |buffer, row| {
                    rows.push(buffer, [ids[pairs[row].0 as usize], pairs[row].1], 0.0)
                })?;
            }
            first += group;
            limit = limit.saturating_sub(hits);
        }
        Ok(())
    }
}
