//! Writing shapes as WKT. We do not use the wkt crate, because it cannot write an empty member.

use geo_traits::{
    CoordTrait, Dimensions, GeometryCollectionTrait, GeometryTrait, GeometryType, LineStringTrait,
    MultiLineStringTrait, MultiPointTrait, MultiPolygonTrait, PointTrait, PolygonTrait,
};

use super::tokens::push_number;
use crate::error::{Error, Result};

/// Converts WKB to WKT.
pub(super) fn text_of(wkb: &[u8]) -> Result<String> {
    let mut text = Vec::new();
    push_geometry(&mut text, &wkb::reader::read_wkb(wkb).map_err(Error::other)?);
    String::from_utf8(text).map_err(Error::other)
}

fn push_geometry(out: &mut Vec<u8>, geometry: &impl GeometryTrait<T = f64>) {
    let tag = match geometry.dim() {
        Dimensions::Xyz => " Z ",
        Dimensions::Xym => " M ",
        Dimensions::Xyzm => " ZM ",
        _ => " ",
    };
    let mut start = |kind: &str| out.extend(kind.bytes().chain(tag.bytes()));
    match geometry.as_type() {
        GeometryType::Point(point) => {
            start("POINT");
            list(out, point.coord(), vertex);
        }
        GeometryType::LineString(line) => {
            start("LINESTRING");
            list(out, line.coords(), vertex);
        }
        GeometryType::Polygon(polygon) => {
            start("POLYGON");
            rings(out, polygon);
        }
        GeometryType::MultiPoint(all) => {
            start("MULTIPOINT");
            list(out, all.points(), |out, point| list(out, point.coord(), vertex));
        }
        GeometryType::MultiLineString(all) => {
            start("MULTILINESTRING");
            list(out, all.line_strings(), |out, line| list(out, line.coords(), vertex));
        }
        GeometryType::MultiPolygon(all) => {
            start("MULTIPOLYGON");
            list(out, all.polygons(), |out, polygon| rings(out, &polygon));
        }
        GeometryType::GeometryCollection(all) => {
            start("GEOMETRYCOLLECTION");
            list(out, all.geometries(), |out, member| push_geometry(out, &member));
        }
        // WKB cannot contain any other type.
        _ => {}
    }
}

fn rings(out: &mut Vec<u8>, polygon: &impl PolygonTrait<T = f64>) {
    let rings = polygon.exterior().into_iter().chain(polygon.interiors());
    list(out, rings, |out, ring| list(out, ring.coords(), vertex));
}

fn vertex(out: &mut Vec<u8>, vertex: impl CoordTrait<T = f64>) {
    for position in 0..vertex.dim().size() {
        out.extend((position > 0).then_some(b' '));
        push_number(out, vertex.nth_or_panic(position));
    }
}

/// Appends the items in parentheses, or `EMPTY` if there are none.
fn list<T>(
    out: &mut Vec<u8>,
    items: impl IntoIterator<Item = T>,
    mut push: impl FnMut(&mut Vec<u8>, T),
) {
    let start = out.len();
    for item in items {
        out.extend(if out.len() == start { &b"("[..] } else { b", " });
        push(out, item);
    }
    out.extend(if out.len() == start { &b"EMPTY"[..] } else { b")" });
}

#[cfg(test)]
mod tests {
    use twolayer::Shape;

    #[test]
    fn any_shape_that_is_accepted_can_be_written_and_read_back() {
        let texts = [
            "MULTIPOINT (EMPTY, (1 1), (1e300 2))",
            "MULTILINESTRING M (EMPTY, (0 0 1, 1 1 NaN))",
            "MULTIPOLYGON Z (EMPTY, (EMPTY, (0 0 0, 1 0 0, 1 1 0, 0 0 0)))",
            "GEOMETRYCOLLECTION (POINT ZM (1 2 3 4), GEOMETRYCOLLECTION EMPTY, POINT EMPTY, LINESTRING (0 0))",
        ];
        let written = |shape: &Shape| {
            let (wkb, mut feature) = (shape.to_wkb(), Vec::new());
            crate::output::geojson::push_feature_start(&mut feature, Some(&wkb)).unwrap();
            feature.extend(b"null}");
            serde_json::from_slice::<serde_json::Value>(&feature[1..]).unwrap();
            super::text_of(&wkb).unwrap()
        };
        let mut random = fastrand::Rng::with_seed(1);
        for text in texts {
            let shape = Shape::from_wkt(text).unwrap();
            assert_eq!(written(&shape), text);
            for _ in 0..5000 {
                let mut bytes = shape.to_wkb().to_vec();
                let at = random.usize(..bytes.len());
                bytes[at] = random.u8(..) >> random.u8(..8);
                if let Ok(mangled) = Shape::from_wkb(&bytes) {
                    assert_eq!(Shape::from_wkt(&written(&mangled)).unwrap().rect(), mangled.rect());
                }
            }
        }
    }
}
