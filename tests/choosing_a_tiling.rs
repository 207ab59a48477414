//! The automatic tiling keeps tiles small and copies few, and `like` takes cuts as they are.

use crate::common::data::Kind;
use crate::common::{build, numbered, point, rect};
use twolayer::inspect::{self, Place};
use twolayer::{Index, Rect, Tiling};

/// The mean of the sketches compared and of the exact boxes read, by points on some of the boxes.
fn work(index: &Index, boxes: &[Rect]) -> (u64, u64) {
    let probes = boxes[100..200].iter().map(|it| point(it.xmin(), it.ymin()));
    let visits: Vec<_> =
        probes.flat_map(|probe| inspect::explain(index, probe).unwrap().tiles).collect();
    let mean = |of: fn(&inspect::TileVisit) -> u64| visits.iter().map(of).sum::<u64>() / 100;
    (mean(|visit| visit.comparisons), mean(|visit| visit.exact_boxes))
}

#[test]
fn copies_are_bounded_on_every_kind_of_data() {
    for kind in Kind::ALL {
        let index = build(&numbered(kind.boxes(60_000, 1)), Tiling::auto());
        let grids = inspect::summary(&index).unwrap().grids;
        let entries: u64 = grids.iter().flat_map(|grid| grid.entries).sum();
        assert!(entries <= 60_000 * 8 / 5, "{kind:?} has {entries} entries");
    }
}

#[test]
fn a_point_query_scans_little_on_awkward_data() {
    for kind in [Kind::Uniform, Kind::Clusters, Kind::Needles, Kind::Diagonal, Kind::Upright] {
        let boxes = kind.boxes(200_000, 1);
        let (comparisons, exact_boxes) =
            work(&build(&numbered(boxes.clone()), Tiling::auto()), &boxes);
        assert!(comparisons < 5000 && exact_boxes < 5, "{kind:?}: {comparisons}, {exact_boxes}");
    }
}

#[test]
fn only_shapes_that_spoil_each_other_get_further_grids() {
    let grids =
        |boxes| inspect::summary(&build(&numbered(boxes), Tiling::auto())).unwrap().grids.len();
    assert_eq!(grids(Kind::Uniform.boxes(100_000, 1)), 1);
    assert_eq!(grids(Kind::Needles.boxes(100_000, 1)), 2);
    let continents = [rect([-9.0, -9.0, 9.0, 9.0]); 5];
    assert_eq!(grids([&Kind::Uniform.boxes(100_000, 1)[..], &continents].concat()), 1);
}

#[test]
fn one_huge_box_does_not_blunt_the_sketches_of_tiny_ones() {
    let mut boxes = Kind::Uniform.boxes(3000, 1);
    boxes.push(rect([-1e12, -1e12, 1e12, 1e12]));
    let (_, exact_boxes) = work(&build(&numbered(boxes.clone()), Tiling::auto()), &boxes);
    assert!(exact_boxes < 5, "{exact_boxes} exact boxes for each point");
}

#[test]
fn like_gives_the_same_cells() {
    let first = build(&numbered(Kind::Clusters.boxes(20_000, 1)), Tiling::auto());
    let second = build(&numbered(Kind::Uniform.boxes(500, 2)), Tiling::like(&first).unwrap());
    let cells = |index: &Index| {
        let columns = inspect::summary(index).unwrap().grids.remove(0).columns;
        let places = (0..)
            .zip(columns)
            .flat_map(|(row, n)| (0..n).map(move |column| Place { grid: 0, row, column }));
        places.map(|place| inspect::tile(index, place).unwrap().unwrap().cell).collect::<Vec<_>>()
    };
    assert!(cells(&first).len() > 50);
    assert_eq!(cells(&first), cells(&second));
}
