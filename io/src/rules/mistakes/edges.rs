//! Noticing edges that are probably not meant to be straight lines in x and y.

use geo_traits::{
    CoordTrait, GeometryCollectionTrait, GeometryTrait, GeometryType, LineStringTrait,
    MultiLineStringTrait, MultiPolygonTrait, PolygonTrait,
};
use twolayer::Shape;
use twolayer_crs::is_geographic;
use wkb::reader::{LineString, Polygon, Wkb, read_wkb};

use super::degrees::fits_degrees;
use super::footprint::rounded;
use crate::location::Location;
use crate::message::Message;
use crate::text::{counted, quoted};

/// An edge at least this far from the equator runs along a pole.
const POLAR_LATITUDE: f64 = 89.9;
/// Maps that leave out the poles cut Antarctica off no nearer to the equator than this.
const CUT_OFF_LATITUDE: f64 = 84.0;
/// A projected shape that is wider than this, in metres or feet, goes most of the way round a map.
pub(crate) const WIDTH_OF_A_HEMISPHERE: f64 = 1.5e7;

/// Examines the shapes of one data set for edges that the engine will not treat as they are meant.
///
/// The engine takes every edge to be straight in x and y. So an edge from 179° to −179° goes the
/// long way round the Earth, and an edge that is declared to follow a great circle does not.
///
/// ```
/// use twolayer::Shape;
/// use twolayer_io::{Place, rules::mistakes::EdgeCheck};
///
/// let mut edges = EdgeCheck::default();
/// edges.add(&Shape::from_wkt("LINESTRING (179 -17, -179 -16)")?, || Place::Row(0).into());
/// assert!(edges.warning(Some("EPSG:4326")).unwrap().to_string().starts_with("row 0: an edge"));
/// assert!(edges.warning(Some("EPSG:3857")).is_none());
/// # Ok::<(), twolayer::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct EdgeCheck {
    /// The kind of edges that the data declares, unless they are planar.
    curved: Option<String>,
    /// Whether there is a line or a polygon. It is kept up only if the edges are curved.
    has_edges: bool,
    /// The first shape with an edge longer than 180°, and the x of that edge's ends.
    first_long: Option<(Location, [f64; 2])>,
    /// The number of shapes with such an edge.
    long_shapes: u64,
    /// Whether any shape is out of range for degrees.
    is_out_of_range: bool,
}

impl EdgeCheck {
    /// Records the kind of edges that the data declares, such as `spherical` or `planar`. Call it
    /// before adding the shapes, because data with only points deserves no warning.
    pub fn declare(&mut self, kind: &str) {
        self.curved = (!kind.eq_ignore_ascii_case("planar")).then(|| kind.to_lowercase());
    }

    /// Examines a shape. `locate` is called only for the first shape with a long edge.
    ///
    /// The vertices are read only if the shape is more than 180 wide and fits the range of degrees.
    #[inline]
    pub fn add(&mut self, shape: &Shape, locate: impl FnOnce() -> Location) {
        let Some(bbox) = shape.rect().map(<[f64; 4]>::from) else { return };
        if self.curved.is_some() && !self.has_edges {
            self.has_edges = bbox[..2] != bbox[2..] && find_edge(shape, &|_, _| true).is_some();
        }
        if !fits_degrees(bbox) {
            self.is_out_of_range = true;
        } else if bbox[2] - bbox[0] > 180.0
            && let Some([from, to]) = find_edge(shape, &is_long)
        {
            self.first_long.get_or_insert_with(|| (locate(), [from[0], to[0]]));
            self.long_shapes += 1;
        }
    }

    /// Returns one warning about the shapes so far, which are in `crs`, or `None` if all is well.
    pub fn warning(&self, crs: Option<&str>) -> Option<Message> {
        let long = self.first_long.as_ref().filter(|(_, ends)| {
            crs.and_then(is_geographic).unwrap_or(!self.is_out_of_range && are_longitudes(*ends))
        });
        let curved = self.curved.as_ref().filter(|_| self.has_edges).map(|kind| {
            let is_word = kind.len() < 20 && kind.chars().all(|it| it.is_ascii_alphabetic());
            let kind = if is_word { kind.clone() } else { quoted(kind.as_bytes()) };
            format!("its {kind} edges are taken as straight lines in x and y")
        });
        let Some((location, [from, to])) = long else {
            return curved
                .map(|it| format!("{it}; add vertices to long edges if that matters").into());
        };
        let (from, to) = (rounded(*from), rounded(*to));
        let start = curved.map_or(String::new(), |curved| format!("{curved}, so "));
        let others = match self.long_shapes - 1 {
            0 => String::new(),
            others => format!(" (likewise in {})", counted(others, "other shape")),
        };
        Some(location.prefix(format!(
            "{start}an edge from longitude {from} to {to} is longer than 180°, and goes the long \
             way round the Earth{others}; if it should cross the antimeridian, split the shape there"
        )))
    }
}

/// The x and y of an edge's two ends.
type Edge = [[f64; 2]; 2];
/// A test of an edge, which is also told whether the edge is part of a ring.
type EdgeTest<'a> = &'a dyn Fn(Edge, bool) -> bool;

/// Returns whether an edge spans more than half of the longitudes, and is not the side of a map.
fn is_long([[x0, y0], [x1, y1]]: Edge, is_in_ring: bool) -> bool {
    let width = (x1 - x0).abs();
    // A world's outline often stops just short of ±180, but so does a track that crosses there.
    let tolerance = if is_in_ring && y0 == y1 { 0.025 } else { 1e-6 };
    let latitude = y0.abs().min(y1.abs());
    let is_polar =
        latitude >= POLAR_LATITUDE || (is_in_ring && latitude >= CUT_OFF_LATITUDE && width > 355.0);
    width > 180.0 + 1e-6 && width < 360.0 - tolerance && !is_polar
}

/// Returns whether the ends of a long edge in data with no CRS are evidently longitudes.
fn are_longitudes(ends @ [from, to]: [f64; 2]) -> bool {
    let is_round = ends.iter().all(|x| (x * 4.0).fract() == 0.0);
    ends.iter().all(|x| x.abs() <= 180.0) && ((to - from).abs() > 300.0 || !is_round)
}

/// Returns the first edge that satisfies `wanted`.
#[cold]
pub(crate) fn find_edge(shape: &Shape, wanted: EdgeTest<'_>) -> Option<Edge> {
    find_in(&read_wkb(&shape.to_wkb()).ok()?, wanted)
}

fn find_in(geometry: &Wkb<'_>, wanted: EdgeTest<'_>) -> Option<Edge> {
    let in_polygon = |polygon: &Polygon<'_>| {
        let mut rings = polygon.exterior().into_iter().chain(polygon.interiors());
        rings.find_map(|ring| edges(ring).find(|&edge| wanted(edge, true)))
    };
    let in_line = |line: &LineString<'_>| edges(line).find(|&edge| wanted(edge, false));
    match geometry.as_type() {
        GeometryType::LineString(line) => in_line(line),
        GeometryType::MultiLineString(all) => all.line_strings().find_map(in_line),
        GeometryType::Polygon(polygon) => in_polygon(polygon),
        GeometryType::MultiPolygon(all) => all.polygons().find_map(in_polygon),
        GeometryType::GeometryCollection(all) => {
            all.geometries().find_map(|it| find_in(it, wanted))
        }
        _ => None,
    }
}

fn edges(path: &impl LineStringTrait<T = f64>) -> impl Iterator<Item = Edge> {
    let vertices = || path.coords().map(|vertex| [vertex.x(), vertex.y()]);
    vertices().zip(vertices().skip(1)).map(Edge::from)
}
