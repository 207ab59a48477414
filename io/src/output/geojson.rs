//! Writing GeoJSON: the start of a feature collection, and that of each feature.

use geo_traits::{
    CoordTrait, Dimensions, GeometryCollectionTrait, GeometryTrait, GeometryType, LineStringTrait,
    MultiLineStringTrait, MultiPointTrait, MultiPolygonTrait, PointTrait, PolygonTrait,
};

use super::tokens::{push_json, push_number};
use crate::error::{Error, Result};
use crate::orientation::winding;

/// Appends everything that comes before the first feature of a collection.
pub(super) fn push_collection_start(out: &mut Vec<u8>, crs: Option<&str>) {
    out.extend(br#"{"type":"FeatureCollection","#);
    // RFC 7946 allows only WGS 84, but GDAL and others still read the older `crs` member.
    if let Some(crs) = crs.and_then(twolayer_crs::name_of).filter(|crs| crs != twolayer_crs::WGS84)
    {
        out.extend(br#""crs":{"type":"name","properties":{"name":"#);
        push_json(out, &crs);
        out.extend(b"}},");
    }
    out.extend(br#""features":["#);
}

/// Appends a comma and a feature, up to the value of its `properties`.
pub(super) fn push_feature_start(out: &mut Vec<u8>, wkb: Option<&[u8]>) -> Result<()> {
    out.extend(b",\n{\"type\":\"Feature\",\"geometry\":");
    match wkb {
        Some(wkb) => push_geometry(out, &wkb::reader::read_wkb(wkb).map_err(Error::other)?),
        None => out.extend(b"null"),
    }
    out.extend(b",\"properties\":");
    Ok(())
}

/// Appends a geometry object. Z values are kept. M values and the empty members of multi-geometries
/// are dropped, because GeoJSON cannot represent them.
fn push_geometry(out: &mut Vec<u8>, geometry: &impl GeometryTrait<T = f64>) {
    let mut start = |kind: &str, member: &str| {
        out.extend(format!("{{\"type\":\"{kind}\",\"{member}\":").bytes())
    };
    match geometry.as_type() {
        GeometryType::Point(point) => {
            start("Point", "coordinates");
            match point.coord() {
                Some(vertex) => position(out, vertex),
                None => out.extend(b"[]"),
            }
        }
        GeometryType::LineString(line) => {
            start("LineString", "coordinates");
            list(out, line.coords(), position);
        }
        GeometryType::Polygon(polygon) => {
            start("Polygon", "coordinates");
            rings(out, polygon);
        }
        GeometryType::MultiPoint(all) => {
            start("MultiPoint", "coordinates");
            let points = all.points().filter(|point| point.coord().is_some());
            list(out, points, |out, point| {
                point.coord().into_iter().for_each(|it| position(out, it))
            });
        }
        GeometryType::MultiLineString(all) => {
            start("MultiLineString", "coordinates");
            let lines = all.line_strings().filter(|line| line.num_coords() > 0);
            list(out, lines, |out, line| list(out, line.coords(), position));
        }
        GeometryType::MultiPolygon(all) => {
            start("MultiPolygon", "coordinates");
            let polygons = all.polygons().filter(|polygon| polygon.exterior().is_some());
            list(out, polygons, |out, polygon| rings(out, &polygon));
        }
        GeometryType::GeometryCollection(all) => {
            start("GeometryCollection", "geometries");
            list(out, all.geometries(), |out, member| push_geometry(out, &member));
        }
        // WKB cannot contain any other type.
        _ => return out.extend(b"null"),
    }
    out.push(b'}');
}

/// Appends a polygon's rings. As RFC 7946 requires, the first runs anticlockwise and the holes run
/// clockwise. A ring that encloses nothing has no direction, and is written as it is.
fn rings(out: &mut Vec<u8>, polygon: &impl PolygonTrait<T = f64>) {
    let rings = polygon.exterior().into_iter().chain(polygon.interiors()).enumerate();
    list(out, rings, |out, (number, ring)| {
        let at = |vertex| ring.coord(vertex).map_or([0.0; 2], |it| [it.x(), it.y()]);
        let direction = winding(ring.num_coords(), at).direction;
        if (number == 0 && direction.is_lt()) || (number > 0 && direction.is_gt()) {
            list(out, ring.coords().rev(), position);
        } else {
            list(out, ring.coords(), position);
        }
    });
}

fn position(out: &mut Vec<u8>, vertex: impl CoordTrait<T = f64>) {
    let has_z = matches!(vertex.dim(), Dimensions::Xyz | Dimensions::Xyzm);
    let z = has_z.then(|| vertex.nth(2)).flatten().filter(|z| z.is_finite());
    list(out, [vertex.x(), vertex.y()].into_iter().chain(z), push_number);
}

/// Appends a JSON array, using `push` for each item.
fn list<T>(
    out: &mut Vec<u8>,
    items: impl Iterator<Item = T>,
    mut push: impl FnMut(&mut Vec<u8>, T),
) {
    out.push(b'[');
    for (number, item) in items.enumerate() {
        out.extend((number > 0).then_some(b','));
        push(out, item);
    }
    out.push(b']');
}
