//! Copying the geometries of other crates into the stored form, through the geo-traits interfaces.

use geo_traits::{
    CoordTrait, Dimensions as TraitDimensions, GeometryCollectionTrait, GeometryTrait,
    GeometryType, LineStringTrait, LineTrait, MultiLineStringTrait, MultiPointTrait,
    MultiPolygonTrait, PointTrait, PolygonTrait, RectTrait, TriangleTrait,
};

use super::wkb::WkbVisitor;
use super::{Dimensions, Encoder, GeometryKind, MAX_DEPTH, NOT_FINITE, TOO_DEEP};
use crate::ShapeFault;
use crate::geometry::Rect;

/// Returns the stored form of a geometry.
pub(crate) fn read(geometry: &impl GeometryTrait<T = f64>) -> Result<Vec<u8>, ShapeFault> {
    let mut encoder = Encoder::default();
    copy_geometry(&mut encoder, geometry, 1).map_err(ShapeFault::new)?;
    Ok(encoder.bytes)
}

/// The outcome of copying a part of a geometry. The error is the message for a [`ShapeFault`].
type CopyResult = Result<(), &'static str>;

/// Appends a geometry to `out`. `depth` is its nesting level, which is 1 for the outermost
/// geometry.
fn copy_geometry(
    out: &mut Encoder,
    geometry: &impl GeometryTrait<T = f64>,
    depth: usize,
) -> CopyResult {
    if depth > MAX_DEPTH {
        return Err(TOO_DEEP);
    }
    let given = geometry.dim();
    let (z, m) = (
        matches!(given, TraitDimensions::Xyz | TraitDimensions::Xyzm),
        matches!(given, TraitDimensions::Xym | TraitDimensions::Xyzm),
    );
    let mut copier = GeometryCopier { out, dimensions: Dimensions { z, m } };
    match geometry.as_type() {
        GeometryType::Point(point) => copier.single_path(GeometryKind::Point, point.coord()),
        GeometryType::Line(line) => copier.single_path(GeometryKind::LineString, line.coords()),
        GeometryType::LineString(line) => {
            copier.single_path(GeometryKind::LineString, line.coords())
        }
        GeometryType::Triangle(triangle) => {
            copier.single_path(GeometryKind::Polygon, triangle.coords())
        }
        GeometryType::Polygon(polygon) => copier.polygon(polygon),
        GeometryType::Rect(rect) => {
            let ((xmin, ymin), (xmax, ymax)) = (rect.min().x_y(), rect.max().x_y());
            let bbox = Rect::storable([xmin, ymin, xmax, ymax]);
            let bbox = bbox.map_err(|_| "a rectangle is not finite, or is inverted")?;
            copier.out.bytes.extend(Encoder::of_box(bbox.0));
            Ok(())
        }
        GeometryType::MultiPoint(all) => {
            copier.start(GeometryKind::MultiPoint, all.num_points());
            all.points()
                .try_for_each(|point| copier.single_path(GeometryKind::Point, point.coord()))
        }
        GeometryType::MultiLineString(all) => {
            copier.start(GeometryKind::MultiLineString, all.num_line_strings());
            all.line_strings()
                .try_for_each(|line| copier.single_path(GeometryKind::LineString, line.coords()))
        }
        GeometryType::MultiPolygon(all) => {
            copier.start(GeometryKind::MultiPolygon, all.num_polygons());
            all.polygons().try_for_each(|polygon| copier.polygon(&polygon))
        }
        GeometryType::GeometryCollection(all) => {
            copier.start(GeometryKind::Collection, all.num_geometries());
            all.geometries().try_for_each(|member| copy_geometry(copier.out, &member, depth + 1))
        }
    }
}

/// Writes the parts of one geometry, all with that geometry's dimensions.
struct GeometryCopier<'a> {
    out: &'a mut Encoder,
    dimensions: Dimensions,
}

impl GeometryCopier<'_> {
    /// Starts a geometry that has `count` rings or members.
    fn start(&mut self, kind: GeometryKind, count: usize) {
        self.out.geometry(kind, self.dimensions, count as u32);
    }

    /// Writes a geometry that has one list of vertices: a point, a line or a triangle.
    fn single_path(
        &mut self,
        kind: GeometryKind,
        path: impl IntoIterator<Item: CoordTrait<T = f64>>,
    ) -> CopyResult {
        self.start(kind, 1);
        self.path(kind, path)
    }

    /// Writes a polygon: its exterior ring, if it has one, and then its holes.
    fn polygon(&mut self, polygon: &impl PolygonTrait<T = f64>) -> CopyResult {
        let exterior = polygon.exterior();
        self.start(
            GeometryKind::Polygon,
            usize::from(exterior.is_some()) + polygon.num_interiors(),
        );
        let mut rings = exterior.into_iter().chain(polygon.interiors());
        rings.try_for_each(|ring| self.path(GeometryKind::Polygon, ring.coords()))
    }

    /// Writes the vertices of a point, a line or a ring, and checks that each x and y is finite.
    fn path(
        &mut self,
        kind: GeometryKind,
        path: impl IntoIterator<Item: CoordTrait<T = f64>>,
    ) -> CopyResult {
        let slot = self.out.start_path(kind);
        for vertex in path {
            let (x, y) = vertex.x_y();
            let is_empty = kind == GeometryKind::Point && x.is_nan() && y.is_nan();
            if !(is_empty || (x.is_finite() && y.is_finite())) {
                return Err(NOT_FINITE);
            }
            let z_and_m = (2..self.dimensions.count()).map(|n| vertex.nth(n).unwrap_or(f64::NAN));
            [x, y].into_iter().chain(z_and_m).for_each(|number| self.out.number(number));
        }
        self.out.end_path(kind, slot);
        Ok(())
    }
}
