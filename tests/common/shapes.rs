//! Helpers that build indexes of shapes.

use twolayer::{Builder, Index, Shape, Tiling};

use super::writing::writer;

/// Parses WKT that is known to be valid.
pub fn wkt(text: &str) -> Shape {
    Shape::from_wkt(text).unwrap()
}

/// Returns three indexes that all contain `shapes`, with each shape's position as its id:
///
/// 1. An index that was built directly.
/// 2. An index with a log. Two thirds of the shapes were inserted through the log, where they
///    replace other shapes, and the log also deletes some extra objects.
/// 3. The second index after a compaction.
pub fn in_every_state(shapes: &[Shape], tiling: Tiling, crs: Option<&str>) -> [Index; 3] {
    let folder = tempfile::tempdir().unwrap();
    let build = |name: &str, objects: &mut dyn Iterator<Item = (u64, &Shape)>| {
        let path = folder.path().join(name);
        let builder = Builder::create(&path).unwrap().tiling(tiling.clone()).sync(false);
        let mut builder = crs.into_iter().fold(builder, Builder::crs);
        objects.for_each(|(id, shape)| builder.add(id, shape).unwrap());
        builder.finish().unwrap();
        path
    };
    let built = Index::open(build("built.tl", &mut (0..).zip(shapes))).unwrap();

    let count = shapes.len() as u64;
    let initial_shape =
        |id: u64| &shapes[if id.is_multiple_of(3) { id } else { id / 2 } as usize % shapes.len()];
    let path = build("grown.tl", &mut (0..count + count / 4).map(|id| (id, initial_shape(id))));
    let (mut writer, mut logged) = (writer(&path), Index::open(&path).unwrap());
    for ids in [0..count - count / 50, count - count / 50..count + count / 4] {
        let mut batch = writer.batch();
        for id in ids {
            match shapes.get(id as usize) {
                Some(shape) if !id.is_multiple_of(3) => batch.insert(id, shape).unwrap(),
                Some(_) => {}
                None => assert!(batch.delete(id).unwrap()),
            }
        }
        batch.commit().unwrap();
        logged = logged.refresh().unwrap();
    }
    logged.verify().unwrap();
    writer.compact().unwrap();
    let compacted = logged.refresh().unwrap();
    compacted.verify().unwrap();
    [built, logged, compacted]
}

/// Builds an index of `shapes`, with each shape's position as its id.
pub fn index_of(shapes: &[Shape]) -> Index {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("shapes.tl");
    let mut builder = Builder::create(&path).unwrap().sync(false);
    (0..).zip(shapes).for_each(|(id, shape)| builder.add(id, shape).unwrap());
    builder.finish().unwrap();
    Index::open(path).unwrap()
}
