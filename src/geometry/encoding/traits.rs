//! Reading the geometries of other crates, through geo-traits.

use geo_traits::{
    CoordTrait, Dimensions as Given, GeometryCollectionTrait, GeometryTrait, GeometryType,
    LineStringTrait, LineTrait, MultiLineStringTrait, MultiPointTrait, MultiPolygonTrait,
    PointTrait, PolygonTrait, RectTrait, TriangleTrait,
};

use super::encoder::Encoder;
use super::wkb::Listener;
use super::{Dimensions, Kind, MAX_DEPTH, NOT_FINITE, TOO_DEEP};
use crate::ShapeFault;

/// The stored form of a geometry.
pub(crate) fn read(geometry: &impl GeometryTrait<T = f64>) -> Result<Vec<u8>, ShapeFault> {
    let mut encoder = Encoder::default();
    add(&mut encoder, geometry, 1).map_err(ShapeFault::new)?;
    Ok(encoder.bytes)
}

type Added = Result<(), &'static str>;

fn add(out: &mut Encoder, geometry: &impl GeometryTrait<T = f64>, depth: usize) -> Added {
    if depth > MAX_DEPTH {
        return Err(TOO_DEEP);
    }
    let given = geometry.dim();
    let (z, m) =
        (matches!(given, Given::Xyz | Given::Xyzm), matches!(given, Given::Xym | Given::Xyzm));
    let mut adder = Adder { out, dimensions: Dimensions { z, m } };
    match geometry.as_type() {
        GeometryType::Point(point) => adder.single(Kind::Point, point.coord()),
        GeometryType::Line(line) => adder.single(Kind::LineString, line.coords()),
        GeometryType::LineString(line) => adder.single(Kind::LineString, line.coords()),
        GeometryType::Triangle(triangle) => adder.single(Kind::Polygon, triangle.coords()),
        GeometryType::Polygon(polygon) => adder.polygon(polygon),
        GeometryType::Rect(rect) => {
            let ((xmin, ymin), (xmax, ymax)) = (rect.min().x_y(), rect.max().x_y());
            let bbox = crate::Rect::storable([xmin, ymin, xmax, ymax]);
            let bbox = bbox.map_err(|_| "a rectangle is not finite, or is inverted")?;
            adder.out.bytes.extend(Encoder::of_box(bbox.0));
            Ok(())
        }
        GeometryType::MultiPoint(all) => {
            adder.start(Kind::MultiPoint, all.num_points());
            all.points().try_for_each(|point| adder.single(Kind::Point, point.coord()))
        }
        GeometryType::MultiLineString(all) => {
            adder.start(Kind::MultiLineString, all.num_line_strings());
            all.line_strings().try_for_each(|line| adder.single(Kind::LineString, line.coords()))
        }
        GeometryType::MultiPolygon(all) => {
            adder.start(Kind::MultiPolygon, all.num_polygons());
            all.polygons().try_for_each(|polygon| adder.polygon(&polygon))
        }
        GeometryType::GeometryCollection(all) => {
            adder.start(Kind::Collection, all.num_geometries());
            all.geometries().try_for_each(|member| add(adder.out, &member, depth + 1))
        }
    }
}

struct Adder<'a> {
    out: &'a mut Encoder,
    dimensions: Dimensions,
}

impl Adder<'_> {
    fn start(&mut self, kind: Kind, count: usize) {
        self.out.geometry(kind, self.dimensions, count as u32);
    }

    /// A geometry of one path.
    fn single(&mut self, kind: Kind, path: impl IntoIterator<Item: CoordTrait<T = f64>>) -> Added {
        self.start(kind, 1);
        self.path(kind, path)
    }

    fn polygon(&mut self, polygon: &impl PolygonTrait<T = f64>) -> Added {
        let exterior = polygon.exterior();
        self.start(Kind::Polygon, usize::from(exterior.is_some()) + polygon.num_interiors());
        let mut rings = exterior.into_iter().chain(polygon.interiors());
        rings.try_for_each(|ring| self.path(Kind::Polygon, ring.coords()))
    }

    fn path(&mut self, kind: Kind, path: impl IntoIterator<Item: CoordTrait<T = f64>>) -> Added {
        let slot = self.out.start_path(kind);
        for vertex in path {
            let (x, y) = vertex.x_y();
            let is_empty = kind == Kind::Point && x.is_nan() && y.is_nan();
            if !(is_empty || (x.is_finite() && y.is_finite())) {
                return Err(NOT_FINITE);
            }
            let more = (2..self.dimensions.count()).map(|n| vertex.nth(n).unwrap_or(f64::NAN));
            [x, y].into_iter().chain(more).for_each(|number| self.out.number(number));
        }
        self.out.end_path(kind, slot);
        Ok(())
    }
}
