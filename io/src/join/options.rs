//! The options of a join, and which of them can be combined.

use std::num::NonZeroUsize;

use twolayer::{JoinSide, JoinStrategy, Predicate, Side};

use super::aggregate_spec::AggregateSpec;
use super::filter::{Filter, Filters};
use super::kind::JoinKind;
use crate::error::{Error, Result};
use crate::message::{Message, OptionName, message};
use crate::output::{GEOMETRY, unqualified};

/// What a [`Join`](super::Join) looks for. The default finds the pairs that intersect.
///
/// The options up to `assume_same_crs` mean what the methods of [`twolayer::Join`] mean.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct JoinOptions {
    /// The pairs are those for which "left *predicate* right" is true. It cannot be combined with a
    /// `distance` or with `nearest`.
    pub predicate: Predicate,
    /// The greatest distance between the two objects of a pair.
    pub distance: Option<f64>,
    /// The number of nearest right objects to pair each left object with.
    pub nearest: Option<usize>,
    /// Whether `nearest` also keeps the objects that are exactly as far away as the last.
    pub ties: bool,
    /// Whether `distance` and `nearest` measure in metres along great circles.
    pub metres: bool,
    /// Whether each shape is replaced by its bounding box.
    pub boxes: bool,
    /// The strategy, if the sizes of the sides are not to choose it. A sweep cannot be combined
    /// with `nearest` or `metres`.
    pub strategy: Option<JoinStrategy>,
    /// Whether to join the sides even if their coordinate reference systems (CRSs) differ.
    pub assume_same_crs: bool,
    /// The CRS to reproject files to. An index must be in it already.
    pub to_crs: Option<String>,
    /// A [condition](crate::SqlCondition) that a left object must satisfy to take part at all.
    pub left_where: Option<String>,
    /// The same for a right object. In a nearest join, the neighbours are the nearest of those that
    /// satisfy it.
    pub right_where: Option<String>,
    /// Which rows the result has, unless `per` is set.
    pub how: JoinKind,
    /// Gives one row for every object of this side, with the `aggregates` of its matches. It cannot
    /// be combined with a `how` other than the default.
    pub per: Option<Side>,
    /// What to compute for each object of `per`. The default is a count. An aggregate reads a column
    /// of the other side, or `distance`, and its own column has a name such as `sum_fare`.
    pub aggregates: Vec<AggregateSpec>,
    /// The columns to add to each row, named as in
    /// [`OutputOptions::columns`](crate::output::OutputOptions::columns). A row that stands for one
    /// object can have only the columns of its side.
    pub columns: Vec<String>,
    /// Whether an input's `columns` keep their types. Those of a file get the types that they would
    /// have as attributes, and those of an input that is indexed stay in memory whatever their size.
    /// Otherwise they are text, in the file's own spelling.
    pub typed: bool,
    /// Whether `geometry` among the `columns` means the shape, even if an input has a column of that
    /// name, which is usually the shape's encoding.
    pub geometry_is_shape: bool,
    /// The number of rows at which the join ends, without reading more of its input than it must.
    pub limit: Option<u64>,
    /// The number of rows that are gathered before they are joined, or fewer if they take more than
    /// 64 bytes each. The default is 2²⁰. A smaller number takes less memory, but more time.
    pub batch_rows: Option<NonZeroUsize>,
}

impl JoinOptions {
    /// Fails if an option would have no effect, or contradicts another.
    pub(super) fn check(&self) -> Result<()> {
        use OptionName::{Aggregate, Distance, How, Metres, Nearest, Per, Ties};
        let cause = if self.ties && self.nearest.is_none() {
            let middle = " includes the objects that tie with the last of ";
            message![Ties, middle, Nearest, ", which is not given"]
        } else if self.metres && !self.has_distance() {
            message![Metres, " applies only to ", Distance, " and ", Nearest]
        } else if self.predicate != Predicate::Intersects && self.has_distance() {
            message![OptionName::Predicate, " cannot be used with ", Distance, " or ", Nearest]
        } else if self.strategy == Some(JoinStrategy::Sweep)
            && (self.nearest.is_some() || self.metres)
        {
            let sweep = Message::example(OptionName::Strategy, "sweep");
            message![sweep, " cannot be used with ", Nearest, " or ", Metres]
        } else if self.distance.is_some_and(|it| it.is_nan() || it < 0.0) {
            message![Distance, " must be a number from 0 up"]
        } else if self.per.is_some() && self.how != JoinKind::Inner {
            message![Message::example(How, self.how.name()), " cannot be used with ", Per]
        } else if self.per.is_none() && !self.aggregates.is_empty() {
            message![Aggregate, " needs ", Per, ", which says whose matches to aggregate"]
        } else {
            return Ok(());
        };
        Err(Error::invalid_option(cause))
    }

    /// Parses the conditions.
    pub(super) fn filters(&self) -> Result<Filters> {
        let parse = |option, text: &Option<String>| {
            text.as_deref().map(|it| Filter::parse(option, it)).transpose()
        };
        Ok([
            parse(OptionName::LeftWhere, &self.left_where)?,
            parse(OptionName::RightWhere, &self.right_where)?,
        ])
    }

    /// Returns whether both sides have the same condition, or neither has any.
    pub(super) fn has_one_condition(&self) -> bool {
        self.left_where == self.right_where
    }

    /// Returns whether the rows are the pairs and nothing else.
    pub(super) fn gives_only_pairs(&self) -> bool {
        self.how == JoinKind::Inner && self.per.is_none()
    }

    /// Returns the side of the objects, if each row stands for one object and not for a pair.
    pub(super) fn only_side(&self) -> Option<Side> {
        self.per.or(matches!(self.how, JoinKind::Semi | JoinKind::Anti).then_some(Side::Left))
    }

    /// Returns whether the rows show the objects of a side.
    pub(super) fn shows(&self, side: Side) -> bool {
        self.only_side().is_none_or(|only| only == side)
    }

    /// Returns whether each pair comes with its distance.
    pub(super) fn has_distance(&self) -> bool {
        self.distance.is_some() || self.nearest.is_some()
    }

    /// Returns the names of the columns to keep from an input that has them. `left.name` may mean
    /// the column `name`, or a column with exactly that name.
    pub(super) fn columns_to_keep(&self) -> Vec<String> {
        let readings = self.columns.iter().flat_map(|name| {
            [Some(&**name), Side::BOTH.iter().find_map(|side| unqualified(name, side.name()))]
        });
        let is_shape = |name: &str| self.geometry_is_shape && name.eq_ignore_ascii_case(GEOMETRY);
        readings.flatten().filter(|name| !is_shape(name)).map(str::to_owned).collect()
    }

    /// Returns the engine's join with these options. A self-join has no `right`.
    pub(super) fn join<'a>(
        &self,
        left: JoinSide<'a>,
        right: Option<JoinSide<'a>>,
    ) -> twolayer::Join<'a> {
        let mut join =
            right.map_or_else(|| twolayer::self_join(left), |right| twolayer::join(left, right));
        join = self.strategy.map_or(join, |strategy| join.strategy(strategy));
        join = self.distance.map_or(join, |distance| join.within_distance(distance));
        join = self.nearest.map_or(join, |k| join.nearest(k).ties(self.ties));
        join = join.predicate(self.predicate).boxes(self.boxes).metres(self.metres);
        join.assume_same_crs(self.assume_same_crs)
    }
}
