//! Builds each peer's index with its best settings, and runs window queries on every index through
//! its fastest API.
//!
//! `packed` is the packed_spatial_index crate, `geo` is geo-index, and `star` is rstar.

use std::hint::black_box;
use std::ops::ControlFlow;

use geo_index::rtree::sort::HilbertSort;
use geo_index::rtree::{RTreeBuilder, RTreeIndex};
use packed_spatial_index::{Box2D, Index2DBuilder, SearchWorkspace, SimdIndex2D};
use rstar::AABB;
use rstar::primitives::{GeomWithData, Rectangle};
use twolayer::Index;

use crate::data::{BBox, rect};
use crate::one_layer::OneLayer;

/// The node sizes of packed_spatial_index that we try. Each reported time is that of the fastest.
pub const NODE_SIZES: [usize; 3] = [8, 16, 32];

pub type GeoTree = geo_index::rtree::RTree<f64>;
type StarItem = GeomWithData<Rectangle<[f64; 2]>, u32>;
pub type StarTree = rstar::RTree<StarItem>;

pub fn packed(boxes: &[BBox], node_size: usize) -> SimdIndex2D {
    let mut builder = Index2DBuilder::new(boxes.len()).node_size(node_size).parallel(true);
    boxes.iter().for_each(|bbox| builder.add(box2d(bbox)));
    builder.finish_simd().expect("the benchmark's boxes are valid")
}

pub fn geo(boxes: &[BBox]) -> GeoTree {
    let mut builder = RTreeBuilder::new(boxes.len() as u32);
    for &[xmin, ymin, xmax, ymax] in boxes {
        builder.add(xmin, ymin, xmax, ymax);
    }
    builder.finish::<HilbertSort>()
}

pub fn star(boxes: &[BBox]) -> StarTree {
    StarTree::bulk_load((0..).zip(boxes).map(star_item).collect())
}

pub fn star_item((id, bbox): (u32, &BBox)) -> StarItem {
    GeomWithData::new(Rectangle::from_aabb(aabb(bbox)), id)
}

#[inline]
pub fn box2d(&[xmin, ymin, xmax, ymax]: &BBox) -> Box2D {
    Box2D::new(xmin, ymin, xmax, ymax)
}

fn aabb(&[xmin, ymin, xmax, ymax]: &BBox) -> AABB<[f64; 2]> {
    AABB::from_corners([xmin, ymin], [xmax, ymax])
}

/// An index that can run window queries. Most implementations pair it with a reusable buffer.
pub trait Contestant {
    /// Collects the ids of the boxes that intersect `window`, reusing a buffer if the index allows
    /// that. If `check` is given, it is called with each id.
    fn ids(&mut self, window: &BBox, check: Option<&mut dyn FnMut(u64)>);

    /// Counts the boxes that intersect `window`.
    fn count(&mut self, window: &BBox) -> u64;
}

/// Keeps the compiler from optimising the query away, and passes the ids to `check`, if any.
#[inline]
fn consume<T: Copy>(ids: &[T], widen: fn(T) -> u64, check: Option<&mut dyn FnMut(u64)>) {
    let ids = black_box(ids);
    if let Some(check) = check {
        ids.iter().for_each(|&id| check(widen(id)));
    }
}

impl Contestant for (Index, Vec<u64>) {
    fn ids(&mut self, window: &BBox, check: Option<&mut dyn FnMut(u64)>) {
        self.0.search(rect(*window)).ids_into(&mut self.1).expect("the index is valid");
        consume(&self.1, |id| id, check);
    }

    fn count(&mut self, window: &BBox) -> u64 {
        self.0.search(rect(*window)).count().expect("the index is valid")
    }
}

impl Contestant for (SimdIndex2D, SearchWorkspace) {
    fn ids(&mut self, window: &BBox, check: Option<&mut dyn FnMut(u64)>) {
        consume(self.0.search_with(box2d(window), &mut self.1), |id| id as u64, check);
    }

    fn count(&mut self, window: &BBox) -> u64 {
        self.0.count(box2d(window)) as u64
    }
}

impl Contestant for GeoTree {
    fn ids(&mut self, &[xmin, ymin, xmax, ymax]: &BBox, check: Option<&mut dyn FnMut(u64)>) {
        consume(&self.search(xmin, ymin, xmax, ymax), u64::from, check);
    }

    fn count(&mut self, &[xmin, ymin, xmax, ymax]: &BBox) -> u64 {
        self.search(xmin, ymin, xmax, ymax).len() as u64
    }
}

impl Contestant for (StarTree, Vec<u32>) {
    fn ids(&mut self, window: &BBox, check: Option<&mut dyn FnMut(u64)>) {
        self.1.clear();
        star_search(&self.0, window, |id| self.1.push(id));
        consume(&self.1, u64::from, check);
    }

    fn count(&mut self, window: &BBox) -> u64 {
        let mut count = 0;
        star_search(&self.0, window, |_| count += 1);
        count
    }
}

fn star_search(tree: &StarTree, window: &BBox, mut hit: impl FnMut(u32)) {
    let _: ControlFlow<()> = tree.locate_in_envelope_intersecting_int(aabb(window), |item| {
        hit(item.data);
        ControlFlow::Continue(())
    });
}

impl Contestant for (OneLayer, Vec<u32>) {
    fn ids(&mut self, window: &BBox, check: Option<&mut dyn FnMut(u64)>) {
        self.1.clear();
        self.0.search(window, |id| self.1.push(id));
        consume(&self.1, u64::from, check);
    }

    fn count(&mut self, window: &BBox) -> u64 {
        let mut count = 0;
        self.0.search(window, |_| count += 1);
        count
    }
}
