//! `twolayer nearest`, which runs one nearest-neighbour search, or one for each row of a file.

use std::path::PathBuf;

use anyhow::Result;
use clap::{ArgGroup, Args};
use rayon::prelude::*;
use twolayer::{Index, Neighbour, Rect, Selection, Shape, WrappingWindow};
use twolayer_io::OwnedGeometry;
use twolayer_io::output::{ResultWriter, Row, Table};
use twolayer_io::rules::check_degrees;
use twolayer_io::rules::mistakes::Question;

use crate::command::Common;
use crate::failure::{Usage, with_flags};
use crate::output::OutputFlags;
use crate::query_geometry::QueryGeometry;
use crate::source::window_around;
use crate::{args, output};

/// The approximate number of neighbours that are kept in memory before they are written.
const MAX_NEIGHBOURS_AT_ONCE: usize = 1 << 16;

/// Prints the objects that are nearest to a point, a box, a shape, or each geometry in a file
#[derive(Args)]
#[command(group = ArgGroup::new("query_geometry").required(true), override_usage = USAGE, after_help = EXAMPLES)]
pub struct Nearest {
    /// An index, an input file, a folder of Parquet parts, or - for standard input
    source: PathBuf,

    #[command(flatten)]
    geometry: QueryGeometry,

    /// How many objects to find. Objects at the same distance are ordered by id
    #[arg(short, value_name = "N", default_value_t = 1)]
    k: usize,

    /// Leave out objects that are further away than this
    #[arg(long, value_name = "D", allow_hyphen_values = true, value_parser = args::distance)]
    max_distance: Option<f64>,

    /// Also find the objects that are at exactly the same distance as the Nth
    #[arg(long)]
    ties: bool,

    /// Measure in metres along great circles. SOURCE must be in longitude and latitude
    #[arg(long, alias = "meters")]
    metres: bool,

    #[command(flatten)]
    output: OutputFlags,

    #[command(flatten)]
    common: Common,
}

const USAGE: &str =
    "twolayer nearest [OPTIONS] <SOURCE> <--point|--window|--shape|--queries> <VALUE>";
const EXAMPLES: &str = "\
Examples:
  twolayer nearest stops.tl --point 13.4,52.5 -k 5 --metres --with name
  twolayer nearest stops.csv --point 13.4,52.5 --with name
  twolayer nearest stops.tl --point 13.4,52.5 --where \"name <> 'Zoo'\"
  twolayer nearest roads.tl --queries homes.csv --max-distance 200 --metres -o nearest.csv";

impl Nearest {
    pub fn run(self) -> Result<()> {
        self.common.start_threads()?;
        let source =
            self.geometry.open_source(&self.source, &self.output, self.metres, &self.common)?;
        let mut output = self.output.open(self.geometry.queries.iter().chain([&self.source]))?;
        let boxes = self.geometry.boxes;
        // This trial search fails if the index does not support --metres. Without it, that error
        // would be reported as a defect of the first query.
        let check_metres = |index: &Index| {
            Ok(index.nearest((0.0, 0.0)).limit(0).metres(self.metres).neighbours().map(drop)?)
        };
        if let Some(geometry) = self.geometry.single(&self.common)? {
            let check = |index: &Index| {
                check_metres(index)?;
                self.geometry.check_crs(index)?;
                Ok(self.check(&geometry).map_err(Usage)?)
            };
            let (selection, searched) = source.select_nearest(check, |selection| {
                let found = self.neighbours(selection, &geometry)?;
                Ok((found.iter().map(Neighbour::id).collect(), self.window(&geometry, &found)))
            })?;
            let mut found = self.neighbours(&selection, &geometry)?;
            let question = self.question(Question::single());
            self.common.warn(|| self.geometry.check_single(&geometry, &searched, question));
            found.truncate(self.output.limit() as usize);
            if self.output.count {
                output.write_count(found.len() as u64)?;
            } else {
                let table =
                    Table::new([("id", Some(selection.index()))]).distance(true).boxes(boxes);
                output.write_rows(table, found.len(), |position| {
                    row_of([found[position].id()], &found[position])
                })?;
            }
        } else {
            let (selection, searched) = source.select_all(check_metres)?;
            let (ids, geometries) = self.geometry.read(
                (selection.index(), &searched),
                self.question(Question::nearest()),
                self.metres,
                |geometry| self.check(geometry),
                &self.common,
            )?;
            self.run_each(&selection, &ids, &geometries, &mut output)?;
        }
        output::finish(output)
    }

    /// Runs the searches of `--queries` in parallel, and writes their results in order.
    fn run_each(
        &self,
        selection: &Selection,
        ids: &[u64],
        geometries: &[OwnedGeometry],
        output: &mut ResultWriter,
    ) -> Result<()> {
        let (index, is_count, boxes) = (selection.index(), self.output.count, self.geometry.boxes);
        let table = match is_count {
            true => Table::new([("query", None), ("count", None)]),
            false => Table::new([("query", None), ("id", Some(index))]).distance(true).boxes(boxes),
        };
        output.write_header(table)?;
        let mut remaining = self.output.limit() as usize;
        // With ties, one query may have any number of neighbours, so fewer queries run at once.
        let assumed_ties = if self.ties { MAX_NEIGHBOURS_AT_ONCE / 32 } else { 0 };
        let at_once = (MAX_NEIGHBOURS_AT_ONCE / self.k.max(assumed_ties).max(1))
            .max(rayon::current_num_threads());
        for (ids, geometries) in ids.chunks(at_once).zip(geometries.chunks(at_once)) {
            let found: Vec<_> = geometries
                .par_iter()
                .map(|geometry| self.neighbours(selection, geometry))
                .collect::<Result<_>>()?;
            let mut rows = Vec::with_capacity(MAX_NEIGHBOURS_AT_ONCE);
            for (&query, found) in ids.iter().zip(found) {
                if is_count {
                    rows.push(Row::new([query, found.len() as u64]));
                } else {
                    rows.extend(found.iter().map(|it| row_of([query, it.id()], it)));
                }
            }
            output.write_rows(table, rows.len().min(remaining), |position| rows[position])?;
            remaining = remaining.saturating_sub(rows.len());
            if remaining == 0 {
                break;
            }
        }
        Ok(())
    }

    /// Returns a window outside which no object can join or replace the neighbours `found` so far.
    fn window(&self, geometry: &OwnedGeometry, found: &[Neighbour<'_>]) -> Rect {
        let last = found.last().filter(|_| found.len() >= self.k).map(Neighbour::distance);
        let distance = last.or(self.max_distance).filter(|_| !self.metres);
        geometry.bbox().zip(distance).map_or(Rect::EVERYWHERE, |it| window_around(it.0, it.1))
    }

    fn question(&self, kind: Question) -> Question {
        kind.distance(self.max_distance.filter(|it| it.is_finite())).metres(self.metres)
    }

    /// Fails, with the reason, if distances cannot be measured from `geometry`.
    fn check(&self, geometry: &OwnedGeometry) -> Result<(), String> {
        let bbox = geometry.bbox().unwrap_or_default();
        if !bbox.iter().all(|value| value.is_finite()) {
            return Err("a distance is measured from a finite box, and this one is not".into());
        }
        if self.metres { check_degrees(bbox).map_err(|cause| with_flags(&cause)) } else { Ok(()) }
    }

    fn neighbours<'a>(
        &self,
        selection: &'a Selection,
        geometry: &OwnedGeometry,
    ) -> Result<Vec<Neighbour<'a>>> {
        let parts;
        let geometry = if let &OwnedGeometry::Wrapping(window) = geometry {
            parts = split_at_antimeridian(window)?;
            (&parts).into()
        } else {
            geometry.as_geometry()?
        };
        let nearest =
            selection.nearest(geometry).limit(self.k).ties(self.ties).boxes(self.geometry.boxes);
        Ok(nearest
            .max_distance(self.max_distance.unwrap_or(f64::INFINITY))
            .metres(self.metres)
            .neighbours()?)
    }
}

/// Returns the row whose last number is the id of `neighbour`.
fn row_of<'a, const N: usize>(numbers: [u64; N], neighbour: &Neighbour<'a>) -> Row<'a, N> {
    Row::new(numbers).object(neighbour.object()).distance(neighbour.distance())
}

/// Converts a window that crosses 180° to a multipolygon with a part on each side of that meridian.
fn split_at_antimeridian(window: WrappingWindow) -> twolayer::Result<Shape> {
    let parts = window.parts().map(Into::into).map(|[x0, y0, x1, y1]: [f64; 4]| {
        format!("(({x0:?} {y0:?},{x1:?} {y0:?},{x1:?} {y1:?},{x0:?} {y1:?}))")
    });
    // The empty member keeps the WKT valid even if neither part remains.
    let parts = Vec::from_iter(parts.chain(["EMPTY".to_owned()]));
    Shape::from_wkt(&format!("MULTIPOLYGON({})", parts.join(",")))
}
