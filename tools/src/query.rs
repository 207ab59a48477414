//! `twolayer query`, which runs one range query, or one for each row of a file.

use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{ArgGroup, Args};
use rayon::prelude::*;
use twolayer::{Disk, Index, Predicate, Region, Search, SearchEach, Tally};
use twolayer_io::output::{ResultWriter, Table};
use twolayer_io::rules::mistakes::Question;
use twolayer_io::{Message, OwnedGeometry};

use crate::command::Common;
use crate::failure::Usage;
use crate::input::InputFlags;
use crate::output::{BUFFER_BYTES, OutputFlags, write_count};
use crate::query_geometry::QueryGeometry;
use crate::{args, mistakes, output};

/// The maximum number of queries that are counted in one batch.
const MAX_QUERIES_AT_ONCE: usize = 1 << 20;
/// The maximum number of hits that are kept in memory before they are written.
const MAX_HITS_AT_ONCE: u64 = 1 << 21;
/// The distance to give a row encoder, which ignores it because these rows have no such column.
const NO_DISTANCE: f64 = 0.0;

/// Prints the objects that intersect a window, a point, a disk, a shape, or each geometry in a file
#[derive(Args)]
#[command(group = ArgGroup::new("query_geometry").required(true), override_usage = USAGE, after_help = EXAMPLES)]
pub struct Query {
    /// The index to search
    index: PathBuf,

    /// A disk, including its boundary
    #[arg(long, group = "query_geometry", value_name = "X,Y,RADIUS")]
    #[arg(allow_hyphen_values = true, value_parser = args::disk)]
    disk: Option<Disk>,

    #[command(flatten)]
    geometry: QueryGeometry,

    /// Find the objects for which "the query NAME the object" is true. For example, within finds the polygons that a point is in
    #[arg(long, value_name = "NAME", default_value_t, ignore_case = true, value_parser = args::predicate())]
    predicate: Predicate,

    /// Measure the disk's radius in metres along great circles. The index must be in longitude and latitude
    #[arg(long, alias = "meters")]
    metres: bool,

    /// Print how many exact geometry tests the query needs, instead of its results
    #[arg(long, conflicts_with_all = ["count", "limit", "with", "output", "output_format"])]
    explain: bool,

    #[command(flatten)]
    output: OutputFlags,

    #[command(flatten)]
    input: InputFlags,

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
        self.geometry.check(&self.input)?;
        let message = "--metres applies only to the radius of --disk; to find the objects within a \
            distance of another geometry, use twolayer join --within-distance";
        ensure!(!self.metres || self.disk.is_some(), Usage(message.into()));
        self.common.start_threads()?;
        let index = self.geometry.open_index(&self.index)?;
        let mut output = self.output.open(self.geometry.queries.iter().chain([&self.index]))?;
        let (limit, single) = (self.output.limit(), self.geometry.single(&index, &self.common)?);

        if let Some(region) = self.disk.map(Region::from).or(single.as_ref().map(Region::from)) {
            let search = self.search(&index, region);
            if self.explain {
                output.write(format!("{}\n", search.tally()?).as_bytes())?;
            } else if self.output.count {
                write_count(&mut output, search.count()?.min(limit))?;
            } else {
                // This trial run reports an invalid query before the header is written.
                search.visit(|_| ControlFlow::Break(()))?;
                let encoder = output.start(self.table([("id", Some(&index))]))?;
                stream(search, limit, &mut output, |buffer, id| {
                    encoder.push(buffer, [id], NO_DISTANCE)
                })?;
            }
            self.common.warn(|| self.check_single(single.as_ref(), &index));
        } else {
            let (ids, geometries) = self.geometry.read(
                &index,
                Question::join(),
                false,
                |_| Ok(()),
                &self.input,
                &self.common,
            )?;
            let batch =
                ManyQueries { query: &self, index: &index, ids: &ids, geometries: &geometries };
            match (self.explain, self.output.count) {
                (true, _) => output.write(format!("{}\n", batch.tally()?).as_bytes())?,
                (false, true) => batch.write_counts(limit, &mut output)?,
                (false, false) => batch.write_hits(limit, &mut output)?,
            }
        }
        output::finish(output)
    }

    /// Returns a warning if the query with `--disk`, or else with `geometry`, is probably a mistake.
    fn check_single(&self, geometry: Option<&OwnedGeometry>, index: &Index) -> Option<Message> {
        let Some(disk) = self.disk else {
            return self.geometry.check_single(geometry?, index, Question::single());
        };
        let (x, y) = disk.centre();
        let question = Question::single().distance(Some(disk.radius())).metres(self.metres);
        mistakes::in_single_search("--disk", [x, y, x, y], index, question)
    }

    fn search<'a>(&self, index: &'a Index, region: Region<'a>) -> Search<'a, 'a> {
        index
            .search(region)
            .predicate(self.predicate)
            .boxes(self.geometry.boxes)
            .metres(self.metres)
    }

    /// Describes the output's columns. A column of object ids comes with the index in which their
    /// fields and shapes are looked up.
    fn table<'a, const N: usize>(
        &self,
        columns: [(&'a str, Option<&'a Index>); N],
    ) -> Table<'a, N> {
        Table::new(columns).boxes(self.geometry.boxes)
    }
}

/// Writes up to `limit` hits of one search, in memory that does not grow with their number.
fn stream(
    search: Search<'_, '_>,
    mut limit: u64,
    output: &mut ResultWriter,
    push: impl Fn(&mut Vec<u8>, u64) -> twolayer_io::Result<()>,
) -> Result<()> {
    let mut buffer = Vec::new();
    search.try_visit(|hit| -> Result<_> {
        let Some(remaining) = limit.checked_sub(1) else { return Ok(ControlFlow::Break(())) };
        limit = remaining;
        push(&mut buffer, hit.id())?;
        if buffer.len() >= BUFFER_BYTES {
            output.write(&buffer)?;
            buffer.clear();
        }
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(output.write(&buffer)?)
}

/// The geometries of `--queries`, with their ids.
#[derive(Clone, Copy)]
struct ManyQueries<'a> {
    query: &'a Query,
    index: &'a Index,
    ids: &'a [u64],
    geometries: &'a [OwnedGeometry],
}

impl<'a> ManyQueries<'a> {
    fn search_each(self, geometries: &'a [OwnedGeometry]) -> SearchEach<'a, OwnedGeometry> {
        self.index
            .search_each(geometries)
            .predicate(self.query.predicate)
            .boxes(self.query.geometry.boxes)
    }

    fn tally(self) -> twolayer::Result<Tally> {
        let tallies = self
            .geometries
            .par_iter()
            .map(|geometry| self.query.search(self.index, geometry.into()).tally());
        tallies.try_reduce(Tally::default, |mut sum, tally| {
            sum += tally;
            Ok(sum)
        })
    }

    /// Writes one row for each query, with its number of hits.
    fn write_counts(self, limit: u64, output: &mut ResultWriter) -> Result<()> {
        let encoder = output.start(self.query.table([("query", None), ("count", None)]))?;
        let geometries = &self.geometries[..self.geometries.len().min(limit as usize)];
        for (ids, geometries) in
            self.ids.chunks(MAX_QUERIES_AT_ONCE).zip(geometries.chunks(MAX_QUERIES_AT_ONCE))
        {
            let counts = self.search_each(geometries).counts()?;
            output.write_rows(counts.len(), |buffer, row| {
                encoder.push(buffer, [ids[row], counts[row]], NO_DISTANCE)
            })?;
        }
        Ok(())
    }

    /// Writes the hits of every query, in the order of the queries.
    ///
    /// The hits are counted first, and the queries are then run in groups whose hits fit in memory.
    /// A query that is alone in its group is streamed, because it may have any number of hits.
    fn write_hits(self, mut limit: u64, output: &mut ResultWriter) -> Result<()> {
        let encoder =
            output.start(self.query.table([("query", None), ("id", Some(self.index))]))?;
        // `first` is the next query to run, and `counts` has the known counts from that query on.
        let (mut first, mut counts) = (0, Vec::new().into_iter());
        while first < self.geometries.len() && limit > 0 {
            let (ids, geometries) = (&self.ids[first..], &self.geometries[first..]);
            if counts.len() == 0 {
                let geometries = &geometries[..geometries.len().min(MAX_QUERIES_AT_ONCE)];
                counts = self.search_each(geometries).counts()?.into_iter();
            }
            let (mut group_len, mut hits) = (0, 0);
            while let Some(count) = counts.as_slice().first() {
                if group_len > 0 && hits + count > MAX_HITS_AT_ONCE.min(limit) {
                    break;
                }
                (group_len, hits) = (group_len + 1, hits + count);
                counts.next();
            }
            if group_len == 1 {
                let push = |buffer: &mut _, id| encoder.push(buffer, [ids[0], id], NO_DISTANCE);
                stream(
                    self.query.search(self.index, (&geometries[0]).into()),
                    limit,
                    output,
                    push,
                )?;
            } else {
                let pairs = self.search_each(&geometries[..group_len]).pairs()?;
                output.write_rows(pairs.len(), |buffer, row| {
                    encoder.push(buffer, [ids[pairs[row].0 as usize], pairs[row].1], NO_DISTANCE)
                })?;
            }
            first += group_len;
            limit = limit.saturating_sub(hits);
        }
        Ok(())
    }
}
