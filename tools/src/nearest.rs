//! `twolayer nearest`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{ArgGroup, Args};
use rayon::prelude::*;
use twolayer::{Index, Neighbour, Shape};

use crate::ask::Asked;
use crate::command::{Common, Usage};
use crate::input::{Form, InputOptions};
use crate::results::{BUFFER, Output, OutputOptions, Rows, Table};
use crate::{args, text};

/// About so many neighbours are held in memory at a time.
const NEIGHBOURS_AT_ONCE: usize = 1 << 16;

/// Prints the objects that are nearest to a point, a box, a shape, or each of many
#[derive(Args)]
#[command(group = ArgGroup::new("asked").required(true), override_usage = USAGE, after_help = EXAMPLES)]
pub struct Nearest {
    /// The index to search
    index: PathBuf,

    #[command(flatten)]
    asked: Asked,

    /// How many to find. Of those that are equally near, the smaller ids come first
    #[arg(short, value_name = "N", default_value_t = 1)]
    k: usize,

    /// Leave out any of the N that are further away than this
    #[arg(long, value_name = "D", allow_hyphen_values = true, value_parser = args::distance)]
    max_distance: Option<f64>,

    /// Also find those that are exactly as near as the Nth
    #[arg(long)]
    ties: bool,

    /// Measure in metres along great circles, from longitude and latitude
    #[arg(long, alias = "meters")]
    metres: bool,

    #[command(flatten)]
    output: OutputOptions,

    #[command(flatten)]
    input: InputOptions,

    #[command(flatten)]
    common: Common,
}

const USAGE: &str =
    "twolayer nearest [OPTIONS] <INDEX> <--point|--window|--shape|--queries> <VALUE>";
const EXAMPLES: &str = "\
Examples:
  twolayer nearest stops.tl --point 13.4,52.5 -k 5 --metres --with name
  twolayer nearest roads.tl --queries homes.csv --max-distance 200 --metres -o nearest.csv";

impl Nearest {
    pub fn run(self) -> Result<()> {
        self.asked.check(&self.input)?;
        self.common.start_threads()?;
        let index = Index::open(&self.index)?;
        let mut output = self.output.open(self.asked.queries.iter().chain([&self.index]))?;
        let boxes = self.asked.boxes;
        // Asked first, so that a refusal of the index is not blamed on a query.
        index.nearest((0.0, 0.0)).limit(0).metres(self.metres).neighbours()?;
        if let Some(form) = self.asked.single(&index)? {
            self.check(&index, &form).map_err(Usage)?;
            let mut found = self.neighbours(&index, &form)?;
            found.truncate(self.output.limit() as usize);
            if self.output.count {
                output.number(found.len() as u64)?;
            } else {
                let table =
                    Table { ids: ["id"], indexes: [Some(&index)], has_distance: true, boxes };
                let rows = Rows::start(table, &mut output)?;
                output.write_rows(found.len(), |buffer, row| {
                    rows.push(buffer, [found[row].id()], found[row].distance())
                })?;
            }
        } else {
            let (ids, forms) = self.asked.read(
                &index,
                |form| self.check(&index, form),
                &self.input,
                &self.common,
            )?;
            self.answer_each(&index, &ids, &forms, &mut output)?;
        }
        output.finish()
    }

    fn answer_each(
        &self,
        index: &Index,
        ids: &[u64],
        forms: &[Form],
        output: &mut Output,
    ) -> Result<()> {
        let (is_count, boxes) = (self.output.count, self.asked.boxes);
        let table = match is_count {
            true => {
                Table { ids: ["query", "count"], indexes: [None; 2], has_distance: false, boxes }
            }
            false => Table {
                ids: ["query", "id"],
                indexes: [None, Some(index)],
                has_distance: true,
                boxes,
            },
        };
        let (rows, mut left) = (Rows::start(table, output)?, self.output.limit() as usize);
        // With ties, one query may have any number of neighbours.
        let most = if self.ties { NEIGHBOURS_AT_ONCE / 32 } else { 0 };
        let at_once =
            (NEIGHBOURS_AT_ONCE / self.k.max(most).max(1)).max(rayon::current_num_threads());
        for (ids, forms) in ids.chunks(at_once).zip(forms.chunks(at_once)) {
            let found: Vec<_> =
                forms.par_iter().map(|form| self.neighbours(index, form)).collect::<Result<_>>()?;
            let mut cells = Vec::with_capacity(BUFFER);
            for (&query, found) in ids.iter().zip(found) {
                if is_count {
                    cells.push(([query, found.len() as u64], 0.0));
                } else {
                    cells.extend(found.iter().map(|it| ([query, it.id()], it.distance())));
                }
            }
            output.write_rows(cells.len().min(left), |buffer, row| {
                rows.push(buffer, cells[row].0, cells[row].1)
            })?;
            left = left.saturating_sub(cells.len());
            if left == 0 {
                break;
            }
        }
        Ok(())
    }

    /// Says why no distance can be measured from a form, if none can.
    fn check(&self, index: &Index, form: &Form) -> Result<(), String> {
        let sides @ [xmin, ymin, xmax, ymax] = form.sides().unwrap_or_default();
        if !sides.iter().all(|side| side.is_finite()) {
            return Err("a distance is measured from a finite box, and this one is not".into());
        }
        let is_refused = |corner| index.nearest(corner).limit(0).metres(true).neighbours().is_err();
        if self.metres && (is_refused((xmin, ymin)) || is_refused((xmax, ymax))) {
            return Err(format!(
                "--metres needs longitude and latitude, and {} is not in degrees",
                text::sides(sides)
            ));
        }
        Ok(())
    }

    fn neighbours<'a>(&self, index: &'a Index, form: &Form) -> Result<Vec<Neighbour<'a>>> {
        let parts;
        let geometry = if let &Form::Wrapping(window) = form {
            let sides: [f64; 4] = window.into();
            parts = both_parts(sides)?;
            (&parts).into()
        } else {
            form.geometry(false)?
        };
        let nearest = index.nearest(geometry).limit(self.k).ties(self.ties).boxes(self.asked.boxes);
        Ok(nearest
            .max_distance(self.max_distance.unwrap_or(f64::INFINITY))
            .metres(self.metres)
            .neighbours()?)
    }
}

/// A wrapping window as a shape, with a part on each side of 180°.
fn both_parts([west, south, east, north]: [f64; 4]) -> twolayer::Result<Shape> {
    let part = |x0: f64, x1: f64| {
        format!("(({x0:?} {south:?},{x1:?} {south:?},{x1:?} {north:?},{x0:?} {north:?}))")
    };
    let (start, end) = if west > 180.0 { (0.0, 360.0) } else { (-180.0, 180.0) };
    let parts = [(start, east), (west, end)].into_iter().filter(|(x0, x1)| x0 <= x1);
    let parts = Vec::from_iter(parts.map(|(x0, x1)| part(x0, x1)).chain(["EMPTY".to_owned()]));
    Shape::from_wkt(&format!("MULTIPOLYGON({})", parts.join(",")))
}
