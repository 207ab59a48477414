//! `twolayer join`, which finds pairs of objects in two data sets, or within one.
//!
//! `side` opens each side as an index or reads it from an input file, and `write` prints the pairs.

mod flags;
mod side;
mod write;

use std::path::PathBuf;

use anyhow::{Result, anyhow, ensure};
use clap::{ArgGroup, Args, ValueEnum};
use twolayer::{Error, JoinStrategy, Predicate};
use twolayer_io::output::ResultWriter;
use twolayer_io::{ReadOptions, check_stdin_used_once};

use self::flags::SideFlags;
use self::side::{Requirements, Side};
use crate::command::Common;
use crate::failure::Usage;
use crate::input::InputFlags;
use crate::output::{OutputFlags, write_count};
use crate::progress::ProgressBar;
use crate::{args, output};

/// Prints the pairs of objects that intersect, satisfy another predicate, or are near each other
#[derive(Args)]
#[command(group = ArgGroup::new("distance").multiple(true), after_help = EXAMPLES)]
pub struct Join {
    /// An index, an input file, or - for standard input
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
            self.right.is_some() || right_options == ReadOptions::default(),
            Usage("the --right flags describe RIGHT, which is not given".into())
        );
        self.common.start_threads()?;
        let mut output = self.output.open(paths())?;

        let (shared, requirements) = (self.input.options(), self.requirements());
        let open = |path, own| Side::open(path, own, &shared, &requirements, &self.common);
        let left = open(&self.left, left_options)?;
        let right = self.right.as_ref().map(|path| open(path, right_options)).transpose()?;
        let only_indexes = right.iter().chain([&left]).all(|side| matches!(side, Side::Index(_)));
        ensure!(
            !(only_indexes && self.input.are_given()),
            Usage("the input flags describe input files, and only indexes are given".into())
        );

        self.write_result(&left, right.as_ref(), &mut output).map_err(|error| {
            let advice = match error.downcast_ref() {
                Some(Error::CrsMismatch { .. }) => "; if they agree, use --assume-same-crs",
                Some(Error::NotGeographic { .. }) => "",
                _ => return error,
            };
            let sides = right.iter().chain([&left]);
            anyhow!(sides.fold(format!("{error}{advice}"), |text, side| side.rename(text)))
        })?;
        output::finish(output)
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
