//! Footprints and the rules for probable mistakes, checked against brute force.

use fastrand::Rng;
use twolayer::{Builder, Rect, Shape};
use twolayer_io::rules::mistakes::{EdgeCheck, Footprint, Question};
use twolayer_io::{Location, OptionName};

fn footprint(boxes: &[[f64; 4]]) -> Footprint {
    let mut footprint = Footprint::new("data");
    footprint.extend(boxes.iter().copied());
    footprint
}

fn footprint_of_index(boxes: &[[f64; 4]]) -> Footprint {
    let mut builder = Builder::in_memory("data");
    for (id, &[xmin, ymin, xmax, ymax]) in (0..).zip(boxes) {
        builder.add(id, Rect::new(xmin, ymin, xmax, ymax).unwrap()).unwrap();
    }
    Footprint::of_index("data", &builder.into_index().unwrap()).unwrap()
}

/// Returns boxes of up to a tenth of `size`, in a square of that size.
fn cluster(random: &mut Rng, count: usize, [x, y]: [f64; 2], size: f64) -> Vec<[f64; 4]> {
    Vec::from_iter((0..count).map(|_| {
        let [x, y] = [x, y].map(|start| start + random.f64() * size);
        [x, y, x + random.f64() * size / 10.0, y + random.f64() * size / 10.0]
    }))
}

#[test]
fn sides_that_have_a_pair_are_never_said_to_be_apart() {
    let mut random = Rng::with_seed(3);
    let places =
        [[-74.0, 40.0], [40.0, -74.0], [286.0, 40.0], [9e5, 2e5], [-9e3, -9e3], [0.0, 85.0]];
    let (mut matched, mut warned) = (0, 0);
    for round in 0..1500 {
        let mut side = |most: usize| {
            let counts = [most, random.usize(..3), random.usize(..3)];
            Vec::from_iter(counts.into_iter().flat_map(|count| {
                let place = places[random.usize(..places.len())];
                cluster(&mut random, count, place, 10.0)
            }))
        };
        let (left, right) = (side(20), side(if round % 25 == 0 { 5000 } else { 20 }));
        let distance = [0.0, 3.0][round % 2];
        let is_near = |a: &[f64; 4], b: &[f64; 4]| {
            let gap = |axis: usize| (a[axis] - b[axis + 2]).max(b[axis] - a[axis + 2]).max(0.0);
            gap(0).hypot(gap(1)) <= distance
        };
        let has_pair = left.iter().any(|a| right.iter().any(|b| is_near(a, b)));
        for right in [footprint(&right), footprint_of_index(&right)] {
            let warning =
                Question::join().distance(Some(distance)).check(&footprint(&left), &right);
            let text = warning.map(|it| it.to_string()).unwrap_or_default();
            let says_apart =
                text.contains("do not intersect") || text.contains("nothing can match");
            assert!(!(has_pair && says_apart), "round {round}: {text}");
            (matched, warned) = (matched + u32::from(has_pair), warned + u32::from(says_apart));
        }
    }
    assert!(matched > 300 && warned > 300, "{matched} {warned}");
}

#[test]
fn wild_rows_do_not_hide_a_mistake_in_an_index_of_any_size() {
    let mut random = Rng::with_seed(5);
    let berlin = footprint(&cluster(&mut random, 50, [13.1, 52.3], 0.5));
    for count in [30, 4000, 60_000] {
        let mut advice_for = |place, size| {
            let mut boxes = cluster(&mut random, count, place, size);
            boxes.extend([[0.0; 4], [0.0; 4], [-9999.0; 4], [9999.0; 4]]);
            let warning = Question::join().check(&berlin, &footprint_of_index(&boxes));
            warning.map(|it| Vec::from_iter(it.options()))
        };
        let units = vec![OptionName::Crs, OptionName::ToCrs, OptionName::AssumeSameCrs];
        assert_eq!(advice_for([380e3, 5800e3], 3e4), Some(units), "{count}");
        assert_eq!(advice_for([52.3, 13.1], 0.5), Some(vec![OptionName::CoordinateColumns]));
        assert_eq!(advice_for([20.9, 52.1], 0.5), Some(vec![]), "{count}");
        assert_eq!(advice_for([13.1, 52.3], 0.5), None, "{count}");
    }
}

#[test]
fn curved_edges_matter_only_to_lines_and_polygons() {
    let warning = |kind, wkt| {
        let mut edges = EdgeCheck::default();
        edges.declare(kind);
        edges.add(&Shape::from_wkt(wkt).unwrap(), Location::default);
        edges.warning(Some("EPSG:4326")).map(|it| it.to_string())
    };
    assert_eq!(warning("spherical", "MULTIPOINT (1 2, 3 4)"), None);
    assert_eq!(warning("planar", "LINESTRING (1 2, 3 4)"), None);
    assert!(warning("vincenty", "LINESTRING (1 2, 3 4)").unwrap().contains("vincenty edges"));
    let both = warning("spherical", "LINESTRING (179 2, -179 4)").unwrap();
    assert!(both.contains("spherical edges") && both.contains("longer than 180°"), "{both}");
}
