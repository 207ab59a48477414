//! The README's example: builds an index, queries it and changes it. It leaves `roads.tl` in the
//! current folder.
//!
//! `cargo run --example roads`

use twolayer::{Builder, Index, Rect, Shape, Writer};

fn main() -> twolayer::Result<()> {
    let mut builder = Builder::replace("roads.tl")?;
    builder.add(7, Rect::new(0.0, 0.0, 2.0, 1.0)?)?;
    builder.add(9, &Shape::from_wkt("LINESTRING (0 4, 2 9)")?)?;
    builder.finish()?;

    let roads = Index::open("roads.tl")?;
    let window = Rect::new(1.0, 0.0, 5.0, 5.0)?;
    assert_eq!(roads.search(window).ids()?, [7]);
    assert_eq!(roads.join(&[window]).pairs()?, [(7, 0)]);
    assert_eq!(roads.nearest((0.0, 3.0)).limit(1).neighbours()?[0].id(), 9);

    let mut writer = Writer::open("roads.tl")?;
    let mut batch = writer.batch();
    batch.insert(8, window)?;
    batch.delete(7)?;
    batch.commit()?;
    assert_eq!(roads.refresh()?.search(window).ids()?, [8]);
    Ok(())
}
