//! One range query, and the choice of the path that answers it.

use super::extent::check_metres;
use super::region::{self, RefineCounts, RegionTest};
use super::window::WindowQuery;
use crate::exec::collect::{CollectHits, Collector, Count};
use crate::exec::filter::{Filter, Filtered};
use crate::exec::stop::{Flow, Stop, into_result};
use crate::exec::tally::Tally;
use crate::geometry::metric::Metric;
use crate::wal::Snapshot;
use crate::{Error, Predicate, Rect, Region, Result};

/// What a range query asks about its region.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RangeOptions {
    pub(crate) predicate: Predicate,
    /// If set, the hits are the objects within this distance of the region.
    pub(crate) distance: Option<f64>,
    /// Whether each stored shape is replaced by its bounding box.
    pub(crate) boxes: bool,
    pub(crate) metres: bool,
}

impl RangeOptions {
    /// Whether a window query with these options asks only which bounding boxes intersect it.
    #[inline(always)]
    pub(crate) fn needs_only_boxes(&self, snapshot: &Snapshot) -> bool {
        self.predicate == Predicate::Intersects
            && self.distance.is_none()
            && !self.metres
            && (self.boxes || !snapshot.has_shapes)
    }
}

/// A range query that is ready to run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RangeQuery<'a, 'q> {
    pub(crate) snapshot: &'a Snapshot,
    pub(crate) filter: Option<&'a Filter>,
    pub(crate) region: Region<'q>,
    pub(crate) options: RangeOptions,
}

impl<'a> RangeQuery<'a, '_> {
    /// Gives `collector` the hits.
    pub(crate) fn run(self, collector: &mut impl Collector<'a>) -> Flow {
        match self.plain_window() {
            Some(window) => self.run_window(window, collector),
            None => self.run_general(collector, &mut RefineCounts::default()),
        }
    }

    #[inline(always)]
    fn run_window(self, Rect(window): &Rect, collector: &mut impl Collector<'a>) -> Flow {
        let Snapshot { segments, level, .. } = self.snapshot;
        let query = WindowQuery { segments, only_grid: None, window, collector };
        level.run(query).map_err(Stop::in_segment(self.snapshot.base()))
    }

    pub(crate) fn count(self) -> Result<u64> {
        let mut count = Count(0);
        into_result(self.run(&mut count)).map(|()| count.0)
    }

    /// Counts the hits, and the exact tests that finding them took.
    pub(crate) fn tally(self) -> Result<Tally> {
        if self.plain_window().is_some() {
            return self.count().map(Tally::of_boxes);
        }
        let (mut count, mut refined) = (Count(0), RefineCounts::default());
        into_result(self.run_general(&mut count, &mut refined))?;
        let RefineCounts { exact_tests, rejected } = refined;
        Ok(Tally { candidates: count.0 + rejected, exact_tests, results: count.0 })
    }

    /// The query's window, if all that the query asks is which bounding boxes intersect it.
    #[inline(always)]
    pub(crate) fn plain_window(&self) -> Option<&Rect> {
        let is_plain = self.filter.is_none() && self.options.needs_only_boxes(self.snapshot);
        self.region.as_window().filter(|_| is_plain)
    }

    /// This is not inlined, so that plain window queries do not pay for its stack frame.
    #[inline(never)]
    fn run_general(self, collector: &mut impl Collector<'a>, counts: &mut RefineCounts) -> Flow {
        let (Some(filter), level) = (self.filter, self.snapshot.level) else {
            return self.run_region(collector, counts);
        };
        let mut filtered = Filtered {
            filter,
            collect: &mut |segment, hits| level.run(CollectHits { collector, segment, hits }),
        };
        let query = Self { filter: None, ..self };
        match query.plain_window() {
            Some(window) => query.run_window(window, &mut filtered),
            None => query.run_region(&mut filtered, counts),
        }
    }

    fn run_region(self, collector: &mut impl Collector<'a>, counts: &mut RefineCounts) -> Flow {
        match self.region_test()? {
            Some(test) => region::walk(self.snapshot, &test, collector, counts),
            None => Ok(()),
        }
    }
}

impl<'q> RangeQuery<'_, 'q> {
    /// Checks the options and makes the test. Returns `None` if the query can have no hits.
    #[inline]
    fn region_test(self) -> Result<Option<RegionTest<'q>>> {
        let Self { snapshot, region, options, .. } = self;
        let RangeOptions { predicate, distance, boxes, metres } = options;
        if metres {
            check_metres(snapshot)?;
        }
        let metric = Metric::of(metres);
        match distance {
            None => RegionTest::of_predicate(snapshot, region, predicate, metric, boxes),
            Some(distance) if predicate == Predicate::Intersects => {
                RegionTest::of_distance(snapshot, region, distance, metric, boxes)
            }
            Some(_) => Err(Error::InvalidOption {
                option: "predicate",
                expected: "none in a search by distance",
                found: predicate.to_string(),
            }),
        }
    }
}
