//! Notices signs that a reprojection, though possible, does not give what the user meant.
//!
//! These signs are lost once the coordinates have been converted, so the later checks of
//! [`mistakes`](crate::rules::mistakes) cannot see them.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, OnceLock, PoisonError};

use twolayer::Shape;
use twolayer_crs::{Transformer, is_geographic};

use crate::message::Message;
use crate::rules::mistakes::{Footprint, check_crs, check_meridian, find_edge};

/// The number of geometries from whose extent the input's coordinates are judged.
const SAMPLE_SIZE: usize = 1024;
/// A shape that is torn across a map of the world is wider than this, in metres or feet.
const MIN_TORN_WIDTH: f64 = 5e6;
/// How often an edge is cut in half to tell a jump from a long but continuous stretch.
const BISECTIONS: u32 = 8;

#[derive(Debug)]
pub(super) struct Doubts {
    /// Where the first geometries lay before the conversion.
    sample: Mutex<Footprint>,
    sampled: AtomicUsize,
    is_from_degrees: bool,
    /// The original ends of the first edge that was found to be torn.
    torn_edge: OnceLock<[[f64; 2]; 2]>,
}

impl Doubts {
    pub fn new(from: &str) -> Self {
        let mut sample = Footprint::new("the input");
        sample.set_crs(Some(from));
        let is_from_degrees = is_geographic(from) == Some(true);
        Self {
            sample: sample.into(),
            sampled: 0.into(),
            is_from_degrees,
            torn_edge: OnceLock::new(),
        }
    }

    /// Receives the bounding box of a geometry before its conversion.
    #[inline]
    pub fn add_original(&self, bbox: [f64; 4]) {
        if self.sampled.load(Relaxed) < SAMPLE_SIZE {
            self.sampled.fetch_add(1, Relaxed);
            self.sample.lock().unwrap_or_else(PoisonError::into_inner).add(bbox);
        }
    }

    /// Looks for an edge of `original` that leaves one side of the new map and returns on the other.
    #[inline]
    pub fn add_shape(&self, original: &Shape, converted: &Shape, transformer: &Transformer) {
        let width = converted.rect().map(<[f64; 4]>::from).map_or(0.0, |it| it[2] - it[0]);
        if width > MIN_TORN_WIDTH
            && self.torn_edge.get().is_none()
            && let Some(edge) =
                find_edge(original, &|edge, _| is_torn(edge, transformer) == Some(true))
        {
            self.torn_edge.get_or_init(|| edge);
        }
    }

    /// Returns the warnings about a conversion to the CRS that is called `to`.
    pub fn warnings(&self, transformer: &Transformer, to: &str) -> impl Iterator<Item = Message> {
        let sample = self.sample.lock().unwrap_or_else(PoisonError::into_inner);
        let coordinates = match self.is_from_degrees {
            true => transformer.central_meridian().and_then(|it| check_meridian(&sample, to, it)),
            false => check_crs(&sample),
        };
        let torn = self.torn_edge.get().map(|[[x0, y0], [x1, y1]]| {
            format!(
                "the edge from {x0},{y0} to {x1},{y1} crosses the side of the map in {to}, and so goes \
                 the long way round the Earth; split the shape there, or choose another CRS"
            )
        });
        coordinates.into_iter().chain(torn.map(Into::into))
    }
}

/// Returns whether the converted x jumps somewhere along an edge. A long edge is cut in half again
/// and again, and a jump is the only thing that stays long.
fn is_torn(mut edge: [[f64; 2]; 2], transformer: &Transformer) -> Option<bool> {
    let x_of = |xy| transformer.apply(xy).ok().map(|[x, _]| x);
    let mut xs = [x_of(edge[0])?, x_of(edge[1])?];
    for _ in 0..BISECTIONS {
        if (xs[1] - xs[0]).abs() < MIN_TORN_WIDTH {
            return Some(false);
        }
        let middle = [0, 1].map(|axis| edge[0][axis].midpoint(edge[1][axis]));
        let x = x_of(middle)?;
        let nearer_end = usize::from((x - xs[1]).abs() < (x - xs[0]).abs());
        (edge[nearer_end], xs[nearer_end]) = (middle, x);
    }
    Some((xs[1] - xs[0]).abs() >= MIN_TORN_WIDTH)
}
