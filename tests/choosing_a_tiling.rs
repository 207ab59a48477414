//! Tests that the automatic tiling keeps queries cheap and copies few, and that `Tiling::like`
//! reproduces another index's cuts.

use twolayer::inspect::{self, Place};
use twolayer::{Index, Rect, Tiling};

use crate::common::data::Kind;
use crate::common::{build, numbered, point, rect};

/// Runs a point query at a corner of each of 100 boxes. Returns the mean number of sketch
/// comparisons, and the mean number of exact boxes read.
fn mean_query_cost(index: &Index, boxes: &[Rect]) -> (u64, u64) {
    let probes = boxes[100..200].iter().map(|bbox| point(bbox.xmin(), bbox.ymin()));
    let visits: Vec<_> =
        probes.flat_map(|probe| inspect::explain(index, probe).unwrap().tiles).collect();
    let mean = |field: fn(&inspect::TileVisit) -> u64| visits.iter().map(field).sum::<u64>() / 100;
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
fn a_point_query_scans_few_entries_even_on_skewed_data() {
    for kind in [Kind::Uniform, Kind::Clusters, Kind::LongThin, Kind::Diagonal, Kind::VerticalLine]
    {
        let boxes = kind.boxes(200_000, 1);
        let (comparisons, exact_boxes) =
            mean_query_cost(&build(&numbered(boxes.clone()), Tiling::auto()), &boxes);
        assert!(comparisons < 5000 && exact_boxes < 5, "{kind:?}: {comparisons}, {exact_boxes}");
    }
}

#[test]
fn only_boxes_of_conflicting_proportions_get_separate_grids() {
    let grids =
        |boxes| inspect::summary(&build(&numbered(boxes), Tiling::auto())).unwrap().grids.len();
    assert_eq!(grids(Kind::Uniform.boxes(100_000, 1)), 1);
    assert_eq!(grids(Kind::LongThin.boxes(100_000, 1)), 2);
    let huge_boxes = [rect([-9.0, -9.0, 9.0, 9.0]); 5];
    assert_eq!(grids([&Kind::Uniform.boxes(100_000, 1)[..], &huge_boxes].concat()), 1);
}

#[test]
fn one_huge_box_does_not_reduce_the_precision_of_other_sketches() {
    let mut boxes = Kind::Uniform.boxes(3000, 1);
    boxes.push(rect([-1e12, -1e12, 1e12, 1e12]));
    let (_, exact_boxes) =
        mean_query_cost(&build(&numbered(boxes.clone()), Tiling::auto()), &boxes);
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
