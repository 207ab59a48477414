//! A region and a predicate, as tests of tiles and of objects.

use super::{Disk, Search, WrappingWindow};
use crate::exec::refine::{
    BoxedResult, Operand, Prepared, by_boxes, by_shapes, disk_by_boxes, disk_by_shapes,
};
use crate::geometry::Form;
use crate::geometry::bbox::Xy;
use crate::geometry::bbox::{BBox, FINITE, covers, intersection, intersects};
use crate::geometry::metric::{Metric, Windows, check_on_earth, x_span};
use crate::segment::Segment;
use crate::{Error, Index, Predicate, Rect, Result};

pub(super) struct Question<'a> {
    /// The box of every hit meets one of these.
    pub(super) windows: Windows,
    outline: Outline<'a>,
    predicate: Predicate,
    boxes: bool,
}

enum Outline<'a> {
    Shape(Operand<'a>),
    Disk(Xy, f64, Metric),
}

pub(super) const NO_SPAN: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

/// The ranges in x that a region has between two heights.
pub(super) struct XSpans {
    /// One that holds it. Going up, these grow and then shrink, and each holds or lies in the last.
    pub(super) outer: [f64; 2],
    /// One that it holds at every height. It is inverted if there is none, or none worth knowing.
    pub(super) inner: [f64; 2],
}

/// Of the objects whose boxes meet a region: how many took an exact test, and how many were no hits.
#[derive(Default)]
pub(super) struct Tests {
    pub(super) exact: u64,
    pub(super) failed: u64,
}

impl<'a> Question<'a> {
    /// The question of a search, or `None` if it plainly has no hits.
    #[inline]
    pub(super) fn new(search: Search<'_, 'a>) -> Result<Option<Self>> {
        let Search { index, region, options } = search;
        let metric = Metric::of(options.metres);
        if options.metres {
            index.check_metres()?;
        }
        let (windows, outline) = match region.0 {
            Form::Disk(Disk { x, y, radius }) => {
                if options.metres {
                    check_on_earth(index.file().path(), "the centre", &[x, y, x, y])?;
                }
                (metric.windows(&[x, y, x, y], radius), Outline::Disk([x, y], radius, metric))
            }
            Form::Window(Rect(window)) => {
                let Some(bbox) = finite_part(index, window) else { return Ok(None) };
                (Windows::of([bbox]), Outline::Shape(Operand::of_box(bbox)))
            }
            Form::Geometry(geometry) if geometry.is_empty() => return Ok(None),
            Form::Geometry(geometry) => {
                let Rect(bbox) = Rect::storable(geometry.bbox)?;
                (Windows::of([bbox]), Outline::Shape(Operand::given(geometry)))
            }
            Form::Wrapping(window) => {
                let parts = wrapping_parts(index, window, options.predicate)?;
                if parts.is_empty() {
                    return Ok(None);
                }
                let subject = Operand::made(Prepared::of_boxes(&parts));
                (Windows::of(parts), Outline::Shape(subject))
            }
        };
        let windows = match (&outline, options.predicate) {
            // A box that covers another holds its corner.
            (
                Outline::Shape(Operand { bbox: [x, y, ..], .. }),
                Predicate::Within | Predicate::CoveredBy,
            ) => Windows::of([[*x, *y, *x, *y]]),
            _ => windows,
        };
        Ok(Some(Self { windows, outline, predicate: options.predicate, boxes: options.boxes }))
    }

    /// The centre and the radius, if the region is a disk in the plane.
    #[inline]
    pub(super) fn planar_disk(&self) -> Option<(Xy, f64)> {
        match self.outline {
            Outline::Disk(centre, radius, Metric::Plane) => Some((centre, radius)),
            _ => None,
        }
    }

    /// Whether every object of a segment is a hit whose box meets the window, or the planar disk.
    #[inline]
    pub(super) fn goes_by_boxes(&self, segment: &Segment) -> bool {
        let is_simple = match &self.outline {
            Outline::Shape(subject) => subject.is_plain(),
            Outline::Disk(.., metric) => *metric == Metric::Plane,
        };
        is_simple
            && self.predicate == Predicate::Intersects
            && (self.boxes || !segment.has_shapes())
    }

    #[inline]
    pub(super) fn x_spans(&self, window: &BBox, [low, high]: [f64; 2]) -> XSpans {
        let Some(([x, y], radius)) = self.planar_disk() else {
            return XSpans { outer: [window[0], window[2]], inner: NO_SPAN };
        };
        let outer = x_span(x, radius, (low - y).max(y - high).max(0.0), true);
        XSpans { outer, inner: x_span(x, radius, (y - low).max(high - y), false) }
    }

    /// Whether the objects that lie in `bounds` are all hits or are none, if either is so.
    #[inline]
    pub(super) fn of_all_in(&self, bounds: &BBox) -> BoxedResult<Option<bool>> {
        let around = self.predicate.holds_for_interior();
        Ok(match self.outline {
            Outline::Disk([x, y], radius, metric)
                if metric.at_least(metric.between(&[x, y, x, y], bounds)) > radius =>
            {
                Some(false)
            }
            Outline::Disk(centre, radius, metric) => {
                (metric.at_most(centre, bounds) < radius).then_some(around)
            }
            Outline::Shape(ref window) if window.is_plain() => {
                let counts = matches!(self.predicate, Predicate::Intersects | Predicate::Covers);
                let [xmin, ymin, xmax, ymax] = *bounds;
                let wider = [xmin.next_down(), ymin.next_down(), xmax.next_up(), ymax.next_up()];
                covers(&window.bbox, if counts { bounds } else { &wider }).then_some(around)
            }
            Outline::Shape(ref shape) => shape
                .prepared()?
                .encloses(&intersection(*bounds, FINITE))
                .map(|inside| inside && around),
        })
    }

    /// Whether an object is a hit. Its box meets one of the windows.
    #[inline]
    pub(super) fn is_hit(
        &self,
        segment: &Segment,
        home: usize,
        tests: &mut Tests,
    ) -> BoxedResult<bool> {
        let object = Operand::stored(segment, home, self.boxes)?;
        let decided = match self.outline {
            Outline::Disk([x, y], radius, metric)
                if metric.between(&[x, y, x, y], &object.bbox) > radius =>
            {
                return Ok(false);
            }
            Outline::Disk(centre, radius, metric) => {
                disk_by_boxes(self.predicate, (centre, radius, metric), &object)?
            }
            Outline::Shape(ref shape) => by_boxes(self.predicate, shape, &object)?,
        };
        let is_hit = match (decided, &self.outline) {
            (Some(is_hit), _) => Ok(is_hit),
            (None, &Outline::Disk(centre, radius, metric)) => {
                disk_by_shapes(self.predicate, (centre, radius, metric), &object)
            }
            (None, Outline::Shape(shape)) => by_shapes(self.predicate, shape, &object),
        }?;
        tests.exact += u64::from(decided.is_none());
        tests.failed += u64::from(!is_hit);
        Ok(is_hit)
    }
}

/// A finite window that stands to every object as `window` does, or `None` if that meets none.
fn finite_part(index: &Index, window: BBox) -> Option<BBox> {
    if covers(&FINITE, &window) {
        return Some(window);
    }
    let bounds = index.snapshot.bounds();
    let beyond = |side: usize| {
        let margin = bounds[side].abs() + 1.0;
        if side < 2 { bounds[side] - margin } else { bounds[side] + margin }
    };
    intersects(&bounds, &window)
        .then(|| intersection(intersection(window, std::array::from_fn(beyond)), FINITE))
}

/// Its western and its eastern part, as finite boxes.
fn wrapping_parts(
    index: &Index,
    WrappingWindow([west, south, east, north]): WrappingWindow,
    predicate: Predicate,
) -> Result<Vec<BBox>> {
    if !index.is_geographic() {
        return Err(Error::NotGeographic {
            path: index.file().path().to_owned(),
            what: "a window whose xmin is greater than its xmax wraps across 180°, which needs",
            reason: index
                .crs()
                .map_or("the index has no CRS".to_owned(), |crs| format!("its CRS is {crs}")),
        });
    }
    let numbers = index
        .snapshot
        .bounds()
        .into_iter()
        .chain([west, south, east, north])
        .filter(|it| it.is_finite());
    let far = (2.0 * numbers.fold(360.0, |far: f64, it| far.max(it.abs()))).min(f64::MAX);
    // What strays past the end of the map is still found. But nothing need reach there to cover it.
    let [start, end] = match predicate {
        _ if predicate.holds_for_interior() => [-far, far],
        _ if west > 180.0 => [0.0, 360.0],
        _ => [-180.0, 180.0],
    };
    let parts = [[start, south, east, north], [west, south, end, north]]
        .map(|part| intersection(part, [-far, -far, far, far]));
    Ok(parts.into_iter().filter(|part| intersects(part, part)).collect())
}
