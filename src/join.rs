//! [`Join`], the public builder of a spatial join, and [`JoinSide`], the things that it can join.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, PoisonError};

use twolayer_crs::same_crs;

use crate::exec::collect::{PairRow, RowPairs};
use crate::exec::filter::Filter;
use crate::exec::join::{Condition, JoinInput, JoinMonitor, PairTest, PhysicalPlan, Slice};
use crate::exec::nearest::NearestOptions;
use crate::exec::stop::{Flow, Stop};
use crate::geometry::metric::{Metric, check_distance};
use crate::{
    Aggregate, Error, JoinPlan, JoinStrategy, Predicate, Rect, Result, Shape, Tally, Totals,
};

/// Starts a join that finds each pair of a left object and a right object that intersect.
///
/// Each side may be an index or a slice of boxes or shapes. In a slice, an object's id is its
/// position.
///
/// ```
/// use twolayer::Rect;
///
/// let parks = [Rect::new(0.0, 0.0, 4.0, 4.0)?, Rect::new(6.0, 0.0, 9.0, 4.0)?];
/// let trees = [Rect::point(5.0, 1.0)?, Rect::point(4.0, 1.0)?];
/// assert_eq!(twolayer::join(&parks, &trees).pairs()?, [(0, 1)]);
/// # Ok::<(), twolayer::Error>(())
/// ```
pub fn join<'a>(left: impl Into<JoinSide<'a>>, right: impl Into<JoinSide<'a>>) -> Join<'a> {
    Join { right: Some(right.into()), ..self_join(left) }
}

/// Starts a join that finds each pair of two different objects of one side that intersect.
///
/// Each pair comes once, with the smaller id first. With a predicate that is not symmetric, or with
/// [`nearest`](Join::nearest), pairs are ordered instead, and both orders may occur.
///
/// ```
/// use twolayer::Rect;
///
/// let plots = [Rect::new(0.0, 0.0, 2.0, 2.0)?, Rect::point(9.0, 9.0)?, Rect::point(1.0, 1.0)?];
/// assert_eq!(twolayer::self_join(&plots).pairs()?, [(0, 2)]);
/// # Ok::<(), twolayer::Error>(())
/// ```
pub fn self_join<'a>(side: impl Into<JoinSide<'a>>) -> Join<'a> {
    Join {
        left: side.into(),
        right: None,
        predicate: Predicate::Intersects,
        distance: None,
        k: None,
        ties: false,
        distinct: false,
        boxes: false,
        metres: false,
        strategy: None,
        assume_same_crs: false,
        monitor: JoinMonitor::default(),
    }
}

/// A spatial join, made by [`Index::join`](crate::Index::join),
/// [`Index::self_join`](crate::Index::self_join), [`join()`] or [`self_join`].
///
/// The join runs on the current rayon pool when its pairs are counted, collected or visited. Each
/// pair comes once, in no particular order. The time is about linear in the sizes of the two sides
/// and of the result.
///
/// Indexes are read in place. A slice takes 24 to 72 more bytes for each object, unless it is
/// first indexed in memory. That happens to the smaller of two slices, to the right side of a nearest
/// join, and in a self-join. If the join needs shapes, a predicate or distances, it can also happen
/// to a slice that is not much longer than the other side. [`explain`](Self::explain) tells.
///
/// To join more objects than fit in memory, pass them as slices of about a million at a time.
///
/// ```
/// use twolayer::{Predicate, Rect, Shape};
///
/// let zones = [Shape::from_wkt("POLYGON ((0 0, 4 0, 0 4, 0 0))")?];
/// let points = [Rect::point(1.0, 1.0)?, Rect::point(7.0, 0.0)?];
///
/// let join = twolayer::join(&points, &zones);
/// assert_eq!(join.predicate(Predicate::Within).pairs()?, [(0, 0)]);
/// assert_eq!(join.within_distance(3.0).count()?, 2);
/// assert_eq!(twolayer::join(&points[1..], &zones).nearest(1).distances()?, [(0, 0, 3.0)]);
/// # Ok::<(), twolayer::Error>(())
/// ```
///
/// # Errors
/// Each method that runs the join can fail with:
/// - [`CrsMismatch`](Error::CrsMismatch) if two indexes have different coordinate reference
///   systems;
/// - [`InvalidRect`](Error::InvalidRect) for an infinite box in a slice;
/// - [`InvalidOption`](Error::InvalidOption) for a distance that is negative or NaN, for a
///   predicate together with a distance or `nearest`, or for `ties` without `nearest`;
/// - [`NotGeographic`](Error::NotGeographic) for metres, if a side is not in longitude and
///   latitude;
/// - [`Damaged`](Error::Damaged) or [`Cancelled`](Error::Cancelled).
#[derive(Clone, Copy)]
#[must_use = "a join does nothing until it is counted, collected or visited"]
pub struct Join<'a> {
    left: JoinSide<'a>,
    /// `None` in a self-join.
    right: Option<JoinSide<'a>>,
    predicate: Predicate,
    distance: Option<f64>,
    /// The number of neighbours, in a nearest join.
    k: Option<usize>,
    ties: bool,
    distinct: bool,
    boxes: bool,
    metres: bool,
    strategy: Option<JoinStrategy>,
    assume_same_crs: bool,
    monitor: JoinMonitor<'a>,
}

impl<'a> Join<'a> {
    /// Finds the pairs for which "left *predicate* right" is true, instead of those that intersect.
    pub fn predicate(self, predicate: Predicate) -> Self {
        Self { predicate, ..self }
    }

    /// Finds the pairs that are at most this far apart, instead of those that intersect.
    pub fn within_distance(self, distance: f64) -> Self {
        Self { distance: Some(distance), ..self }
    }

    /// Pairs each left object with its `k` nearest right objects. If
    /// [`within_distance`](Self::within_distance) is also set, it limits how far away they may be.
    ///
    /// The pairs of one left object come together, sorted by distance and then by id.
    pub fn nearest(self, k: usize) -> Self {
        Self { k: Some(k), ..self }
    }

    /// Sets whether a [`nearest`](Self::nearest) join also keeps every object that is exactly as
    /// far away as the `k`th.
    pub fn ties(self, ties: bool) -> Self {
        Self { ties, ..self }
    }

    /// Sets whether to leave out each pair whose two objects have the same id.
    ///
    /// This suits two [selections](crate::Selection) of one index, where an object may be on both
    /// sides. In a nearest join, such an object does not count among its own `k` neighbours.
    pub fn distinct(self, distinct: bool) -> Self {
        Self { distinct, ..self }
    }

    /// Sets whether to compare only bounding boxes, on both sides, and skip the exact test.
    ///
    /// This is faster, but may return pairs whose shapes do not meet the condition.
    pub fn boxes(self, boxes: bool) -> Self {
        Self { boxes, ..self }
    }

    /// Sets whether distances are in metres along great circles. See
    /// [`Search::metres`](crate::Search::metres).
    pub fn metres(self, metres: bool) -> Self {
        Self { metres, ..self }
    }

    /// Uses this strategy instead of the one that suits the sizes of the sides. The pairs are the
    /// same. Nearest joins, and joins by a distance in metres, probe if they cannot use it.
    pub fn strategy(self, strategy: JoinStrategy) -> Self {
        Self { strategy: Some(strategy), ..self }
    }

    /// Sets whether to join two indexes even if their coordinate reference systems differ. No
    /// coordinates are converted.
    pub fn assume_same_crs(self, assume_same_crs: bool) -> Self {
        Self { assume_same_crs, ..self }
    }

    /// Makes the join call `report` with the fraction of its work that is done, from 0 to 1. The
    /// calls are frequent, and may come from any thread.
    pub fn progress(self, report: &'a (dyn Fn(f64) + Sync)) -> Self {
        Self { monitor: JoinMonitor { progress: Some(report), ..self.monitor }, ..self }
    }

    /// Makes the join fail with [`Cancelled`](Error::Cancelled) soon after any thread sets `flag`.
    ///
    /// The indexing of a slice, if the join needs that, is not interrupted.
    pub fn cancel_on(self, flag: &'a AtomicBool) -> Self {
        Self { monitor: JoinMonitor { cancel: Some(flag), ..self.monitor }, ..self }
    }

    /// Returns a description of how the join would run, without running it.
    pub fn explain(self) -> Result<JoinPlan> {
        self.plan()?.explain()
    }

    /// Returns the number of pairs, without reading their ids or holding them in memory.
    pub fn count(self) -> Result<u64> {
        Ok(self.tally()?.results)
    }

    /// Returns the number of pairs, and the number of exact geometry tests that the join needed.
    pub fn tally(self) -> Result<Tally> {
        self.plan()?.tally(self.monitor)
    }

    /// Returns every pair, as the left id and the right id. This takes 16 bytes for each pair.
    pub fn pairs(self) -> Result<Vec<(u64, u64)>> {
        self.collect()
    }

    /// Returns every pair, as the left id, the right id and their distance. The distance is 0
    /// unless the join is by distance or nearest.
    pub fn distances(self) -> Result<Vec<(u64, u64, f64)>> {
        self.collect()
    }

    /// Calls `visitor` with the left id and the right id of each pair, until it returns
    /// [`ControlFlow::Break`]. The calls come from several threads at once.
    ///
    /// Memory does not grow with the number of pairs, because the join waits for a slow visitor.
    /// After a break, each other thread may still deliver the rest of its current chunk.
    pub fn visit(self, visitor: impl Fn(u64, u64) -> ControlFlow<()> + Sync) -> Result<()> {
        self.visit_chunks(|pairs| pairs.iter().try_for_each(|&(left, right)| visitor(left, right)))
    }

    /// Works like [`visit`](Self::visit), but passes up to a few thousand pairs at a time.
    ///
    /// This suits a visitor that takes a lock or updates an atomic, because it then does so rarely.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use std::sync::Mutex;
    /// use twolayer::Rect;
    ///
    /// let zones = [Rect::new(0.0, 0.0, 4.0, 4.0)?, Rect::new(6.0, 0.0, 9.0, 4.0)?];
    /// let points = [Rect::point(1.0, 1.0)?, Rect::point(2.0, 2.0)?];
    ///
    /// let points_in_zone = Mutex::new([0; 2]);
    /// twolayer::join(&zones, &points).visit_chunks(|pairs| {
    ///     let mut counts = points_in_zone.lock().unwrap();
    ///     pairs.iter().for_each(|&(zone, _)| counts[zone as usize] += 1);
    ///     ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(points_in_zone.into_inner().unwrap(), [2, 0]);
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    pub fn visit_chunks(
        self,
        visitor: impl Fn(&[(u64, u64)]) -> ControlFlow<()> + Sync,
    ) -> Result<()> {
        self.stream_pairs(&visitor)
    }

    /// Works like [`visit_chunks`](Self::visit_chunks), with each pair's
    /// [distance](Self::distances).
    pub fn visit_distance_chunks(
        self,
        visitor: impl Fn(&[(u64, u64, f64)]) -> ControlFlow<()> + Sync,
    ) -> Result<()> {
        self.stream_distances(&visitor)
    }

    /// Works like [`visit_chunks`](Self::visit_chunks), with row numbers instead of ids. Use it to
    /// read the attributes or the shapes of the pairs.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use twolayer::{Builder, Rect, Value, payload_of};
    ///
    /// let mut builder = Builder::in_memory("zones").fields(["name"]);
    /// builder.add_with(7, Rect::new(0.0, 0.0, 4.0, 4.0)?, &payload_of([Some("Harbour")]))?;
    /// let zones = builder.into_index()?;
    ///
    /// zones.join(&[Rect::point(1.0, 1.0)?]).visit_row_chunks(|pairs| {
    ///     let names = zones.column_at("name", pairs.left).expect("the index is in memory");
    ///     assert_eq!((names.get(0), pairs.right), (Value::Text("Harbour"), &[0][..]));
    ///     ControlFlow::Continue(())
    /// })?;
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    pub fn visit_row_chunks(
        self,
        visitor: impl Fn(RowPairs<'_>) -> ControlFlow<()> + Sync,
    ) -> Result<()> {
        self.stream_rows(true, &|pairs| visitor(pairs).continue_value().ok_or(Stop::Requested))
    }

    /// Adds the pairs to the totals of each object of the side `per`.
    ///
    /// The threads add their pairs as they find them, so memory does not grow with the number of
    /// pairs. To join with more objects than fit in memory, pass the same `totals` for each slice
    /// of them. With no `aggregates`, the totals only [count](Totals::count) the pairs, which is
    /// enough for a semi join or an anti join. If a self-join gives each pair once, the pair counts
    /// for both of its objects.
    ///
    /// ```
    /// use twolayer::{Aggregate, AttributeType, Column, Rect, Side, Source, Totals, Value, Values};
    ///
    /// let zones = [Rect::new(0.0, 0.0, 4.0, 4.0)?, Rect::new(6.0, 0.0, 9.0, 4.0)?];
    /// let trips = [Rect::point(1.0, 1.0)?, Rect::point(2.0, 2.0)?];
    /// let fares = Column::from_parts(AttributeType::Float, Values::F64(vec![10.0, 14.0]), None)?;
    ///
    /// let (mean_fare, mut totals) = (Aggregate::Mean(Source::Given("fare", &fares)), Totals::default());
    /// twolayer::join(&trips, &zones).aggregate(Side::Right, &[mean_fare], &mut totals)?;
    /// assert_eq!([totals.count(0), totals.count(1)], [2, 0]);
    /// assert!(totals.columns(&[0, 1])?[0].iter().eq([Value::Float(12.0), Value::Null]));
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    ///
    /// # Errors
    /// Besides those of any join:
    /// - [`InvalidColumn`](Error::InvalidColumn) if the other side lacks the source of an
    ///   aggregate, or if a sum or a mean is not of numbers;
    /// - [`InvalidOption`](Error::InvalidOption) if `totals` has been used with other aggregates,
    ///   or for a side of another size.
    ///
    /// If the join fails after it has started, `totals` includes some of its pairs.
    pub fn aggregate(
        self,
        per: Side,
        aggregates: &[Aggregate<'_>],
        totals: &mut Totals,
    ) -> Result<()> {
        let sides = [self.left, self.right.unwrap_or(self.left)].map(|side| side.input);
        let (own, other) = (per as usize, per.other() as usize);
        let totals = totals.share(sides[own].row_limit() as usize, sides[other], aggregates)?;
        let is_unordered =
            self.right.is_none() && self.k.is_none() && self.predicate.is_symmetric();
        self.stream_rows(totals.reads_distances(), &|RowPairs { left, right, distances }| {
            let rows = [left, right];
            totals.add(rows[own], rows[other], distances)?;
            if is_unordered {
                totals.add(rows[other], rows[own], distances)?;
            }
            Ok(())
        })
    }

    // These three are not generic, so the join is compiled in this crate and not in the user's.
    #[inline(never)]
    fn stream_rows(
        self,
        reads_distances: bool,
        deliver: &(dyn Fn(RowPairs<'_>) -> Flow + Sync),
    ) -> Result<()> {
        self.plan()?.stream_rows(self.monitor, reads_distances, deliver).map(drop)
    }

    #[inline(never)]
    fn stream_pairs(self, visitor: ChunkVisitor<'_, (u64, u64)>) -> Result<()> {
        self.stream(visitor)
    }

    #[inline(never)]
    fn stream_distances(self, visitor: ChunkVisitor<'_, (u64, u64, f64)>) -> Result<()> {
        self.stream(visitor)
    }

    fn stream<T: PairRow>(self, visitor: ChunkVisitor<'_, T>) -> Result<()> {
        let deliver = |rows: &[T]| visitor(rows).continue_value().ok_or(Stop::Requested);
        self.plan()?.stream(self.monitor, &deliver)
    }

    fn collect<T: PairRow>(self) -> Result<Vec<T>> {
        let rows = Mutex::new(Vec::new());
        self.stream(&|chunk: &[T]| {
            rows.lock().unwrap_or_else(PoisonError::into_inner).extend_from_slice(chunk);
            ControlFlow::Continue(())
        })?;
        Ok(rows.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// Checks the options, and plans the join.
    fn plan(self) -> Result<PhysicalPlan<'a>> {
        self.check_coordinates()?;
        let Self { predicate, ties, boxes, .. } = self;
        let distance = self.distance.map(|it| check_distance("distance", it)).transpose()?;
        if predicate != Predicate::Intersects && (distance.is_some() || self.k.is_some()) {
            let (expected, found) =
                ("none in a join by distance or nearest", predicate.to_string());
            return Err(Error::InvalidOption { option: "predicate", expected, found });
        }
        if ties && self.k.is_none() {
            let (expected, found) = (
                "a nearest join, since only neighbours can tie",
                "a join of another kind".to_owned(),
            );
            return Err(Error::InvalidOption { option: "ties", expected, found });
        }
        let (metric, max_distance) = (Metric::of(self.metres), distance.unwrap_or(f64::INFINITY));
        let (left, right) =
            (self.left.selected()?, self.right.map(JoinSide::selected).transpose()?);
        if let Some(k) = self.k {
            let options = NearestOptions { k, ties, max_distance, metric, boxes };
            return Ok(
                PhysicalPlan::nearest(left, right, self.strategy, options).distinct(self.distinct)
            );
        }
        let condition =
            distance.map_or(Condition::Predicate(predicate), |it| Condition::Within(metric, it));
        let has_shapes = !boxes && self.sides().any(JoinInput::has_shapes);
        let needs_test = has_shapes || condition != Condition::Predicate(Predicate::Intersects);
        let test = needs_test.then_some(PairTest { condition, boxes: !has_shapes });
        Ok(PhysicalPlan::pairs(left, right, self.strategy, test).distinct(self.distinct))
    }

    fn sides(self) -> impl Iterator<Item = JoinInput<'a>> {
        [self.left].into_iter().chain(self.right).map(|side| side.input)
    }

    /// Fails if the sides are in different CRSs, or if metres make no sense for one of them.
    fn check_coordinates(self) -> Result<()> {
        if let (JoinInput::Index(left), Some(JoinInput::Index(right))) =
            (self.left.input, self.right.map(|side| side.input))
            && let (Some(left_crs), Some(right_crs)) = (left.crs(), right.crs())
            && !self.assume_same_crs
            && !same_crs(left_crs, right_crs)
        {
            return Err(Error::CrsMismatch {
                left: left.name().to_owned(),
                left_crs: left_crs.to_owned(),
                right: right.name().to_owned(),
                right_crs: right_crs.to_owned(),
            });
        }
        self.sides().filter(|_| self.metres).try_for_each(JoinInput::check_metres)
    }
}

type ChunkVisitor<'v, T> = &'v (dyn Fn(&[T]) -> ControlFlow<()> + Sync);

impl fmt::Debug for Join<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Join")
            .field("left", &self.left.input.len())
            .field("right", &self.right.map(|side| side.input.len()))
            .finish_non_exhaustive()
    }
}

/// The name of one of the two sides of a join.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// The first side, which is the subject of the predicate.
    Left,
    /// The second side, in which a nearest join finds the neighbours.
    Right,
}

impl Side {
    /// The left side and the right side.
    pub const BOTH: [Self; 2] = [Self::Left, Self::Right];

    /// Returns the opposite side.
    pub fn other(self) -> Self {
        Self::BOTH[1 - self as usize]
    }

    /// Returns `left` or `right`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Left => "left",
            Self::Right => "right",
        }
    }
}

/// One side of a join. It is made from an [`&Index`](crate::Index) or a
/// [`&Selection`](crate::Selection). It can also be made from a slice, an array or a vector of
/// [`Rect`]s or [`Shape`]s, whose ids are then their positions.
#[derive(Clone, Copy, Debug)]
pub struct JoinSide<'a> {
    pub(crate) input: JoinInput<'a>,
    pub(crate) filter: Option<&'a Filter>,
}

impl<'a> JoinSide<'a> {
    /// Returns the side without the objects that fail its condition.
    fn selected(self) -> Result<JoinInput<'a>> {
        self.filter.map_or(Ok(self.input), |filter| filter.apply().map(JoinInput::Index))
    }
}

/// Implements `From` for slices, arrays and vectors of each type of item.
macro_rules! join_sides_from {
    ($($item:ty => $input:path),*) => {$(
        impl<'a> From<&'a [$item]> for JoinSide<'a> {
            fn from(items: &'a [$item]) -> Self {
                Self { input: JoinInput::Slice($input(items)), filter: None }
            }
        }

        impl<'a, const N: usize> From<&'a [$item; N]> for JoinSide<'a> {
            fn from(items: &'a [$item; N]) -> Self {
                Self { input: JoinInput::Slice($input(items)), filter: None }
            }
        }

        impl<'a> From<&'a Vec<$item>> for JoinSide<'a> {
            fn from(items: &'a Vec<$item>) -> Self {
                Self { input: JoinInput::Slice($input(items)), filter: None }
            }
        }
    )*};
}

join_sides_from!(Rect => Slice::Boxes, Shape => Slice::Shapes);
