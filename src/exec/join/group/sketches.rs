//! The sketches of a group of neighbouring objects, and sets of those objects as bit masks.

use std::ops::{BitOr, Range};

use twolayer_format::{Block, Frame, Scale};

use crate::geometry::bbox::BBox;
use crate::geometry::metric::WindowSet;
use crate::segment::{Segment, TileRuns};
use crate::simd::{
    ALL_SIDES, Boxes, Kernel, LANES, Level, MAX_STEPS, Simd, Sketch, first_lanes, lanes,
};

/// The most objects in a group.
pub(super) const MAX_GROUP_LEN: usize = MAX_STEPS * LANES;

/// A set of a group's objects. Bit `lane` of mask `step` stands for object `LANES * step + lane`.
#[derive(Clone, Copy, Default)]
pub(super) struct Masks(pub(super) [u32; MAX_STEPS]);

impl Masks {
    /// Returns the number of objects in the set.
    #[inline(always)]
    pub(super) fn count(&self) -> u32 {
        self.0.iter().map(|mask| mask.count_ones()).sum()
    }

    /// Returns a mask with a bit for each step that has any objects.
    #[inline(always)]
    pub(super) fn steps(&self) -> u32 {
        self.0.iter().rev().fold(0, |steps, &mask| steps << 1 | u32::from(mask != 0))
    }

    /// Calls `visit` with the position in the group of each object.
    #[inline(always)]
    pub(super) fn try_for_each<E>(
        &self,
        mut visit: impl FnMut(usize) -> Result<(), E>,
    ) -> Result<(), E> {
        lanes(self.steps()).try_for_each(|step| {
            lanes(self.0[step]).try_for_each(|lane| visit(step * LANES + lane))
        })
    }
}

impl BitOr for Masks {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|step| self.0[step] | other.0[step]))
    }
}

/// The quantised boxes of up to [`MAX_GROUP_LEN`] objects.
pub(super) struct GroupSketches {
    pub(super) frame: Frame,
    /// One column each for xmin, ymin, xmax and ymax.
    columns: [[u16; MAX_GROUP_LEN]; 4],
    len: usize,
    /// The objects that the log has not removed.
    live: Masks,
}

impl GroupSketches {
    fn zeroed(frame: Frame, len: usize) -> Self {
        let mut live = Masks::default();
        for (start, mask) in (0..len).step_by(LANES).zip(&mut live.0) {
            *mask = first_lanes(len - start);
        }
        Self { frame, columns: [[0; MAX_GROUP_LEN]; 4], len, live }
    }

    /// Quantises `boxes`, whose union is `bounds`.
    pub(super) fn of_boxes(level: Level, boxes: &[BBox], bounds: &BBox) -> Self {
        let frame = Frame([0, 1].map(|axis| Scale::spanning(bounds[axis], bounds[axis + 2])));
        let mut group = Self::zeroed(frame, boxes.len());
        level.run(Quantise { group: &mut group, boxes });
        group
    }

    /// Copies the sketches of some of a tile's entries, which must all be in one class.
    pub(super) fn of_entries(
        segment: &Segment,
        tile: &TileRuns,
        block: &Block<'_>,
        entries: Range<usize>,
    ) -> Self {
        let mut group = Self::zeroed(*block.frame, entries.len());
        for (side, column) in group.columns.iter_mut().enumerate() {
            let stored = &block.column(side)[entries.clone()];
            column.iter_mut().zip(stored).for_each(|(to, sketch)| *to = sketch.get());
        }
        for (start, mask) in entries.clone().step_by(LANES).zip(&mut group.live.0) {
            *mask &= !segment.removed_among(tile, block, start..entries.end.min(start + LANES));
        }
        group
    }

    /// Loads the sketches of one step.
    #[inline(always)]
    pub(super) fn step<S: Simd>(&self, simd: S, step: usize) -> Boxes<S> {
        Boxes::of_columns(simd, &self.columns, step % MAX_STEPS * LANES)
    }

    /// Returns the sketch of one object.
    #[inline(always)]
    pub(super) fn sketch(&self, position: usize) -> Sketch {
        let [xmin, ymin, xmax, ymax] = &self.columns;
        let at = position % MAX_GROUP_LEN;
        [xmin[at], ymin[at], xmax[at], ymax[at]]
    }

    /// Returns the objects whose boxes may intersect any of `windows`.
    pub(super) fn in_windows(&self, level: Level, windows: &WindowSet) -> Masks {
        level.run(InWindows { group: self, windows })
    }
}

/// The kernel that fills a group's columns from exact boxes.
struct Quantise<'a> {
    group: &'a mut GroupSketches,
    boxes: &'a [BBox],
}

impl Kernel for Quantise<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let GroupSketches { frame, columns: [xmin, ymin, xmax, ymax], .. } = self.group;
        let frame = *frame;
        for (at, &bbox) in (0..MAX_GROUP_LEN).zip(self.boxes) {
            [xmin[at], ymin[at], xmax[at], ymax[at]] = frame.sketch(bbox);
        }
    }
}

/// The kernel of [`GroupSketches::in_windows`].
struct InWindows<'a> {
    group: &'a GroupSketches,
    windows: &'a WindowSet,
}

impl Kernel for InWindows<'_> {
    type Output = Masks;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Masks {
        let (Self { group, windows }, mut found) = (self, Masks::default());
        for (window, _) in windows.each() {
            let window = group.frame.sketch(*window);
            for step in 0..group.len.div_ceil(LANES).min(MAX_STEPS) {
                let near = group.step(simd, step).may_intersect::<ALL_SIDES>(window);
                found.0[step] |= near & group.live.0[step];
            }
        }
        found
    }
}
