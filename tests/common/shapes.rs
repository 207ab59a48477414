//! Indexes of shapes, in every state.

use twolayer::{Builder, Index, Shape, Tiling};

use super::writing::writer;

pub fn wkt(text: &str) -> Shape {
    Shape::from_wkt(text).unwrap()
}

/// Shapes whose ids are their positions: built; mostly inserted through the log, over objects that
/// it deletes and replaces; and then compacted.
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
    let at_first =
        |id: u64| &shapes[if id.is_multiple_of(3) { id } else { id / 2 } as usize % shapes.len()];
    let path = build("grown.tl", &mut (0..count + count / 4).map(|id| (id, at_first(id))));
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

pub fn index_of(shapes: &[Shape]) -> Index {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("shapes.tl");
    let mut builder = Builder::create(&path).unwrap().sync(false);
    (0..).zip(shapes).for_each(|(id, shape)| builder.add(id, shape).unwrap());
    builder.finish().unwrap();
    Index::open(path).unwrap()
}
