//! An index whose objects are all points stores one corner of each box.

use twolayer::{Index, Rect, Shape, Tiling};
use twolayer_format::{Header, POINTS_FEATURE, SectionKind};

use crate::common::data::{Kind, windows};
use crate::common::shapes::index_of;
use crate::common::writing::{commit, writer};
use crate::common::{TempIndex, build, check_windows, numbered, point, rect};

/// Returns the bytes that the file spends on each box, after checking them against its features.
fn bytes_per_box(built: &TempIndex) -> usize {
    let file = std::fs::read(&built.path).unwrap();
    let header = Header::parse(&file).unwrap();
    let bytes = header.section(SectionKind::Boxes).len() / header.objects.get() as usize;
    assert_eq!(header.required_features.get(), if bytes == 16 { POINTS_FEATURE } else { 0 });
    bytes
}

fn assert_same_bits(index: &Index, objects: &[(u64, Rect)]) {
    let bits = |rect: Rect| <[f64; 4]>::from(rect).map(f64::to_bits);
    for &(id, rect) in objects {
        assert_eq!(bits(index.get(id).unwrap().unwrap().rect().unwrap()), bits(rect));
    }
}

#[test]
fn points_of_every_distribution_take_half_the_space_and_give_the_same_answers() {
    for kind in Kind::ALL {
        let points =
            Vec::from_iter(kind.boxes(1500, 1).iter().map(|it| point(it.xmin(), it.ymax())));
        let (windows, objects) = (windows(&points, 30, 2), numbered(points));
        let index = build(&objects, Tiling::auto());
        assert_eq!(bytes_per_box(&index), 16);
        assert_same_bits(&index, &objects);
        check_windows(&index, &objects, &windows);
    }
}

#[test]
fn one_box_anywhere_in_the_input_keeps_all_boxes_whole() {
    for odd_one in [rect([0.0, 1.0, 0.0, 2.0]), rect([-0.0, 1.0, 0.0, 1.0])] {
        for position in [0, 69_999] {
            let mut objects = numbered((0..70_000).map(|x| point(x.into(), 0.0)));
            objects[position].1 = odd_one;
            let index = build(&objects, Tiling::auto());
            assert_eq!(bytes_per_box(&index), 32);
            assert_same_bits(&index, &objects[position..=position]);
        }
    }
}

#[test]
fn each_compaction_chooses_the_layout_again() {
    let mut objects = numbered([point(1.0, 2.0), point(3.0, 4.0)]);
    let built = build(&objects, Tiling::auto());
    let mut writer = writer(&built.path);
    objects.push((2, rect([0.0, 0.0, 5.0, 5.0])));
    commit(&mut writer, &[], &objects[2..]);
    assert_same_bits(&built.refresh().unwrap(), &objects);
    writer.compact().unwrap();
    assert_eq!(bytes_per_box(&built), 32);
    commit(&mut writer, &[2], &[]);
    writer.compact().unwrap();
    assert_eq!(bytes_per_box(&built), 16);
    assert_same_bits(&built.refresh().unwrap(), &objects[..2]);
}

#[test]
fn a_point_keeps_its_height() {
    let shape = Shape::from_wkt("POINT Z (1 2 3)").unwrap();
    let index = index_of(std::slice::from_ref(&shape));
    assert_eq!(index.get(0).unwrap().unwrap().shape().unwrap(), shape);
}
