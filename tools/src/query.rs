//! `twolayer query`, which runs one range query, or one for each row of a file.

use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{ArgGroup, Args};
use rayon::prelude::*;
use twolayer::{
    Disk, Index, Object, Predicate, Rect, Region, Search, SearchEach, Selection, Tally,
};
use twolayer_io::output::{ResultWriter, Row, Table};
use twolayer_io::rules::mistakes::Question;
use twolayer_io::{Message, OwnedGeometry};

use crate::command::Common;
use crate::failure::Usage;
use crate::mistakes::Searched;
use crate::output::{OutputFlags, write_line};
use crate::query_geometry::QueryGeometry;
use crate::source::{Source, window_around};
use crate::{args, output};

/// The maximum number of queries that are counted in one batch.
const MAX_QUERIES_AT_ONCE: usize = 1 << 20;
/// The maximum number of hits that are kept in memory before they are written.
const MAX_HITS_AT_ONCE: u64 = 1 << 21;
/// The number of hits of one search that are collected before they are written. It is small enough
/// for them to stay in the cache.
const HITS_PER_WRITE: usize = 1 << 13;

/// Prints the objects that intersect a window, a point, a disk, a shape, or each geometry in a file
#[derive(Args)]
#[command(group = ArgGroup::new("query_geometry").required(true), override_usage = USAGE, after_help = EXAMPLES)]
pub struct Query {
    /// An index, an input file, a folder of Parquet parts, or - for standard input
    source: PathBuf,

    /// A disk, including its boundary
    #[arg(long, group = "query_geometry", value_name = "X,Y,RADIUS")]
    #[arg(allow_hyphen_values = true, value_parser = args::disk)]
    disk: Option<Disk>,

    #[command(flatten)]
    geometry: QueryGeometry,

    /// Find the objects for which "the query NAME the object" is true. For example, within finds the polygons that a point is in
    #[arg(long, value_name = "NAME", default_value_t, ignore_case = true, value_parser = args::predicate())]
    predicate: Predicate,

    /// Measure the disk's radius in metres along great circles. SOURCE must be in longitude and latitude
    #[arg(long, alias = "meters")]
    metres: bool,

    /// Print how many exact geometry tests the query needs, instead of its results
    #[arg(long, conflicts_with_all = ["count", "limit", "with", "output", "output_format"])]
    explain: bool,

    #[command(flatten)]
    output: OutputFlags,

    #[command(flatten)]
    common: Common,
}

const USAGE: &str =
    "twolayer query [OPTIONS] <SOURCE> <--window|--point|--disk|--shape|--queries> <VALUE>";
const EXAMPLES: &str = "\
Examples:
  twolayer query roads.tl --window -74.1,40.6,-73.9,40.9
  twolayer query roads.tl --disk 13.4,52.5,500 --metres --count
  twolayer query counties.tl --point -73.97,40.78 --predicate within --with name
  twolayer query stops.csv --bbox 13.3,52.4,13.5,52.6 --with name
  twolayer query stops.tl --bbox 13,52,14,53 --where \"name LIKE 'Z%'\" -o z.parquet
  twolayer query roads.tl --queries stops.csv -o pairs.csv";

impl Query {
    pub fn run(self) -> Result<()> {
        let message = "--metres applies only to the radius of --disk; to find the objects within a \
            distance of another geometry, use twolayer join --within-distance";
        ensure!(!self.metres || self.disk.is_some(), Usage(message.into()));
        self.common.start_threads()?;
        let source =
            self.geometry.open_source(&self.source, &self.output, self.metres, &self.common)?;
        let mut output = self.output.open(self.geometry.queries.iter().chain([&self.source]))?;
        let (limit, single) = (self.output.limit(), self.geometry.single(&self.common)?);

        if let Some(region) = self.disk.map(Region::from).or(single.as_ref().map(Region::from)) {
            let searched =
                self.run_single(source, region, self.window(single.as_ref()), &mut output)?;
            self.common.warn(|| self.check_single(single.as_ref(), &searched));
        } else {
            let (selection, searched) = source.select_all(|_| Ok(()))?;
            let (ids, geometries) = self.geometry.read(
                (selection.index(), &searched),
                Question::join(),
                false,
                |_| Ok(()),
                &self.common,
            )?;
            let batch = ManyQueries {
                query: &self,
                selection: &selection,
                ids: &ids,
                geometries: &geometries,
            };
            match (self.explain, self.output.count) {
                (true, _) => write_line(&mut output, batch.tally()?)?,
                (false, true) => batch.write_counts(limit, &mut output)?,
                (false, false) => batch.write_hits(limit, &mut output)?,
            }
        }
        output::finish(output)
    }

    /// Runs one query, which can find only objects that intersect `window`.
    fn run_single(
        &self,
        source: Source<'_>,
        region: Region<'_>,
        window: Rect,
        output: &mut ResultWriter,
    ) -> Result<Searched> {
        let (mut tally, mut remaining) = (Tally::default(), self.output.limit());
        let check = |index: &Index| {
            self.geometry.check_crs(index)?;
            // This trial run reports an invalid query before the header is written.
            Ok(self.search(&index.clone().into(), region).visit(|_| ControlFlow::Break(()))?)
        };
        let searched = source.for_each_selection(window, check, |selection| {
            let search = self.search(selection, region);
            if self.explain {
                tally += search.tally()?;
            } else if self.output.count {
                remaining = remaining.saturating_sub(search.count()?);
            } else {
                let table = self.table([("id", Some(selection.index()))]);
                remaining -= stream(search, remaining, output, table, |id| [id])?;
            }
            Ok(if remaining > 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        })?;
        if self.explain {
            write_line(output, tally)?;
        } else if self.output.count {
            output.write_count(self.output.limit() - remaining)?;
        }
        Ok(searched)
    }

    /// Returns a box that covers the query with `--disk`, or else with `geometry`. It is everywhere
    /// for a query that may cross 180°.
    fn window(&self, geometry: Option<&OwnedGeometry>) -> Rect {
        let window = match self.disk {
            Some(disk) => {
                let (x, y) = disk.centre();
                (!self.metres).then(|| window_around([x, y, x, y], disk.radius()))
            }
            None => geometry.and_then(OwnedGeometry::bbox).map(|bbox| window_around(bbox, 0.0)),
        };
        window.unwrap_or(Rect::EVERYWHERE)
    }

    /// Returns a warning if the query with `--disk`, or else with `geometry`, is probably a mistake.
    fn check_single(
        &self,
        geometry: Option<&OwnedGeometry>,
        searched: &Searched,
    ) -> Option<Message> {
        let Some(disk) = self.disk else {
            return self.geometry.check_single(geometry?, searched, Question::single());
        };
        let (x, y) = disk.centre();
        let question = Question::single().distance(Some(disk.radius())).metres(self.metres);
        searched.check_single("--disk", [x, y, x, y], question)
    }

    fn search<'a>(&self, selection: &'a Selection, region: Region<'a>) -> Search<'a, 'a> {
        selection
            .search(region)
            .predicate(self.predicate)
            .boxes(self.geometry.boxes)
            .metres(self.metres)
    }

    /// Describes the output's columns. A column of object ids comes with the index in which their
    /// values and shapes are looked up.
    fn table<'a, const N: usize>(
        &self,
        columns: [(&'a str, Option<&'a Index>); N],
    ) -> Table<'a, N> {
        Table::new(columns).boxes(self.geometry.boxes)
    }
}

/// Writes up to `limit` hits of one search, in memory that does not grow with their number.
/// `numbers` gives the start of the row for an id. Returns how many it wrote.
fn stream<'a, const N: usize>(
    search: Search<'a, '_>,
    limit: u64,
    output: &mut ResultWriter,
    table: Table<'a, N>,
    numbers: impl Fn(u64) -> [u64; N] + Sync,
) -> Result<u64> {
    let mut write = |hits: &[Object<'a>]| {
        let row = |hit: Object<'a>| Row::new(numbers(hit.id())).object(hit);
        output.write_rows(table, hits.len(), |position| row(hits[position]))
    };
    let (mut hits, mut written) = (Vec::new(), 0);
    search.try_visit(|hit| -> Result<_> {
        if written == limit {
            return Ok(ControlFlow::Break(()));
        }
        written += 1;
        hits.push(hit);
        if hits.len() == HITS_PER_WRITE {
            write(&hits)?;
            hits.clear();
        }
        Ok(ControlFlow::Continue(()))
    })?;
    write(&hits)?;
    Ok(written)
}

/// The geometries of `--queries`, with their ids.
#[derive(Clone, Copy)]
struct ManyQueries<'a> {
    query: &'a Query,
    selection: &'a Selection,
    ids: &'a [u64],
    geometries: &'a [OwnedGeometry],
}

impl<'a> ManyQueries<'a> {
    fn search_each(self, geometries: &'a [OwnedGeometry]) -> SearchEach<'a, OwnedGeometry> {
        self.selection
            .search_each(geometries)
            .predicate(self.query.predicate)
            .boxes(self.query.geometry.boxes)
    }

    fn tally(self) -> twolayer::Result<Tally> {
        let tallies = self
            .geometries
            .par_iter()
            .map(|geometry| self.query.search(self.selection, geometry.into()).tally());
        tallies.try_reduce(Tally::default, |mut sum, tally| {
            sum += tally;
            Ok(sum)
        })
    }

    /// Writes one row for each query, with its number of hits.
    fn write_counts(self, limit: u64, output: &mut ResultWriter) -> Result<()> {
        let table = self.query.table([("query", None), ("count", None)]);
        output.write_header(table)?;
        let geometries = &self.geometries[..self.geometries.len().min(limit as usize)];
        for (ids, geometries) in
            self.ids.chunks(MAX_QUERIES_AT_ONCE).zip(geometries.chunks(MAX_QUERIES_AT_ONCE))
        {
            let counts = self.search_each(geometries).counts()?;
            output.write_rows(table, counts.len(), |row| Row::new([ids[row], counts[row]]))?;
        }
        Ok(())
    }

    /// Writes the hits of every query, in the order of the queries.
    ///
    /// The hits are counted first, and the queries are then run in groups whose hits fit in memory.
    /// A query that is alone in its group is streamed, because it may have any number of hits.
    fn write_hits(self, mut limit: u64, output: &mut ResultWriter) -> Result<()> {
        let table = self.query.table([("query", None), ("id", Some(self.selection.index()))]);
        output.write_header(table)?;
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
                let search = self.query.search(self.selection, (&geometries[0]).into());
                stream(search, limit, output, table, |id| [ids[0], id])?;
            } else {
                let pairs = self.search_each(&geometries[..group_len]).pairs()?;
                output.write_rows(table, pairs.len(), |row| {
                    Row::new([ids[pairs[row].0 as usize], pairs[row].1])
                })?;
            }
            first += group_len;
            limit = limit.saturating_sub(hits);
        }
        Ok(())
    }
}
