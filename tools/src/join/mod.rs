//! `twolayer join`, which finds pairs of objects in two data sets, or within one.
//!
//! `side` opens each side as an index or reads it from an input file, and `write` prints the pairs.
//! `advice` words the errors and warnings.

mod advice;
mod flags;
mod side;
mod write;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{ArgGroup, Args, ValueEnum};
use twolayer::{JoinStrategy, Predicate};
use twolayer_io::output::ResultWriter;
use twolayer_io::rules::check_index_crs;
use twolayer_io::rules::mistakes::Question;
use twolayer_io::{Message, Report, check_stdin_used_once};

use self::flags::{SideFlags, SideOptions};
use self::side::{Requirements, Side};
use crate::command::Common;
use crate::failure::{Usage, with_flags};
use crate::input::{CrsFlags, InputFlags};
use crate::output::{OutputFlags, write_count};
use crate::progress::ProgressBar;
use crate::{args, output};

/// Prints the pairs of objects that intersect, satisfy another predicate, or are near each other
#[derive(Args)]
#[command(group = ArgGroup::new("distance").multiple(true), after_help = EXAMPLES)]
pub struct Join {
    /// An index, an input file, a folder of Parquet parts, or - for standard input
    left: PathBuf,

    /// The other side. Without it, LEFT is joined with itself, and each pair of different objects is printed once, smaller id first
    right: Option<PathBuf>,

    /// Find the pairs for which "left NAME right" is true [default: intersects]
    #[arg(long, value_name = "NAME", conflicts_with = "distance")]
    #[arg(ignore_case = true, value_parser = args::predicate())]
    predicate: Option<Predicate>,

    /// Find the pairs that are at most this far apart
    #[arg(long, group = "distance", value_name = "D", visible_alias = "max-distance")]
    #[arg(allow_hyphen_values = true, value_parser = args::distance)]
    within_distance: Option<f64>,

    /// Pair each left object with its K nearest right objects, but none further than --within-distance if that is given
    #[arg(long, group = "distance", value_name = "K")]
    nearest: Option<usize>,

    /// Also include the objects that are at exactly the same distance as the Kth
    #[arg(long, requires = "nearest")]
    ties: bool,

    /// Measure in metres along great circles. Both sides must be in longitude and latitude
    #[arg(long, alias = "meters", requires = "distance")]
    metres: bool,

    /// Treat each shape as its bounding box
    #[arg(long)]
    boxes: bool,

    /// Print the strategy, the reason for it and the number of exact geometry tests, instead of the pairs
    #[arg(long, conflicts_with_all = ["count", "limit", "with", "output", "output_format"])]
    explain: bool,

    /// Use this strategy [default: chosen from the sizes of the sides]
    #[arg(long, value_name = "NAME", conflicts_with_all = ["nearest", "metres"])]
    strategy: Option<Strategy>,

    /// Join the sides even if they name different coordinate reference systems
    #[arg(long)]
    assume_same_crs: bool,

    #[command(flatten)]
    output: OutputFlags,

    #[command(flatten)]
    input: InputFlags,

    #[command(flatten)]
    crs: CrsFlags,

    #[command(flatten)]
    sides: SideFlags,

    #[command(flatten)]
    common: Common,
}

#[derive(Clone, Copy, ValueEnum)]
enum Strategy {
    /// Join each tile of one side with the boxes of the other side that intersect it
    Sweep,
    /// Run a window query on one side for each box of the other
    Probe,
}

const EXAMPLES: &str = "\
Examples:
  twolayer join roads.tl rivers.tl -o crossings.csv
  twolayer join stops.csv zones.csv --left-id stop_id --predicate within --with zone
  twolayer join homes.csv schools.tl --nearest 3 --metres
  twolayer join parcels.tl --limit 10";

impl Join {
    pub fn run(self) -> Result<()> {
        let paths = || [Some(&self.left), self.right.as_ref()].into_iter().flatten();
        check_stdin_used_once(paths())?;
        let [left_options, right_options] = self.sides.options();
        ensure!(
            self.right.is_some() || right_options == SideOptions::default(),
            Usage("the --right flags describe RIGHT, which is not given".into())
        );
        let message =
            "--ties includes the objects that tie with the last of --nearest, which is not given";
        ensure!(!self.ties || self.nearest.is_some(), Usage(message.into()));
        self.common.start_threads()?;
        let mut output = self.output.open(paths())?;

        // Indexes are opened first, so that the flags are checked before any input is read.
        let mut pending = Vec::new();
        for (path, options) in paths().zip([left_options, right_options]) {
            pending.push((path, options, Side::open_index(path)?));
        }
        self.check_flags(&Vec::from_iter(
            pending.iter().map(|(_, options, index)| (options, index.as_ref())),
        ))?;
        let shared = SideOptions { read: self.input.options(), crs: self.crs.crs.clone() };
        let requirements = self.requirements();
        let has_two_inputs = pending.iter().filter(|(.., index)| index.is_none()).count() == 2;
        let mut sides = Vec::new();
        for ((path, options, index), name) in pending.into_iter().zip(["left", "right"]) {
            let read = || Side::read(path, options.or(&shared), &requirements, &self.common);
            let advise = |error| if has_two_inputs { advice::on_input(error, name) } else { error };
            let side = index.map_or_else(read, Ok).map_err(advise)?;
            for line in side.report.iter().flat_map(Report::summary) {
                self.common.note(if has_two_inputs {
                    advice::for_side(&line, name)
                } else {
                    with_flags(&line)
                });
            }
            sides.push(side);
        }

        self.write_result(&sides[0], sides.get(1), &mut output)
            .map_err(|error| advice::on_coordinates(error, &Vec::from_iter(&sides), self.metres))?;
        output::finish(output)
    }

    /// Fails if a flag would do nothing, or an index is not in the CRS of `--to-crs`. Each side is
    /// given as its own options, and as itself if it is an index.
    fn check_flags(&self, sides: &[(&SideOptions, Option<&Side>)]) -> Result<()> {
        for &(options, index) in sides {
            let Some(index) = index else { continue };
            let message = format!("{}: an index takes no input flags", index.name.display());
            ensure!(*options == SideOptions::default(), Usage(message));
            if let Some(to) = self.crs.to_crs.as_ref().filter(|_| !self.assume_same_crs) {
                check_index_crs(&index.name, index.crs(), to)?;
            }
        }
        let inputs =
            || sides.iter().filter(|(_, index)| index.is_none()).map(|(options, _)| options);
        let has_flags =
            self.input.are_given() || self.crs.crs.is_some() || self.crs.to_crs.is_some();
        ensure!(
            !has_flags || inputs().next().is_some(),
            Usage("the input flags, such as --crs and --to-crs, describe input files, and only indexes are given".into())
        );
        ensure!(
            self.crs.crs.is_none() || inputs().any(|it| it.crs.is_none()),
            Usage(
                "--crs has no effect, because each input file has --left-crs or --right-crs".into()
            )
        );
        ensure!(
            self.input.lat_lon.is_none() || inputs().any(|it| it.read.geometry.is_none()),
            Usage(
                "--lat-lon has no effect, because each input file has its own geometry flag".into()
            )
        );
        Ok(())
    }

    /// Returns a warning if the join is probably a mistake.
    fn find_mistake(&self, left: &Side, right: Option<&Side>) -> Option<Message> {
        let question = if self.nearest.is_some() { Question::nearest() } else { Question::join() };
        let left = left.footprint()?;
        let right = right.map_or(Some(left.clone()), Side::footprint)?;
        question.distance(self.within_distance).metres(self.metres).check(&left, &right)
    }

    fn has_distance(&self) -> bool {
        self.within_distance.is_some() || self.nearest.is_some()
    }

    fn requirements(&self) -> Requirements {
        // In `--with`, `left.name` may mean the column `name`, or a column with exactly that name.
        let unqualified = |name: &String| {
            ["left.", "right."].iter().find_map(|side| name.strip_prefix(side)).map(str::to_owned)
        };
        let names =
            self.output.with.iter().flat_map(|name| [Some(name.clone()), unqualified(name)]);
        let is_intersection =
            self.predicate.unwrap_or_default() == Predicate::Intersects && !self.has_distance();
        Requirements {
            needs_index: !is_intersection || self.output.shows_objects(),
            boxes: self.boxes,
            metres: self.metres,
            to_crs: self.crs.to_crs.clone(),
            columns: names.flatten().collect(),
        }
    }

    fn join<'a>(&self, left: &'a Side, right: Option<&'a Side>) -> twolayer::Join<'a> {
        let mut join =
            right.map_or_else(|| twolayer::self_join(left), |right| twolayer::join(left, right));
        join = match self.strategy {
            Some(Strategy::Sweep) => join.strategy(JoinStrategy::Sweep),
            Some(Strategy::Probe) => join.strategy(JoinStrategy::Probe),
            None => join,
        };
        join = self.within_distance.map_or(join, |distance| join.within_distance(distance));
        join = self.nearest.map_or(join, |k| join.nearest(k).ties(self.ties));
        join = join.predicate(self.predicate.unwrap_or_default());
        join.boxes(self.boxes).metres(self.metres).assume_same_crs(self.assume_same_crs)
    }

    fn write_result(
        &self,
        left: &Side,
        right: Option<&Side>,
        output: &mut ResultWriter,
    ) -> Result<()> {
        let join = self.join(left, right);
        // Planning always comes first, so that an invalid join is reported before the header is
        // written.
        let plan = join.explain()?;
        let sides = Vec::from_iter([left].into_iter().chain(right));
        advice::check_columns(&self.output.with, &sides)?;
        if let Some(warning) =
            (!self.common.quiet).then(|| self.find_mistake(left, right)).flatten()
        {
            self.common
                .note(format_args!("warning: {}", advice::with_side_flags(&warning, &sides)));
        }
        // Pairs that are printed to the terminal would garble the bar, and show progress anyway.
        let has_room_for_bar =
            self.output.count || self.explain || !output.destination().is_terminal();
        let progress = ProgressBar::new("Joining", !self.common.quiet && has_room_for_bar);
        let report = |fraction| progress.set(fraction);
        let (join, limit) = (join.progress(&report), self.output.limit());
        if self.explain {
            let tally = plan.refines.then(|| join.tally()).transpose()?;
            drop(progress);
            let tally = tally.map(|tally| format!("{tally}\n")).unwrap_or_default();
            return Ok(output.write(format!("{plan}\n{tally}").as_bytes())?);
        }
        if self.output.count {
            let count =
                if limit == u64::MAX { join.count()? } else { write::count_up_to(join, limit)? };
            drop(progress);
            return write_count(output, count);
        }
        write::pairs(join, left, right, self.has_distance(), self.boxes, limit, output)
    }
}
